"""Which neighbours, poles and weights each fit has."""

from collections.abc import Callable, Iterator

import numpy as np
from mpi4py import MPI

from stokesgmls._cloud.arcs import describe_arcs
from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.neighbours import Neighbourhoods, find_neighbours
from stokesgmls._compiled import Floats, Ints
from stokesgmls._kernels.least_squares import ROUND_OFF_RIDGE
from stokesgmls._parallel.exchange import failing_together, reduce_all
from stokesgmls._parallel.halo import Halo
from stokesgmls._parallel.memory import allocating
from stokesgmls._stokes.exact.conditions import conditions_of
from stokesgmls._stokes.exact.fits import TWICE, WILDNESS, Nodes, Targets, fill_stencils
from stokesgmls._stokes.exact.flows import Layout, layout_of
from stokesgmls._stokes.exact.forcing import driven_flows
from stokesgmls._stokes.exact.poles import Poles, choose_poles
from stokesgmls._stokes.exact.reconstruction import reconstruct
from stokesgmls._stokes.exact.signatures import signatures
from stokesgmls._stokes.exact.tables import Tables
from stokesgmls._stokes.patches import Patches
from stokesgmls._stokes.problem import Problem
from stokesgmls._stokes.widening import Fitted, widen

# As in the polynomial basis's `Rules`. These and the next are tuned on the cases of tests/contacts.
SUPPORT, NEIGHBOURS, REACH, _CROWDING = 3.1, 30, 13.9, 1.6
_WIDENINGS, _WILD = (1.25, 1.55), 2.2
_USELESS = 20.0  # times that, between the nodes
# α near boundaries, and in open fluid. There the larger would leave waves that no smoother damps.
_SOURCE_WEIGHT, _OPEN_SOURCE_WEIGHT = 9.0, 4.0
_THIN = 1.7  # a gap is thin if it is less than the spacing over this
# Of the velocity and of the pressure. Coarser nodes count for more, as they stand for more fluid.
_CELL_WEIGHTS, _ARC_WEIGHTS, _SPACING_POWER = (1.0, 0.8), (2.0, 0.5), 0.6
_OWN_WEIGHT = 0.1  # or a node would be fitted to itself
# A plain fit takes only the poles within so many radii, besides the nearest; it is factorised once
# and kept in singles. What that loses, up to 1e-4 of a flow, would show at a lower tolerance, at
# wedges, and in thin gaps.
_NEAR_POLES, _FAR_POLES, _PLAIN_TOLERANCE, _PLAIN_THINNESS = 3.0, 15.0, 0.99e-3, 0.5
# Refinement takes a fit out of its poles' reach, which below this tolerance outweighs the gain.
_FINE_TOLERANCE, _FARTHEST_POLES = 0.99e-5, 25.0
_CORRECTING_RIDGE = 1e-5  # tames the fits of a cloud that is too coarse to be accurate

_NODE_BYTES, _WITH_WIDER = 700, 1.2  # at the peak; the tables' growth over that of first supports
_INTERPOLATION_BYTES = 2200  # a target


