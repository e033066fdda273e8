"""Which neighbours, poles and weights each fit has."""

import numpy as np
from scipy.sparse import bsr_array

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.neighbours import Neighbourhoods, find_neighbours
from stokesgmls._compiled import Flags, Floats, Ints
from stokesgmls._parallel.exchange import failing_together
from stokesgmls._parallel.halo import Halo
from stokesgmls._parallel.memory import allocating
from stokesgmls._stokes.exact.arcs import describe_arcs
from stokesgmls._stokes.exact.fits import Nodes, Stencils, Targets, fill_stencils
from stokesgmls._stokes.exact.flows import layout_of
from stokesgmls._stokes.exact.forcing import driven_flows
from stokesgmls._stokes.exact.poles import Poles, choose_poles
from stokesgmls._stokes.problem import Problem

FIT, DOUBT = range(2)

# As in the polynomial basis's `Rules`. These and the next are tuned on the cases of tests/contacts.
SUPPORT, NEIGHBOURS, REACH, _CROWDING = 3.1, 30, 13.9, 1.6
_WIDENINGS, _WILD = (1.25, 1.55), 2.2
_SOURCE_WEIGHT = 9.0  # α
_THIN = 1.7  # a gap is thin if it is less than the spacing over this
# Of the velocity and of the pressure. Coarser nodes count for more, as they stand for more fluid.
_CELL_WEIGHTS, _ARC_WEIGHTS, _SPACING_POWER = (1.0, 0.8), (2.0, 0.5), 0.6
_OWN_WEIGHT = 0.1  # or a node would be fitted to itself

_NODE_BYTES = 14_000  # at the peak
_SAMPLES = 20_000  # at a time

Fits = tuple[Neighbourhoods, Stencils]


