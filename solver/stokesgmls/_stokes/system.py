"""The coupled system of one level, as far as it is the same for every basis.

    | K  G  C  0 | | u |     K, G: the rows of a cell's velocity, or the velocity on a boundary
    | B  L  0  w | | p |     B, L: the rows of the pressure
    | D  T  0  0 | | q |     C: rigid motion q of the free bodies; D, T: the loads on them
                   | λ |

A vector's `shared` has a row (U, V, Ω R) for each free body. A motion of it that is given
has the row q = 0, as the arcs' data hold it already. Where a periodic cell's mean velocity is
given, a row for the mean pressure gradient follows. λ is a uniform source of the size of the
truncation error, unless the pressure is given somewhere.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.routing import at_nearest_nodes
from stokesgmls._compiled import Floats, Ints
from stokesgmls._linalg.operator import Blocks, Vector
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.patches import Reconstruction, at_centres
from stokesgmls._stokes.pattern import Pattern, add_blocks
from stokesgmls._stokes.problem import Data, Problem
from stokesgmls._stokes.sharing import StencilTable

_VANISHING = 1e-120  # as in the tail of a pulse; the squares of less would underflow


class Bulk(NamedTuple):
    """What is measured of the flow as a whole, besides the loads."""

    mean_velocity: Floats  # as seen from the frame
    shear_stress: float  # what the bodies add to its mean
    # A row for each named boundary: the flow rate, the mean pressure and the force; and what a
    # uniform unit of pressure adds to those.
    boundaries: Floats
    per_pressure: Floats


def written_out(
    pattern: Pattern, table: StencilTable, rows: Ints, precision: type, spare: int = 0
) -> tuple[Blocks, Ints]:
    """The blocks of these rows, numbered by their order, and the places of the nodes' own."""
    lengths = np.append(pattern.length[rows], spare)
    numbers = np.repeat(np.arange(len(lengths)), lengths)
    found = Blocks(numbers, np.empty_like(numbers), np.zeros((len(numbers), 9), precision))
    for entries in table.parts:
        own = add_blocks(pattern, entries, rows, found.columns, found.values)
    return found, own


