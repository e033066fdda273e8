"""The coupled system of one level, as far as it is the same for every basis.

    | K  G  C  0 | | u |     K, G: the rows of a cell's velocity, or the velocity on a boundary
    | B  L  0  w | | p |     B, L: the rows of the pressure
    | D  T  0  0 | | q |     C: rigid motion q of the free bodies; D, T: the loads on them
                   | λ |

A vector's `shared` has a row (U, V, Ω R) for each free body. λ is a uniform source of the size of
the truncation error.
"""

from abc import ABC, abstractmethod

import numpy as np
from mpi4py import MPI

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._compiled import Floats, Ints
from stokesgmls._linalg.operator import Blocks, Vector
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.pattern import Pattern, add_blocks
from stokesgmls._stokes.problem import Data, Problem
from stokesgmls._stokes.sharing import StencilTable

_VANISHING = 1e-120  # as in the tail of a pulse; the squares of less would underflow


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
        self.points = cloud.points if len(kept) == len(cloud.points) else cloud.points[kept]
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
    def sample(self, values: Floats, points: Floats) -> Floats:
        """Collective. Rows (u, v, p) at this rank's own choice of rows (x, y, clearance)."""

    def zeros(self) -> Vector:
        return Vector(np.zeros((len(self.points), 3)), np.zeros((len(self.problem.free) + 1, 3)))

    def right_hand_side(self, data: Data) -> Vector:
        loads = self.of_free_bodies(self.problem.net_loads + self.forced_loads)
        rhs = Vector(self.forced_rows(data), loads)
        rhs.nodes[self.arcs, :2] = data.velocity.values
        for part in rhs:
            part[np.abs(part) < _VANISHING] = 0
        return rhs

    def fluid_side(self, rhs: Floats, shared: Floats) -> Floats:
        """The nodes' right-hand side, less the terms in q and λ."""
        side = rhs.copy()
        side[:, 2] -= shared[-1, 0] * self.source
        motion = shared[self.carrier]
        side[self.carried, :2] += motion[:, :2] + motion[:, 2:] * self.spin
        return side

    def residual(self, rhs: Vector, x: Vector) -> Vector:
        """The ghosts of x must be current."""
        nodes = self.fluid_side(rhs.nodes, x.shared)
        self.subtract_product(x.nodes, nodes)
        return Vector(nodes, rhs.shared + self.free_loads(x.nodes))

    def free_loads(self, values: Floats) -> Floats:
        """The fluid's loads on the free bodies, as `Vector.shared`."""
        if not len(self.problem.free):
            return np.zeros((1, 3))
        return self.of_free_bodies(self.summed(self.arc_loads(values)))

    def of_free_bodies(self, loads: Floats) -> Floats:
        """Loads along the boundaries, scaled and padded as `Vector.shared`."""
        shared = np.vstack([loads[self.problem.free], np.zeros(3)])
        shared[:-1, 2] /= self.problem.radii[self.problem.free]
        return shared

    def loads(self, values: Floats) -> Floats:
        """The force and the torque that the flow exerts on each boundary, without buoyancy."""
        return self.summed(self.arc_loads(values)) + self.forced_loads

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
        carrying = np.zeros((len(self.carried), 9))
        carrying[:, [0, 4]], carrying[:, [2, 5]] = -1.0, -self.spin
        node, loaded, loads = self.load_blocks()
        radius = self.problem.radii[self.problem.free[self.carrier[node]], None]
        spin, bodies = self.spin[node], len(self.points) + self.carrier
        loads[:, 6:] /= radius
        loads[:, 6:] += spin[:, :1] * loads[:, :3] + spin[:, 1:] * loads[:, 3:6]
        border = len(carrying) + len(loads)
        found = self.node_blocks(self.all_rows, precision, border)
        parts = (self.carried, bodies[node]), (bodies, loaded), (carrying, -loads)
        for whole, part in zip(found, parts, strict=True):
            np.concatenate(part, out=whole[len(whole) - border :])
        return found

    def choose_pin(self) -> Ints:
        """The node farthest from the walls."""
        clearance = self.cloud.nodes["clearance"]
        best = (float(clearance.max(initial=-1)), self.comm.rank)
        is_here = self.comm.allreduce(best, MPI.MAXLOC)[1] == self.comm.rank
        return np.array([clearance.argmax()] if is_here else [], dtype=np.int64)