class Fitter:
    """Every method is collective. Columns are numbered as the cloud's `points`."""

    def __init__(self, problem: Problem, cloud: Cloud, poles: Poles) -> None:
        self._walls, self._cloud, self._poles = problem.walls, cloud, poles
        h, is_arc = cloud.nodes["spacing"], cloud.nodes["is_arc"]
        normals, self._rules, gaps = describe_arcs(cloud.nodes[is_arc], problem.walls)
        with failing_together(cloud.comm):
            self.data = problem.data(cloud.nodes, normals)
        # In a gap that is narrower than the spacing, the pressure changes far more than the
        # velocity does. It then counts for less in a fit, and the source for more.
        self.thinness = np.ones(cloud.count)
        self.thinness[is_arc] = np.minimum(1, _THIN * gaps / h[is_arc])
        self.pressure_scale = h * self.thinness  # of that row
        weights = np.where(is_arc[:, None], _ARC_WEIGHTS, _CELL_WEIGHTS)
        weights *= h[:, None] ** _SPACING_POWER
        weights[:, 1] *= h * self.thinness**2
        self._halo = Halo(cloud.comm, cloud.count, cloud.ghost_rank, cloud.ghost_index)
        force = self._halo.extend(self.data.force.values) if self.data.force else np.empty((0, 2))
        self._nodes = Nodes(cloud.points, self._halo.extend(weights), force)

    def of_nodes(self) -> Fits:
        """A lopsided support, as beside coarser cells, may give wild weights and so spurious
        modes. Such a cell tries wider ones."""
        cloud, rows = self._cloud, np.arange(self._cloud.count)
        with allocating(cloud.comm, _NODE_BYTES * cloud.count):
            attempts = [self._of_rows(rows, 1.0)]
            best, wildness = rows.copy(), attempts[0][1].wildness.copy()
            for widening in _WIDENINGS:
                if not len(rows := rows[wildness[rows] > _WILD]):
                    break
                before = sum(len(near.length) for near, _ in attempts)
                attempts.append(self._of_rows(rows, widening))
                tamer = np.flatnonzero(attempts[-1][1].wildness < wildness[rows])
                best[rows[tamer]] = before + tamer
                wildness[rows[tamer]] = attempts[-1][1].wildness[tamer]
            return _chosen(attempts, best) if attempts[1:] else attempts[0]

    def values_at(self, points: Floats, values: Floats) -> Floats:
        """Rows (u, v, p) at rows (x, y, spacing, clearance), from those of the nodes."""
        values, found = self._halo.extend(values), np.empty((len(points), 3))
        for first in range(0, len(points), _SAMPLES):
            part = points[first : first + _SAMPLES]
            ones, is_arc = np.ones((len(part), 2)), np.zeros(len(part), dtype=bool)
            near, fits = self._fit(part, 1.0, ones, ones * [1, 0], is_arc, self._rules[:0])
            matrix = block_matrix(fits.rows[FIT], near.columns, near.length, len(values))
            found[first : first + _SAMPLES] = product(matrix, values) + fits.forced_rows[FIT]
        return found

    def _of_rows(self, rows: Ints, widening: float) -> Fits:
        nodes, scale = self._cloud.nodes, self.pressure_scale[rows]
        points, is_arc = (
            np.column_stack([self._cloud.points[rows], nodes["clearance"][rows]]),
            nodes["is_arc"][rows],
        )
        own_weights = np.where(is_arc[:, None], (1.0, _OWN_WEIGHT), _OWN_WEIGHT)
        multiples = np.column_stack([scale, -_SOURCE_WEIGHT * scale / self.thinness[rows] ** 2])
        rules = self._rules[: is_arc.sum()]  # all or none, since only cells are widened
        return self._fit(points, widening, own_weights, multiples, is_arc, rules)

    def _fit(
        self,
        points: Floats,
        widening: float,
        own_weights: Floats,
        multiples: Floats,
        is_arc: Flags,
        rules: Floats,
    ) -> Fits:
        cloud, poles = self._cloud, self._poles
        support = widening * SUPPORT, round(widening**2 * NEIGHBOURS), REACH
        near = find_neighbours(
            points, cloud.points, cloud.tree, cloud.ranking, self._walls, *support, _CROWDING
        )
        chosen = choose_poles(points, near.radius, poles)
        arc, ends = np.where(is_arc, np.cumsum(is_arc) - 1, -1), _ends(near.length[is_arc])
        targets = Targets(points, near, chosen, own_weights, multiples, arc, rules, ends[:-1])
        shapes = (len(near.columns), 3, 3), (ends[-1], 3, 3), (len(points), 3), (len(rules), 3)
        rows, loads, forced_rows, forced_loads = (np.zeros((2, *shape)) for shape in shapes)
        out = Stencils(rows, loads, forced_rows, forced_loads, np.empty(len(points)))

        kinds = 2 * (chosen >= 0).sum(axis=1) + is_arc
        has_wedge = ((chosen >= 0) & (chosen < len(poles.modes))).any(axis=1)
        order = np.lexsort((near.length, has_wedge, kinds))
        for kind in np.unique(kinds).tolist():
            which = order[kinds[order] == kind]
            fill_stencils(
                which, targets, self._nodes, poles, layout_of(kind // 2), driven_flows(), out
            )
        return near, out


def _ends(lengths: Ints) -> Ints:
    return np.concatenate([[0], lengths]).cumsum()


def _chosen(attempts: list[Fits], best: Ints) -> Fits:
    """The targets `best`, among those of all attempts. Only the first has arcs."""
    nears, fits = zip(*attempts, strict=True)
    _, lengths, radius, columns = map(np.concatenate, zip(*nears, strict=True))
    ends = _ends(lengths[best])
    entries = np.arange(ends[-1]) + np.repeat(_ends(lengths)[best] - ends[:-1], lengths[best])
    rows = np.concatenate([own.rows for own in fits], axis=1).take(entries, axis=1)
    forced = np.concatenate([own.forced_rows for own in fits], axis=1)[:, best]
    near = Neighbourhoods(ends[:-1], lengths[best], radius[best], columns[entries])
    return near, fits[0]._replace(rows=rows, forced_rows=forced)


def block_matrix(blocks: Floats, columns: Ints, lengths: Ints, width: int) -> bsr_array:
    ends = _ends(lengths).astype(columns.dtype)
    return bsr_array((blocks, columns, ends), (3 * len(lengths), 3 * width))


def product(matrix: bsr_array, values: Floats) -> Floats:
    return np.asarray(matrix @ values.ravel()).reshape(-1, 3)
