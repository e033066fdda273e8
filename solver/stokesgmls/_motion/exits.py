"""When a body leaves: once it closes on an open edge to within a tenth of its radius.

It cannot be followed through the edge, and against a given velocity the gap would never close.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from stokesgmls._case.model import Case
from stokesgmls._case.solids.surfaces import wall_velocity
from stokesgmls._case.surface import MARGIN, Surface
from stokesgmls._compiled import Floats
from stokesgmls._geometry.gaps import find_gaps
from stokesgmls._geometry.outline import END, START, trace_shape
from stokesgmls._geometry.periods import Periods
from stokesgmls._geometry.pieces import bounding_boxes, nearest_parameter
from stokesgmls._geometry.separation import STACK_ROWS, separation
from stokesgmls._geometry.shape import outer_radius
from stokesgmls._motion.contacts import OPEN, Contacts
from stokesgmls._motion.dormand_prince import Step

UNNAMED = "wall"
_LEAVING = 0.1  # radii
_NEAR_ENOUGH, _OVERSHOOT = 1e-3, 0.5  # of that gap: where a step may end, and where it aims
_STRIDE = 0.2  # of a wider gap, which the stepper would not let close tenfold
_OUTFLOW = 1e-6  # of the speed along a piece
_ALONG = np.array([0.1, 0.37, 0.63, 0.9])


class _Approach(NamedTuple):
    gap: float  # over that at which the body leaves
    boundary: str


class Exits(ABC):
    """Open edges are those with a pressure or a flow rate, and any where the given flow leaves."""

    def __init__(self, case: Case, contacts: Contacts) -> None:
        self._domain, self._contacts = case.domain, contacts
        self._names = {side: own.name for own in case.domain.boundaries for side in own.sides}
        self._moves = np.array([any(not f.is_zero for f in own) for own in case.domain.velocities])
        self._gaps = _LEAVING * contacts.radii[1:]
        self._sizes = np.array([outer_radius(body.shape) for body in case.bodies])
        self._sizes[np.array([body.motion == "fixed" for body in case.bodies], bool)] = -np.inf

    def longest(self, time: float, state: Floats, rates: Floats, size: float) -> float:
        """A step up to this size that, at these rates, takes no body much past where it leaves."""
        speeds = self._contacts.surface_speeds(rates)
        if not speeds.any():
            return size
        moment, reach = 1e-3 / (speeds / self._gaps).max(), 1 + speeds * size / self._gaps
        now, soon = (self._near(time, state + way * moment * rates, reach) for way in (0, 1))
        for k in now.keys() & soon.keys():
            if (closing := (now[k].gap - soon[k].gap) / moment) > 0:
                aim = max(_OVERSHOOT * min(now[k].gap, 1), _STRIDE * now[k].gap)
                size = min(size, (now[k].gap - aim) / closing)
        return size

    def first_time(self, step: Step) -> float:
        """That at which a body leaves within the step; or else its end."""

        def excess_of(k: int) -> Callable[[float], float]:
            far = _Approach(2.0, "")
            return lambda time: self._near(time, step.at(time), 2.0).get(k, far).gap - 1

        passed = (excess_of(k) for k in self._near(step.end, step.last, 1 - _NEAR_ENOUGH))
        times = (
            brentq(excess, step.start, step.end, xtol=1e-9 * step.size)
            for excess in passed
            if excess(step.start) > _NEAR_ENOUGH
        )
        return float(min(times, default=step.end))

    def leaving(self, step: Step) -> dict[int, str]:
        """The bodies that leave at the step's end, and the boundaries by which they do."""
        if not (after := self._near(step.end, step.last, 1 + _NEAR_ENOUGH)):
            return {}
        before = self._near(step.end, step.first, 1 + _NEAR_ENOUGH)
        return {
            k: own.boundary
            for k, own in after.items()
            if k not in before or own.gap < before[k].gap
        }

    @abstractmethod
    def _near(self, time: float, state: Floats, reach: Floats | float) -> dict[int, _Approach]:
        """The bodies within so many of their leaving gaps of an open edge."""


def exits_of(case: Case, contacts: Contacts) -> Exits:
    return (_ByEdges if case.dimension == 2 else _BySides)(case, contacts)


class _BySides(Exits):
    def _near(self, time: float, state: Floats, reach: Floats | float) -> dict[int, _Approach]:
        domain, limits, found = self._domain, reach * self._gaps, dict[int, _Approach]()
        is_open = np.isin(domain.kinds, OPEN)
        if not (is_open | self._moves).any():
            return found
        for gap in find_gaps(
            self._contacts.wall(time), self._contacts.shapes(state), limits.max(initial=0)
        ):
            if gap.first or gap.width > limits[k := gap.second - 1] or self._sizes[k] < 0:
                continue
            place = np.subtract(gap.point, np.multiply(gap.normal, gap.width / 2))
            velocity = wall_velocity(domain, gap.side, place, time)
            if is_open[gap.side] or -velocity @ gap.normal > _OUTFLOW * np.linalg.norm(velocity):
                found.setdefault(
                    k, _Approach(gap.width / self._gaps[k], self._names.get(gap.side, UNNAMED))
                )
        return found


class _ByEdges(Exits):
    def __init__(self, case: Case, contacts: Contacts) -> None:
        super().__init__(case, contacts)
        domain = case.domain
        self._wall, self._periods = Surface.of_wall(domain), Periods.of(domain.shape)
        self._pieces, self._sides = trace_shape(domain.shape)
        kinds = [domain.kinds[side % len(domain.kinds)] for side in self._sides]
        self._is_open = np.isin(kinds, OPEN)
        self._candidates = np.flatnonzero(
            self._is_open | self._moves[self._sides % len(self._moves)]
        )
        self._boxes = bounding_boxes(self._pieces)[self._candidates]

    def _near(self, time: float, state: Floats, reach: Floats | float) -> dict[int, _Approach]:
        state, limits = self._periods.wrapped(state), reach * self._gaps
        centres = state[:, None, :2]
        outside = np.maximum(self._boxes[:, :2] - centres, centres - self._boxes[:, 2:]).clip(0)
        pairs = np.argwhere(np.linalg.norm(outside, axis=2) < (self._sizes + limits)[:, None])
        found: dict[int, _Approach] = {}
        shapes, stack = (
            self._contacts.shapes(state) if len(pairs) else [],
            np.empty((STACK_ROWS, 4)),
        )
        for k, n in zip(pairs[:, 0].tolist(), self._candidates[pairs[:, 1]], strict=True):
            gaps = (
                separation(self._pieces[n], own, limits[k], stack)
                for own in trace_shape(shapes[k])[0]
            )
            width, middle = min(gaps, key=lambda gap: gap[0])
            if width <= limits[k] and (self._is_open[n] or self._flows_out(n, middle, time)):
                own = _Approach(width / self._gaps[k], self._names.get(self._sides[n], UNNAMED))
                found[k] = min(own, found.get(k, own))
        return found

    def _flows_out(self, n: int, beside: complex, time: float) -> bool:
        piece = self._pieces[n]
        share = (nearest_parameter(piece, beside.real, beside.imag) - piece[START]) / (
            piece[END] - piece[START]
        )
        places = n + np.append(share, _ALONG).clip(MARGIN, 1 - MARGIN)
        velocity, tangent = self._wall.velocity(places, time), self._wall.at(places)[1][0]
        return bool(-(velocity[0] / np.sign(tangent)).imag > _OUTFLOW * np.abs(velocity).max())