class System(ABC):
    """`columns` are the nodes' neighbours, which are renumbered in place to match `points`."""

    source: Floats
    pattern: Pattern  # of K, G, B and L, but for the ones in the rows of a given velocity
    table: StencilTable

    def __init__(self, problem: Problem, cloud: Cloud, columns: Ints) -> None:
        self.problem, self.cloud, self.comm, self.count = problem, cloud, cloud.comm, cloud.count
        self.all_rows, self.arcs = np.arange(self.count), np.flatnonzero(cloud.nodes["is_arc"])
        self.halo, kept = cloud.halo_for(columns)
        self.ghosts = kept[self.count :]  # among the cloud's points
        self.points = cloud.points if len(kept) == len(cloud.points) else cloud.points[kept]
        self.floats = not problem.openings.has_pressure
        self.places = problem.periods.wrapped(self.points[: self.count, :2])
        self.arc_boundary = problem.walls.boundary[cloud.nodes["piece"][self.arcs]]
        self.arms = self.points[self.arcs, :2] - problem.centers[self.arc_boundary]
        on_free = problem.slot[self.arc_boundary] >= 0
        self.carried = self.arcs[on_free]  # the nodes on free bodies
        self.carrier = problem.slot[self.arc_boundary[on_free]]
        # The velocity of each of them for Ω R = 1.
        radii = problem.radii[self.arc_boundary[on_free], None]
        self.spin = self.arms[on_free, ::-1] * [-1, 1] / radii
        self.total, self.total_arcs = map(int, reduce_all(self.comm, [self.count, len(self.arcs)]))
        # What the body force adds to the loads, besides through the nodes' values.
        self.forced_loads = np.zeros((len(problem.radii), 3))

    @abstractmethod
    def data(self) -> Data:
        """Collective."""

    @abstractmethod
    def forced_rows(self, data: Data) -> Floats:
        """The body force's part of the nodes' right-hand side."""

    @abstractmethod
    def subtract_product(self, values: Floats, rows: Floats) -> None:
        """Takes the product of K, G, B and L with `values` off `rows`."""

    @abstractmethod
    def arc_loads(self, values: Floats) -> Floats:
        """The force on each arc, and the torque about its node."""

    @abstractmethod
    def load_blocks(self) -> Blocks:
        """Of `arc_loads` on the `carried` nodes, by whose order the rows are numbered."""

    @abstractmethod
    def reconstruction(self, x: Vector) -> Reconstruction:
        """The unknowns' fits, about points among this rank's own sites."""

    @abstractmethod
    def arc_rules(self) -> Floats:
        """For each arc, rows (x, y, nx ds, ny ds) about its node, padded with zeros."""

    def sample(self, x: Vector, points: Floats) -> Floats:
        """Collective. The unknowns at this rank's own choice of rows (x, y, clearance)."""
        flow = self.reconstruction(x)
        return at_nearest_nodes(self.cloud, points, lambda own: flow(at_centres(own))[:, :3])

    def centres(self, nodes: Ints) -> Floats:
        """As `Patches` has them."""
        return np.column_stack([self.points[nodes], self.cloud.nodes["clearance"][nodes]])

    def bulk(self, x: Vector) -> Bulk:
        """Collective."""
        return Bulk(np.zeros(2), 0.0, np.empty((0, 4)), np.empty((0, 4)))

    def zeros(self) -> Vector:
        shared = np.zeros((len(self.problem.free) + self.problem.finds_gradient + 1, 3))
        return Vector(np.zeros((len(self.points), 3)), shared)

    def gradient(self, x: Vector, is_change: bool = False) -> Floats:
        """The mean one of the pressure. A change of the solution lacks what is given."""
        if self.problem.finds_gradient:
            return np.asarray(x.shared[-2, :2] * self.problem.periods.axes)
        return self.problem.gradient * (not is_change)

    def values(self, x: Vector, is_change: bool = False) -> Floats:
        """What the stencils act on: the nodes' unknowns, with the mean gradient's pressure."""
        if not (gradient := self.gradient(x, is_change)).any():
            return x.nodes
        values = x.nodes.copy()
        values[:, 2] += self.points[:, :2] @ gradient
        return values

    def right_hand_side(self, data: Data) -> Vector:
        loads = self.of_free_bodies(self.problem.net_loads + self.forced_loads)
        rhs = Vector(self.forced_rows(data), loads)
        self.impose(data, rhs)
        for part in rhs:
            part[np.abs(part) < _VANISHING] = 0
        return rhs

    def impose(self, data: Data, rhs: Vector) -> None:
        rhs.nodes[self.arcs, :2] = data.velocity.values

    def fluid_side(self, rhs: Floats, shared: Floats) -> Floats:
        """The nodes' right-hand side, less the terms in q and λ."""
        side = rhs.copy()
        side[:, 2] -= shared[-1, 0] * self.source
        motion = shared[self.carrier]
        side[self.carried, :2] += motion[:, :2] + motion[:, 2:] * self.spin
        return side

    def residual(self, rhs: Vector, x: Vector) -> Vector:
        """The ghosts of x must be current."""
        nodes, values = self.fluid_side(rhs.nodes, x.shared), self.values(x, is_change=True)
        self.subtract_product(values, nodes)
        shared = rhs.shared + self.free_loads(values) - self.held_motions(x.shared)
        return Vector(nodes, shared - self.mean_flow(values, x.shared))

    def held_motions(self, shared: Floats) -> Floats:
        """The product of the rows that hold a motion."""
        product, is_held = np.zeros_like(shared), self.problem.is_held
        product[: len(is_held)] = shared[: len(is_held)] * is_held
        return product

    def mean_flow(self, values: Floats, shared: Floats) -> Floats | float:
        """The product of the row that fixes a cell's mean velocity, as `Vector.shared`."""
        return 0.0

    def free_loads(self, values: Floats) -> Floats:
        """The fluid's loads on the free bodies, as `Vector.shared`."""
        if not len(self.problem.free):
            return np.zeros((1 + self.problem.finds_gradient, 3))
        return self.of_free_bodies(self.summed(self.arc_loads(values)))

    def of_free_bodies(self, loads: Floats) -> Floats:
        """Loads along the boundaries, scaled and padded as `Vector.shared`."""
        free = self.problem.free
        padding = np.zeros((1 + self.problem.finds_gradient, 3))
        shared = np.vstack([loads[free] * ~self.problem.is_held, padding])
        shared[: len(free), 2] /= self.problem.radii[free]
        return shared

    def loads(self, x: Vector) -> Floats:
        """The force and the torque that the flow exerts on each boundary, without buoyancy."""
        return self.summed(self.arc_loads(self.values(x))) + self.forced_loads

    def mean(self, values: Floats) -> float:
        """Collective. Over the nodes, each for the square of its spacing."""
        weights = self.points[: self.count, 2] ** 2
        total, weight = reduce_all(self.comm, [values @ weights, weights.sum()])
        return float(total / weight)

    def summed(self, parts: Floats) -> Floats:
        """Collective. From the loads on the arcs to those on the boundaries."""
        turning = parts[:, 2] + (self.arms[:, 0] * parts[:, 1] - self.arms[:, 1] * parts[:, 0])
        count = len(self.problem.slot)
        sums = [np.bincount(self.arc_boundary, part, count) for part in (*parts.T[:2], turning)]
        return reduce_all(self.comm, np.column_stack(sums))

    def node_blocks(self, rows: Ints, precision: type, spare: int = 0) -> Blocks:
        found, own = written_out(self.pattern, self.table, rows, precision, spare)
        found.values[own[np.isin(rows, self.arcs), None], [0, 4]] += 1
        return found

    def blocks(self, precision: type = np.float64) -> Blocks:
        parts = self.border_blocks()
        border = sum(len(part.rows) for part in parts)
        found = self.node_blocks(self.all_rows, precision, border)
        for whole, own in zip(found, zip(*parts, strict=True), strict=True):
            np.concatenate(own, out=whole[len(whole) - border :])
        return found

    def border_blocks(self) -> list[Blocks]:
        carrying = np.zeros((len(self.carried), 9))
        carrying[:, [0, 4]], carrying[:, [2, 5]] = -1.0, -self.spin
        bodies = len(self.points) + self.carrier
        held = np.flatnonzero(self.problem.is_held.any(axis=1) & (self.comm.rank == 0))
        holding = (self.problem.is_held[held, None] * np.eye(3)).reshape(-1, 9)
        return [
            Blocks(self.carried, bodies, carrying),
            self.in_rows_of_bodies(self.load_blocks()),
            Blocks(len(self.points) + held, len(self.points) + held, holding),
        ]

    def in_rows_of_bodies(self, of_loads: Blocks) -> Blocks:
        """From blocks such as `load_blocks` gives."""
        node, loaded, loads = of_loads
        spin = self.spin[node]
        loads[:, 6:] /= self.problem.radii[self.problem.free[self.carrier[node]], None]
        loads[:, 6:] += spin[:, :1] * loads[:, :3] + spin[:, 1:] * loads[:, 3:6]
        if self.problem.is_held.any():
            loads *= np.repeat(~self.problem.is_held[self.carrier[node]], 3, axis=1)
        return Blocks(len(self.points) + self.carrier[node], loaded, -loads)

    def choose_pin(self) -> Ints:
        """The node farthest from the walls."""
        if not self.floats:
            return np.empty(0, dtype=np.int64)
        clearance = self.cloud.nodes["clearance"]
        best = (float(clearance.max(initial=-1)), self.comm.rank)
        is_here = self.comm.allreduce(best, MPI.MAXLOC)[1] == self.comm.rank
        return np.array([clearance.argmax()] if is_here else [], dtype=np.int64)
