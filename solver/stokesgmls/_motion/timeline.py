"""How long a step may be, for all that the formulas can tell before anything is solved.

An integrator's error estimate sees only what its stages happen to sample.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stokesgmls._case.enclosure import enclose
from stokesgmls._case.formula import Formula
from stokesgmls._case.model import Case
from stokesgmls._case.ranges import Range, between
from stokesgmls._case.surface import Surface
from stokesgmls._case.survey import Boxes, Source, boxes_between, survey
from stokesgmls._case.terms import ZERO, signals_of, terms_of
from stokesgmls._compiled import Floats
from stokesgmls._driving.bodies import given_formulas
from stokesgmls._driving.fluid import SLACK, over, tiles, window_of
from stokesgmls._geometry.poses import variables_of
from stokesgmls._geometry.scene import Scene
from stokesgmls._geometry.shape import Shape
from stokesgmls._motion.signals import Signals

# Over boxes and a span of time, two rows: what may hide of a term, and the most that it may be.
Bounds = Callable[[Boxes, Range], Floats]

# Shares of a step at which a path is looked at; the first few find a switch that is very near.
SHARES = np.concatenate([[0], 2.0 ** np.arange(-30, -6), np.arange(1, 65) / 64])
_OVERTAKEN = 0.5  # of a travelling pattern: the most that may change beyond recognition in a step
_FAINT = 1e-3  # of its size in the whole run
_FORCED, _IN_TAIL = 10, 100  # from the pair's coefficients
_CROSSINGS = 5.0  # that a driven body's errors may add up over
_SHORTEST = 1e-6  # of the run


class Timeline:
    def __init__(self, case: Case, radii: Floats) -> None:
        assert case.time is not None
        self._case, self._settings = case, case.time
        formulas = {*case.body_force, *(f for own in case.domain.velocities for f in own)}
        formulas |= {f for body in case.bodies for f in body.surface_flows}
        self._travelling = {
            term for formula in formulas for term in terms_of(formula) if signals_of(term)[1]
        }
        if case.dimension == 3:  # where only the step's own estimate follows them
            self._travelling.clear()
        self._sizes_in_run: list[float] = []
        # For each formula of a body's place: its bodies, and the radii that they move for each unit
        # of it in unit time. A mobility is at most about one over the viscosity.
        self._zones: dict[Formula, list[tuple[int, float]]] = {}
        for k, (body, radius) in enumerate(zip(case.bodies, radii, strict=True)):
            turns = np.arange(len(body.is_free)) >= case.dimension
            mobilities = np.where(turns, 0.08 / radius, 0.3) / case.fluid.viscosity
            mobilities /= radius ** (case.dimension - 1)
            paces = np.where(body.is_free, mobilities, _CROSSINGS / np.where(turns, 1, radius))
            for formula, pace in zip(given_formulas(body), paces, strict=True):
                formulas.add(formula)
                if formula.uses(*set(formula.variables) - {"t"}):
                    self._zones.setdefault(formula, []).append((k, pace))
        domain = case.domain
        formulas |= {
            *(domain.pressure_gradient or domain.mean_velocity or ()),
            domain.shear_rate or ZERO,
        }
        formulas |= {boundary.pressure for boundary in domain.boundaries if boundary.pressure}
        formulas |= {own.flow_rate for own in domain.boundaries if own.flow_rate}
        formulas |= {law.formula for law in case.interactions}
        self.signals = Signals(formulas, case.time.end)
        is_timed = any(formula.uses("t") for formula in formulas)
        self._is_forced = bool(self._zones or is_timed or case.forces)

    def understatement(self, start: float, end: float) -> float:
        """How many times its estimate the error may be, anywhere within a step.

        Under a formula of time or place, the dense output errs more than the step's end does. And
        a pulse's faint tail, if only the first stage meets it, hardly shows in the estimate.
        """
        return _IN_TAIL if self.signals.has_tail(start, end) else _FORCED if self._is_forced else 1

    def along_path(self, start: float, size: float, place_at: Callable[[float], Floats]) -> float:
        """How much of a step the bodies can take before one's own formula switches on the way.

        A step across the switch is so short that it cannot err by more than the tolerance.
        """
        if not self._zones:
            return size
        sizes, margin = size * SHARES, min(self.signals.instant, size / 2)
        path = np.array([place_at(start + elapsed) for elapsed in sizes])
        ranges = {
            name: (np.minimum.accumulate(own), np.maximum.accumulate(own))
            for name, own in variables_of(path).items()
        }
        is_safe = np.ones(len(sizes), dtype=bool)
        for formula, users in self._zones.items():
            bodies, paces = map(np.array, zip(*users, strict=True))
            place = {
                name: between(low[:, bodies].ravel(), high[:, bodies].ravel())
                for name, (low, high) in ranges.items()
            }
            elapsed = np.repeat(sizes, len(bodies))
            t = between(start + margin, start + np.maximum(elapsed - margin, margin))
            hidden = np.minimum(enclose(formula, SLACK, t=t, **place).hidden, 1e100)
            errors = (hidden * elapsed).reshape(len(sizes), -1) * paces
            is_safe &= (errors <= self._settings.tolerance).all(axis=1)
        return float(max(sizes[is_safe].max(), min(size, 1e3 * self.signals.instant)))

    def with_patterns(self, start: float, size: float, shapes: list[Shape]) -> float:
        """The longest step up to `size` that follows waves and patches as they travel."""
        end = self._settings.end
        regions = list(self._regions(shapes)) if self._travelling else []
        if not self._sizes_in_run:
            edges = np.linspace(0, end, 9)
            self._sizes_in_run = [
                max(_swing(*region, a, b)[1] for a, b in pairwise(edges)) for region in regions
            ]
        margin = min(self.signals.instant, size / 2)
        for region, in_run in zip(regions, self._sizes_in_run, strict=True):
            while size > _SHORTEST * end:
                hidden, whole = _swing(*region, start + margin, start + size - margin)
                if hidden <= _OVERTAKEN * whole + _FAINT * in_run:
                    break
                size *= 0.7
        return size

    def _regions(self, shapes: list[Shape]) -> Iterator[tuple[Bounds, Boxes]]:
        """Each travelling term, where it acts. Of like bodies, the first stands for all."""
        case = self._case
        for term in self._of(*case.body_force):
            scene = Scene(case.domain.shape, shapes)
            yield _in_fluid(term, scene), tiles(window_of(scene), 15)
        flows = {
            (body.normal_flow, body.tangential_flow, body.shape if uses_place else None): shape
            for body, shape in zip(case.bodies, shapes, strict=True)
            for uses_place in [Surface.of_body(body, shape).uses("x", "y")]
        }
        surfaces = [Surface(shape, (key[:2],), False) for key, shape in flows.items()]
        for surface in (Surface.of_wall(case.domain), *surfaces):
            spans = surface.spans(np.full(len(surface.lengths), 1 + 32 // len(surface.lengths)))
            for side, pair in enumerate(surface.flows):
                for term in self._of(*pair):
                    alone = [(term if k == side else ZERO, ZERO) for k in range(len(surface.flows))]
                    yield _on_surface(replace(surface, flows=tuple(alone))), spans

    def _of(self, *formulas: Formula) -> list[Formula]:
        return [
            term for formula in formulas for term in terms_of(formula) if term in self._travelling
        ]


def _in_fluid(term: Formula, scene: Scene) -> Bounds:
    def bounds(boxes: Boxes, t: Range) -> Floats:
        found, reach = over(term, boxes, t, 1.0), np.linalg.norm(boxes.high - boxes.low, axis=1) / 2
        is_wet = scene.is_wet((boxes.low + boxes.high) / 2, reach)
        return np.array([is_wet * found.hidden, is_wet * found.size])

    return bounds


def _on_surface(surface: Surface) -> Bounds:
    return lambda spans, t: surface.bounds(spans, t, 1.0)


def _swing(bounds: Bounds, boxes: Boxes, start: float, end: float) -> Floats:
    """Integrals over the places: of what may hide within this time, and of the term's size."""
    during = between(start, end)

    def at(points: Floats) -> Floats:
        found = bounds(boxes_between(points, points), during).T
        return np.where(found < 1e100, found, np.nan)

    found = survey(Source(lambda part: bounds(part, during)[0], at), boxes, 0.02, 1024)
    return found.weights @ found.values