class Fitter:
    """Every method is collective. Columns are numbered as the cloud's `points`.

    A level that `only_corrects` finer ones has neither force nor doubts.
    """

    def __init__(
        self,
        problem: Problem,
        cloud: Cloud,
        poles: Poles,
        tables: Tables | None = None,
        only_corrects: bool = False,
    ) -> None:
        self._walls, self._cloud, self.poles = problem.walls, cloud, poles
        h, is_arc = cloud.nodes["spacing"], cloud.nodes["is_arc"]
        normals, self.rules, gaps = describe_arcs(
            cloud.nodes[is_arc], problem.walls, poles.is_singular
        )
        with failing_together(cloud.comm):
            self.data = problem.data(cloud.nodes, normals)
        # In a gap that is narrower than the spacing, the pressure changes far more than the
        # velocity does. It then counts for less in a fit, and the source for more.
        self.thinness = np.ones(cloud.count)
        self.thinness[is_arc] = np.minimum(1, _THIN * gaps / h[is_arc])
        self.pressure_scale = h * self.thinness  # of that row
        self.conditions = conditions_of(
            problem, cloud.nodes[is_arc], normals, self.pressure_scale[is_arc]
        )
        is_open = cloud.nodes["clearance"] > SUPPORT * h
        self.source_weights = np.where(is_open, _OPEN_SOURCE_WEIGHT, _SOURCE_WEIGHT)
        weights = np.where(is_arc[:, None], _ARC_WEIGHTS, _CELL_WEIGHTS)
        weights *= h[:, None] ** _SPACING_POWER
        weights[:, 1] *= h * self.thinness**2
        self._halo = Halo(cloud.comm, cloud.count, cloud.ghost_rank, cloud.ghost_index)
        force = np.empty((0, 2))
        if self.data.force and not only_corrects:
            self.seams = problem.force.seams(cloud.nodes)
            force = self._halo.extend(self.data.force.values + self.seams)
        self._nodes = Nodes(cloud.points, self._halo.extend(weights), force)

        is_strict = problem.tolerance < _PLAIN_TOLERANCE or len(poles.modes) > 0
        is_delicate = ((self.thinness < _PLAIN_THINNESS) | is_strict) & (not only_corrects)
        self._is_delicate = self._halo.extend(is_delicate[:, None])[:, 0] > 0
        far = _FARTHEST_POLES if problem.tolerance < _FINE_TOLERANCE else _FAR_POLES
        self._other_poles = far if is_strict and not only_corrects else _NEAR_POLES
        self.tables = tables or Tables(bool(reduce_all(cloud.comm, is_delicate.any(), MPI.MAX)))
        self._only_corrects = only_corrects

    def of_nodes(self) -> Fitted:
        cloud, table = self._cloud, self.tables.blocks
        before = table.nbytes
        with allocating(cloud.comm, _NODE_BYTES * cloud.count):
            targets = self._of_rows(np.arange(cloud.count), 1.0)
            places = self._reserve(self.tables, targets)
        with allocating(cloud.comm, _WITH_WIDER * (table.nbytes - before)):
            return widen(self._fit(self.tables, targets, *places), _WIDENINGS, self._attempt)

    def flow_about(
        self, values: Floats, gradient: Floats, patches: Patches, near: Neighbourhoods | None = None
    ) -> Floats:
        """Rows (u, v, p, vorticity), from the nodes' values. Both leave out this mean gradient of
        the pressure. `near` are the nodes' own supports."""
        values, found = self._halo.extend(values), np.empty((len(patches.offsets), 4))
        values[:, 2] += self._cloud.points[:, :2] @ gradient
        spans = np.column_stack([patches.start[:-1], patches.start[1:]])

        def fit(targets: Targets, spans: Ints, out: Floats, wildness: Floats) -> None:
            batches = self._batches(targets, np.arange(len(spans)), np.diff(spans)[:, 0])
            for which, layout, ridge in batches:
                known = targets, self._nodes, self.poles, layout, driven_flows(), ridge
                reconstruct(which, *known, values, spans, patches.offsets, out, wildness)

        if near is not None and patches.nodes is not None:
            targets = self._of_rows(patches.nodes, 1.0, near.of(patches.nodes))
            fit(targets._replace(arc=np.full(len(spans), -1)), spans, found, np.empty(0))
        else:
            fit(self._of_points(patches.centres, 1.0), spans, found, first := np.empty(len(spans)))
            if len(wild := np.flatnonzero(first > _WILD * _USELESS)):
                wider, second = np.empty_like(found), np.empty(len(wild))
                fit(
                    self._of_points(patches.centres[wild], _WIDENINGS[0]),
                    spans[wild],
                    wider,
                    second,
                )
                is_tamer = np.isin(patches.owner, wild[second < 0.99 * first[wild]])
                found[is_tamer] = wider[is_tamer]
        found[:, 2] -= patches.points @ gradient if gradient.any() else 0.0
        return found

    def interpolation(self, points: Floats) -> Callable[[Floats], Floats]:
        """Rows (u, v, p) at rows (x, y, spacing, clearance), for many values: the fits are kept."""
        with allocating(self._cloud.comm, _INTERPOLATION_BYTES * len(points)):
            fitted, tables = self.at(points, self.tables), self.tables
        halo, _ = self._cloud.halo_for(fitted.near.columns)
        return lambda values: tables.values_of(fitted, halo.extend(values))

    def at(self, points: Floats, tables: Tables) -> Fitted:
        def attempt(rows: Ints, widening: float) -> Fitted:
            targets = self._of_points(points[rows], widening)
            fitted = self._fit(tables, targets, *self._reserve(tables, targets))
            return fitted._replace(wildness=fitted.wildness / _USELESS)

        return widen(attempt(np.arange(len(points)), 1.0), _WIDENINGS[:1], attempt)

    def _attempt(self, rows: Ints, widening: float) -> Fitted:
        targets = self._of_rows(rows, widening)
        return self._fit(self.tables, targets, *self._reserve(self.tables, targets))

    def _of_points(self, points: Floats, widening: float) -> Targets:
        ones, no_arcs = np.ones((len(points), 2)), np.full(len(points), -1)
        targets = self._targets(points, widening, ones, ones * [1, 0], no_arcs)
        if widening > 1:  # the cut of a distant wedge's flows may part it from its neighbours
            targets.poles[:] = -1
        return targets

    def _of_rows(self, rows: Ints, widening: float, near: Neighbourhoods | None = None) -> Targets:
        nodes, scale = self._cloud.nodes, self.pressure_scale[rows]
        points = np.column_stack([self._cloud.points[rows], nodes["clearance"][rows]])
        arc = np.where(nodes["is_arc"], np.cumsum(nodes["is_arc"]) - 1, -1)[rows]
        own_weights = np.where(arc[:, None] >= 0, (1.0, _OWN_WEIGHT), _OWN_WEIGHT)
        of_source = self.source_weights[rows] / self.thinness[rows] ** 2
        multiples = np.column_stack([scale, -of_source * scale])
        multiples[arc >= 0] *= ~self.conditions.has_pressure[arc[arc >= 0], None]
        return self._targets(points, widening, own_weights, multiples, arc, near)

    def _targets(
        self,
        points: Floats,
        widening: float,
        own_weights: Floats,
        multiples: Floats,
        arc: Ints,
        near: Neighbourhoods | None = None,
    ) -> Targets:
        cloud = self._cloud
        support = widening * SUPPORT, round(widening**2 * NEIGHBOURS), REACH
        near = near or find_neighbours(
            points, cloud.points, cloud.tree, cloud.ranking, self._walls, *support, _CROWDING
        )
        chosen = choose_poles(points, near.radius, self.poles, self._other_poles)
        return Targets(
            points, near, chosen, own_weights, multiples, arc, self.rules, self.conditions.fitted
        )

    def _reserve(self, tables: Tables, targets: Targets) -> tuple[Ints, Ints]:
        keys = signatures(targets, self._nodes, self.poles)
        parts = (1 + (targets.arc >= 0)) * (2 - self._only_corrects)
        return tables.reserve(keys, parts * targets.near.length + 1)

    def _fit(self, tables: Tables, targets: Targets, offsets: Ints, fresh: Ints) -> Fitted:
        out = tables.stored(offsets, not self._only_corrects)
        for which, layout, ridge in self._batches(targets, fresh, np.zeros(len(fresh), np.int64)):
            fill_stencils(
                which, targets, self._nodes, self.poles, layout, driven_flows(), ridge, out
            )
        return Fitted(targets.near, offsets, out.facts[offsets[1], WILDNESS] / _WILD)

    def _batches(
        self, targets: Targets, rows: Ints, points: Ints
    ) -> Iterator[tuple[Ints, Layout, float]]:
        """Those that are fitted alike, with their ridge; neighbours in each have like sizes."""
        near, chosen = targets.near, targets.poles[rows]
        is_delicate = np.zeros(len(rows), dtype=bool)
        if self._is_delicate.any() and len(rows):
            so_far = np.append(0, np.cumsum(self._is_delicate[near.columns]))
            is_delicate = so_far[(near.start + near.length)[rows]] > so_far[near.start[rows]]
        kinds = 4 * (chosen >= 0).sum(axis=1) + 2 * (targets.arc[rows] >= 0) + is_delicate
        has_wedge = ((chosen >= 0) & (chosen < len(self.poles.modes))).any(axis=1)
        order = np.lexsort((near.length[rows], points, has_wedge, kinds))
        ridge = _CORRECTING_RIDGE if self._only_corrects else ROUND_OFF_RIDGE
        for kind in np.unique(kinds).tolist():
            which = rows[order[kinds[order] == kind]]
            yield which, layout_of(kind // 4), TWICE if kind % 2 else ridge
