"""Integrals of the flow: means over a periodic cell, and what passes and pushes each named edge.

Each is a sum over `Readings`, of which every rank has its own part.
"""

import numpy as np
from scipy.sparse import csr_array

from stokesgmls._case.flux import given_flow, net_inflow
from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.sites import positions
from stokesgmls._compiled import Floats, Ints
from stokesgmls._driving.openings import PRESSURE
from stokesgmls._geometry.outline import START
from stokesgmls._geometry.pieces import places_along
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.exact.sections import across_cell, along_arcs
from stokesgmls._stokes.problem import Problem
from stokesgmls._stokes.scheme import VANISHING
from stokesgmls._stokes.system import Bulk

# Among the gauges: the mean velocity, the mean gradient, the shear stress; then four for each name.
MEAN, _GRADIENT, _STRESS, _NAMED = slice(0, 2), slice(2, 4), 4, 5
_FLOW, _PRESSURE, _FORCE = range(3)
_TINY, _WITHIN, _PARALLEL = 1e-95, 1e-9, 1 - 1e-5


class Gauges:
    """`targets` are the points, as `Fitter.at` takes them."""

    def __init__(self, problem: Problem, cloud: Cloud, rules: Floats) -> None:
        self._problem, self._comm = problem, cloud.comm
        self._arcs = cloud.nodes[cloud.nodes["is_arc"]]
        named = problem.case.domain.boundaries
        self.count = _NAMED + 4 * len(named) if named or problem.periods else 0
        self._points: list[Floats] = [np.empty((0, 4))]
        self._terms: list[list[Floats]] = [[np.empty(0, int)] * 3]  # gauges, entries and factors
        self.known = np.zeros(self.count)
        self._of_shared = np.zeros((self.count, len(problem.free) + problem.finds_gradient + 1, 3))
        self._static, self._per_pressure = np.zeros((2, len(named), 4))
        if problem.periods:
            self._add_mean_velocity(cloud)
        if problem.case.domain.shear_rate:
            self._add_shear_stress()
        if named:
            self._add_named(rules)
        self.targets = np.concatenate(self._points)
        rows, entries, factors = map(np.concatenate, zip(*self._terms, strict=True))
        shape = self.count, 3 * ((1 + bool(self.count)) * len(self._arcs) + len(self.targets))
        self._matrix = csr_array((factors.astype(float), (rows, entries)), shape)
        self.known = reduce_all(self._comm, self.known) if self.count else self.known

    def summed(self, readings: Floats) -> Floats:
        """Collective."""
        return reduce_all(self._comm, self._matrix @ readings.ravel()) if self.count else self.known

    def product(self, readings: Floats, shared: Floats) -> Floats:
        """Collective. Without what is `known`."""
        return np.asarray(self.summed(readings) + np.tensordot(self._of_shared, shared))

    def factors(self, goal: Floats) -> tuple[Floats, Floats]:
        """Those of the readings and of `Vector.shared`, in this sum of the gauges."""
        return (goal @ self._matrix).reshape(-1, 3), np.tensordot(goal, self._of_shared, 1)

    def in_mean_row(self, found: Floats) -> Floats:
        """The mean velocity as `Vector.shared`, where a row fixes it."""
        shared = np.zeros(self._of_shared.shape[1:])
        if self._problem.finds_gradient:
            shared[-2, :2] = found[MEAN] * self._problem.periods.axes
        return shared

    def bulk(self, found: Floats) -> Bulk:
        named = found[_NAMED:].reshape(-1, 4) + self._static
        return Bulk(found[MEAN], float(found[_STRESS]), named, self._per_pressure)

    def scales(self, found: Floats, speed: float) -> tuple[Floats, float]:
        """What the errors count against, as for loads; and by how much of the largest
        flow those through the named edges miss their balance."""
        problem, scales = self._problem, np.full(self.count, np.inf)
        if not self.count:
            return scales, 0.0
        least, domain = max(VANISHING * speed, _TINY), problem.case.domain
        if domain.pressure_gradient:
            scales[MEAN] = max(np.hypot(*found[MEAN]), least)
        elif problem.periods and not all(problem.periods.axes):  # or the bodies' loads give it
            scales[_GRADIENT] = max(np.hypot(*found[_GRADIENT]), least / problem.width**2)
        if rate := abs(problem.frame.shear):
            scales[_STRESS] = max(
                abs(found[_STRESS] + problem.frame.shear), rate, least / problem.width
            )
        if not domain.boundaries:
            return scales, 0.0
        named, own = found[_NAMED:].reshape(-1, 4), scales[_NAMED:].reshape(-1, 4)
        own[:, _FLOW] = largest = max(np.abs(named[:, _FLOW]).max(), least * self._lengths.min())
        if 0 not in problem.rough_boundaries:  # where the velocity jumps, they may be infinite
            stress = least / problem.width
            own[:, _PRESSURE] = max(np.abs(named[:, _PRESSURE]).max(), stress)
            own[:, _FORCE:] = max(
                np.hypot(*named[:, _FORCE:].T).max(), stress * self._lengths.max()
            )
        if not problem.openings.has_pressure:
            return scales, 0.0
        return scales, abs(named[:, _FLOW].sum() + self._unnamed_flow) / largest

    def _add(self, gauges: Ints | int, readings: Ints, part: int, factors: Floats | float) -> None:
        self._terms.append(
            [x.ravel() for x in np.broadcast_arrays(gauges, 3 * readings + part, factors)]
        )

    def _sampled(self, points: Floats, spacing: Floats, clearance: Floats | float = 0.0) -> Ints:
        """The readings of the flow at these new points."""
        first = 2 * len(self._arcs) + sum(map(len, self._points))
        self._points.append(np.column_stack(np.broadcast_arrays(*points.T, spacing, clearance)))
        return first + np.arange(len(points))

    def _add_mean_velocity(self, cloud: Cloud) -> None:
        problem, flow = self._problem, self._problem.boundary_flow
        targets, wet, bodies, arms, dry = across_cell(problem, cloud.sites)
        readings = self._sampled(targets[:, :2], *targets[:, 2:].T)
        for part in range(2):
            self._add(np.arange(2), readings[:, None], part, wet[..., part])
        inside = np.where(
            bodies[:, None] > 0, flow.of_solids(bodies, arms), -problem.frame.motion[:2]
        )
        self.known[MEAN] += np.einsum("nab,nb->a", dry, inside) * (self._comm.rank == 0)
        is_free = problem.slot[bodies] >= 0
        spin = arms[:, ::-1] * [-1, 1] / problem.radii[bodies, None]
        of_motion = np.concatenate([dry, dry @ spin[..., None]], axis=2)[is_free]
        np.add.at(self._of_shared[MEAN].swapaxes(0, 1), problem.slot[bodies[is_free]], of_motion)
        if problem.finds_gradient:
            self._of_shared[_GRADIENT, -2, :2] = np.diag(problem.periods.axes)

        pieces = self._arcs["piece"]
        is_open = problem.openings.kinds[pieces] == PRESSURE
        passes = is_open | flow.has_formulas[problem.walls.boundary[pieces]]
        if not passes.any():
            return
        arc, points, normals = along_arcs(problem, arcs := self._arcs[passes])
        moments = -problem.periods.wrapped(points) / np.prod(problem.extent)
        lengths, pieces, is_open = np.hypot(*normals.T), arcs["piece"][arc], is_open[passes][arc]
        given = flow.at(points, normals / lengths[:, None], pieces)
        self.known[MEAN] += flow.inflow(given, points, normals, pieces) @ moments
        readings = self._sampled(points[is_open], arcs["spacing"][arc[is_open]])
        for part in range(2):
            self._add(
                np.arange(2), readings[:, None], part, (moments * normals[:, [part]])[is_open]
            )

    def _add_shear_stress(self) -> None:
        """∮ y f_x ds over the cell's area, with the stresslets' terms in the velocity."""
        problem, arcs = self._problem, np.arange(len(self._arcs))
        heights = self._arcs["y"] - problem.centers[problem.walls.boundary[self._arcs["piece"]], 1]
        per_area = 1 / np.prod(problem.extent)
        self._add(_STRESS, arcs, 0, heights * per_area)
        self._add(_STRESS, arcs, 2, -per_area / 2)
        self._add(_STRESS, len(arcs) + arcs, 1, per_area / 2)

    def _add_named(self, rules: Floats) -> None:
        problem, openings, arcs = self._problem, self._problem.openings, self._arcs
        domain, walls, names = problem.case.domain, problem.walls, openings.names[arcs["piece"]]
        is_named = (openings.names >= 0) & ~walls.is_image
        self._lengths = np.bincount(
            openings.names[is_named], walls.length[is_named], len(domain.boundaries)
        ).clip(_TINY)
        own = np.flatnonzero(names >= 0)
        for part in range(2):
            self._add(_NAMED + 4 * names[own] + _FORCE + part, own, part, 1.0)

        arc, point = np.nonzero((names >= 0)[:, None] & rules[..., 2:].any(axis=2))
        points, normals = positions(arcs)[arc] + rules[arc, point, :2], rules[arc, point, 2:]
        readings, first = self._sampled(points, arcs["spacing"][arc]), _NAMED + 4 * names[arc]
        shares = np.hypot(*normals.T) / self._lengths[names[arc]]
        is_open = openings.kinds[arcs["piece"][arc]] == PRESSURE
        self._add(first + _PRESSURE, readings, 2, shares * ~is_open)
        np.add.at(
            self.known, first + _PRESSURE, shares * openings.pressure(points, arcs["piece"][arc])
        )
        for part in range(2):
            self._add(first + _FLOW, readings, part, normals[:, part] * is_open)
        unit = np.column_stack([0 * shares, shares, -normals])
        np.add.at(self._per_pressure, names[arc], unit)
        np.add.at(self._static, names[arc], unit * problem.left_out(points, np.zeros(2))[:, 2:])
        self._static, self._per_pressure = reduce_all(
            self._comm, [self._static, self._per_pressure]
        )
        self._add_ends(own)

        self._unnamed_flow = net_inflow(problem.case, problem.shapes, problem.time) / problem.length
        for k, boundary in enumerate(domain.boundaries):
            flow = (
                given_flow(domain, boundary, problem.time, problem.boundary_flow.excess)
                / problem.length
            )
            self._unnamed_flow -= flow
            self.known[_NAMED + 4 * k + _FLOW] += flow * (self._comm.rank == 0)

    def _add_ends(self, own: Ints) -> None:
        """An edge's force is its arcs' loads, and 2i times the change of u + iv along it."""
        problem, openings, arcs = self._problem, self._problem.openings, self._arcs[own]
        walls, pieces = problem.walls, arcs["piece"].astype(np.int64)
        for end, beside in enumerate((walls.preceding, walls.following)):
            slack = 1e-3 * (arcs["b"] - arcs["a"])
            is_last = np.abs(arcs["ab"[end]] - walls.pieces[pieces, START + end]) < slack
            is_last &= ((openings.names[beside] != openings.names) | walls.is_image[beside])[pieces]
            last, others = pieces[is_last], beside[pieces[is_last]]
            here, there = (
                places_along(walls.pieces, which, np.full(len(last), abs(share - _WITHIN)))
                for which, share in ((last, end), (others, 1 - end))
            )
            # In a corner it is given, by one edge or by both together, unless both leave the same
            # direction free.
            free = openings.free_directions(last, here[:, 2:])
            is_free = (
                np.abs((free * openings.free_directions(others, there[:, 2:])).sum(axis=1))
                > _PARALLEL
            )
            places = np.where(free.any(axis=1, keepdims=True), there, here)
            of_pieces = np.where(free.any(axis=1), others, last)
            given = problem.boundary_flow.at(places[:, :2], places[:, 2:], of_pieces)
            readings = self._sampled(here[is_free, :2], arcs["spacing"][is_last][is_free])
            first, sign = _NAMED + 4 * openings.names[last] + _FORCE, 2.0 * (2 * end - 1)
            for part, factor in ((0, -sign), (1, sign)):
                np.add.at(self.known, first + part, factor * given[:, 1 - part] * ~is_free)
                self._add(first[is_free] + part, readings, 1 - part, factor)
