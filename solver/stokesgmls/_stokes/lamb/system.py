"""The coupled system of one level in three dimensions.

    | K  C  w | | u, p |     K: the nodes' rows; C: the free bodies' motions, and a mean gradient
    | B  D  0 | |  q   |     B, D: the loads on those bodies, and a cell's mean velocity
                |  λ   |

A vector's `shared` has two rows for each free body, U and Ω R, each padded with a zero. Where a
cell's mean velocity is given, a row for the mean pressure gradient follows. An entry that is not
unknown has the row q = 0. λ is as in two dimensions.
"""

import numpy as np
from mpi4py import MPI
from scipy import sparse

from stokesgmls._cloud.octree.cloud import SpaceCloud
from stokesgmls._compiled import Floats, Ints, Records
from stokesgmls._geometry.solids.rotations import crossing
from stokesgmls._linalg.operator import Blocks, Vector
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.lamb.lines import FLOW, GAUGES, LOAD, SHEARING
from stokesgmls._stokes.lamb.problem import SpaceProblem
from stokesgmls._stokes.lamb.products import subtract_product, write_blocks
from stokesgmls._stokes.lamb.stencils import DOUBT, FIT, Stencils

_DRAG = 4.0  # a load's row is in units of so many radii times the viscosity
_VANISHING = 1e-120  # as in the tail of a pulse; the squares of less would underflow


class SpaceSystem:
    """Every method is collective."""

    def __init__(self, problem: SpaceProblem, cloud: SpaceCloud, stencils: Stencils) -> None:
        self.problem, self.cloud, self.stencils = problem, cloud, stencils
        self.comm, self.count, self.floats = cloud.comm, cloud.count, problem.floats
        self.columns = stencils.near.columns.copy()
        self.halo, kept = cloud.around.halo_for(self.comm, self.columns, stencils.gauge_columns)
        self.points, self.places = (
            cloud.around.points[kept],
            problem.cell.wrapped(cloud.nodes["position"]),
        )
        self.source = stencils.scale * (stencils.own[:, 3, 3] == 0)
        self.total, self.total_arcs = map(
            int, reduce_all(self.comm, [self.count, len(stencils.patches)])
        )
        self.thinness = stencils.thinness
        self.block_count = int(stencils.near.lengths.sum())
        self._gauges = stencils.gauges(len(kept))

        free, self._border = problem.free, 2 * len(problem.free) + problem.finds_gradient
        self._entries: Records = 8 * np.arange(len(free))[:, None] + [
            0,
            1,
            2,
            4,
            5,
            6,
        ]  # of their motions
        self._arms = np.repeat(
            np.column_stack([np.ones(len(free)), problem.radii[free]]), 3, axis=1
        )
        self._of_gauges = self._border_from_gauges()
        self._rows = self._of_gauges @ self._gauges[FIT].tocsr()
        self._motions, self._own = self._border_columns()

    def zeros(self) -> Vector:
        return Vector(np.zeros((len(self.points), 4)), np.zeros((self._border + 1, 4)))

    def data(self) -> None:
        """The stencils hold all that drives the flow."""

    def right_hand_side(self, data: None = None) -> Vector:
        problem, stencils, nothing = self.problem, self.stencils, self.zeros()
        nodes, shared = stencils.given - stencils.forced[FIT], nothing.shared.copy()
        if problem.gradient.any():
            subtract_product(stencils.weights[FIT], self.columns, self.values(nothing), nodes)
        gauged = self.gauged(nothing)
        gauged[problem.sides : -3, :6] += problem.net_loads
        shared -= self.in_border(gauged)
        if problem.finds_gradient:
            shared[-2, :3] += problem.mean_velocity * problem.cell.axes
        for part in (nodes, shared):
            part[np.abs(part) < _VANISHING] = 0
        return Vector(nodes, shared)

    def residual(self, rhs: Vector, x: Vector) -> Vector:
        stencils, own, border = self.stencils, x.nodes[: self.count], x.shared[:-1].ravel()
        nodes = rhs.nodes - (self._motions @ border).reshape(-1, 4)
        nodes[:, 3] -= x.shared[-1, 0] * self.source
        nodes[stencils.patches] -= np.einsum(
            "nab,nb->na", stencils.own[stencils.patches], own[stencils.patches]
        )
        subtract_product(stencils.weights[FIT], self.columns, x.nodes, nodes)
        shared = rhs.shared.copy()
        shared[:-1] -= reduce_all(
            self.comm, self._rows @ x.nodes.ravel() + self._own @ border
        ).reshape(-1, 4)
        return Vector(nodes, shared)

    def gradient(self, x: Vector, is_change: bool = False) -> Floats:
        """The mean one of the pressure. A change of the solution lacks what is given."""
        if self.problem.finds_gradient:
            return np.asarray(x.shared[-2, :3] * self.problem.cell.axes)
        return self.problem.gradient * (not is_change)

    def values(self, x: Vector, is_change: bool = False) -> Floats:
        """What the stencils act on: the nodes' unknowns, with the mean gradient's pressure."""
        return x.nodes + np.outer(self.points[:, :3] @ self.gradient(x, is_change), [0, 0, 0, 1])

    def motions(self, x: Vector) -> Floats:
        """What was found of every body's."""
        found = np.zeros_like(self.problem.relative)
        found[self.problem.free] = x.shared.ravel()[self._entries] / self._arms
        return found

    def gauged(self, x: Vector, is_change: bool = False) -> Floats:
        """A row for each group of faces."""
        found = (self._gauges[FIT] @ self.values(x, is_change).ravel()).reshape(-1, GAUGES)
        found[-3:, FLOW] += np.tensordot(self.stencils.sections.per_motion, self.motions(x))
        if not is_change:
            found += self.stencils.forced_gauges[FIT]
            found[-3:, FLOW] += self.stencils.sections.known
        return reduce_all(self.comm, found)

    def loads(self, x: Vector) -> Floats:
        """On each body, without buoyancy."""
        return self.gauged(x)[self.problem.sides : -3, LOAD]

    def doubts(self, x: Vector) -> tuple[Floats, Floats]:
        """By how much the poorer fits would change the nodes' residuals, and the gauges."""
        values, stencils = self.values(x), self.stencils
        subtract_product(
            stencils.weights[DOUBT], self.columns, values, rows := -stencils.forced[DOUBT]
        )
        gauges = (self._gauges[DOUBT] @ values.ravel()).reshape(-1, GAUGES)
        return rows, reduce_all(self.comm, gauges + stencils.forced_gauges[DOUBT])

    def in_border(self, gauged: Floats) -> Floats:
        """As `Vector.shared`."""
        return np.append(self._of_gauges @ gauged.ravel(), np.zeros(4)).reshape(-1, 4)

    def mean_velocity(self, gauged: Floats) -> Floats:
        cell = self.problem.cell
        return np.asarray(gauged[-3:, FLOW] @ cell.vectors / cell.size.prod())

    def shear_stress(self, gauged: Floats) -> float:
        """What the bodies add to its mean on planes of constant y."""
        of_bodies = gauged[self.problem.sides : -3]
        return float(
            (of_bodies[:, SHEARING] - of_bodies[:, 5] / 2).sum() / self.problem.cell.size.prod()
        )

    def mean(self, values: Floats) -> float:
        """Over the nodes, each for the cube of its spacing."""
        weights = self.points[: self.count, 3] ** 3
        total, weight = reduce_all(self.comm, [values @ weights, weights.sum()])
        return float(total / weight)

    def node_blocks(self, rows: Ints, precision: type, spare: int = 0) -> Blocks:
        lengths = self.stencils.near.lengths
        numbers = np.repeat(np.arange(len(rows) + 1), np.append(lengths[rows], spare))
        columns = self.columns[rows][np.arange(self.columns.shape[1]) < lengths[rows, None]]
        values: Records = np.empty((len(numbers), 16), precision)
        write_blocks(self.stencils.weights[FIT], self.stencils.own, lengths, rows, values)
        return Blocks(numbers, np.append(columns, np.zeros(spare, np.int64)), values)

    def blocks(self, precision: type = np.float64) -> Blocks:
        size = len(self.points)
        parts = [
            _as_blocks(self._motions, 0, size),
            _as_blocks(self._rows, size, 0),
            _as_blocks(self._own, size, size),
        ]
        border = sum(len(part.rows) for part in parts)
        found = self.node_blocks(np.arange(self.count), precision, border)
        for whole, own in zip(found, zip(*parts, strict=True), strict=True):
            np.concatenate(own, out=whole[len(whole) - border :])
        return found

    def choose_pin(self) -> Ints:
        """The node farthest from the solids."""
        if not self.floats:
            return np.empty(0, dtype=np.int64)
        nodes = self.cloud.nodes
        clearance = nodes["clearance"] + 9 * (nodes["face"] < 0)
        best = (float(clearance.max(initial=-1)), self.comm.rank)
        is_here = self.comm.allreduce(best, MPI.MAXLOC)[1] == self.comm.rank
        return np.array([clearance.argmax()] if is_here else [], dtype=np.int64)

    def _border_from_gauges(self) -> sparse.csr_array:
        problem, groups = self.problem, self.problem.sides + len(self.problem.centers) + 3
        factors = -1.0 * ~problem.is_held / (_DRAG * problem.radii[problem.free, None] * self._arms)
        rows, columns = (
            self._entries,
            GAUGES * (problem.sides + problem.free[:, None]) + np.arange(6),
        )
        if problem.finds_gradient:
            axis, section = np.indices((3, 3))
            shares = problem.cell.vectors.T * problem.cell.axes[:, None] / problem.cell.size.prod()
            factors, rows = np.append(factors, shares), np.append(rows, 4 * self._border - 4 + axis)
            columns = np.append(columns, GAUGES * (groups - 3 + section) + FLOW)
        shape = 4 * self._border, GAUGES * groups
        found = sparse.csr_array((factors.ravel(), (rows.ravel(), columns.ravel())), shape)
        found.eliminate_zeros()
        return found

    def _border_columns(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """C, and this rank's share of D."""
        problem, stencils, size = self.problem, self.stencils, 4 * self._border
        on_free = np.isin(stencils.groups - problem.sides, problem.free)
        slots = np.searchsorted(problem.free, stencils.groups[on_free] - problem.sides)
        rigid = np.dstack(
            [np.tile(-np.eye(3), (len(slots), 1, 1)), crossing(stencils.arms[on_free])]
        )
        rows = 4 * stencils.patches[on_free, None, None] + np.arange(3)[:, None]
        in_nodes: list[tuple] = [
            (rigid / self._arms[slots, None], rows, self._entries[slots, None])
        ]
        is_held = np.ones(size)
        is_held[self._entries] = problem.is_held
        in_border: list[tuple] = []
        if problem.finds_gradient:
            is_held[-4:-1] = ~problem.cell.axes
            for axis in np.flatnonzero(problem.cell.axes):
                values = np.outer(self.points[:, axis], [0, 0, 0, 1])
                subtract_product(
                    stencils.weights[FIT], self.columns, values, own := np.zeros((self.count, 4))
                )
                in_nodes.append((-own.ravel(), np.arange(own.size), size - 4 + axis))
                in_border.append((self._rows @ values.ravel(), np.arange(size), size - 4 + axis))
            carried = stencils.sections.per_motion[:, problem.free] / self._arms
            shares = problem.cell.vectors.T * problem.cell.axes[:, None] / problem.cell.size.prod()
            rows = size - 4 + np.arange(3)[:, None, None]
            in_border.append((np.tensordot(shares, carried, 1), rows, self._entries))
        in_border.append((is_held * (self.comm.rank == 0), np.arange(size), np.arange(size)))
        return _matrix(in_nodes, (4 * self.count, size)), _matrix(in_border, (size, size))


def _matrix(parts: list[tuple], shape: tuple[int, int]) -> sparse.csr_array:
    """From values, rows and columns that broadcast."""
    flat = ([own.ravel() for own in np.broadcast_arrays(*part)] for part in parts)
    values, rows, columns = map(np.concatenate, zip(*flat, strict=True))
    return sparse.csr_array((values[values != 0], (rows[values != 0], columns[values != 0])), shape)


def _as_blocks(matrix: sparse.csr_array, first_row: int, first_column: int) -> Blocks:
    if not matrix.nnz:
        return Blocks(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 16)))
    blocks = matrix.tobsr((4, 4))
    rows = np.repeat(np.arange(len(blocks.indptr) - 1), np.diff(blocks.indptr))
    return Blocks(first_row + rows, first_column + blocks.indices, blocks.data.reshape(-1, 16))
