"""The gaps between bodies in a state: rows (x, y, angle). Boundary 0 is the wall."""

import itertools
import math
from dataclasses import replace

import numpy as np

from stokesgmls._case.model import Case
from stokesgmls._compiled import Floats
from stokesgmls._geometry.clearance import index_shapes
from stokesgmls._geometry.gaps import Gap, find_gaps, smallest_gap
from stokesgmls._geometry.outline import trace_shape
from stokesgmls._geometry.pieces import nearest_points
from stokesgmls._geometry.scene import state_of
from stokesgmls._geometry.shape import Shape

# Of the smaller radius. A gap takes nodes in proportion to the inverse root of its width.
_LEAST_GAP = 1e-4
_NUDGE = 1e-4  # radii


class Contacts:
    def __init__(self, case: Case) -> None:
        assert case.time is not None
        self._time, self._wall = case.time, case.domain.shape
        self._shapes = [body.shape for body in case.bodies]
        self.start = state_of(self._shapes)
        # Of the circle with the same perimeter, along the boundaries.
        self.radii = index_shapes(self._wall, self._shapes).perimeter / (2 * np.pi)
        self._kinds: list[str] = sorted({shape.kind for shape in self._shapes})
        self._pairs: list[tuple[str, ...]] = [
            *itertools.combinations_with_replacement(self._kinds, 2),
            *((kind, "wall") for kind in self._kinds),
        ]
        self.pair_names = ["-".join(pair) for pair in self._pairs]

    def shapes(self, state: Floats) -> list[Shape]:
        rows = zip(self._shapes, state.tolist(), strict=True)
        return [replace(shape, center=(x, y), angle=angle) for shape, (x, y, angle) in rows]

    def smallest(self, state: Floats) -> float:
        gap = smallest_gap(self._wall, self.shapes(state))
        return gap.width if gap else math.inf

    def narrow(self, state: Floats, least: float = 0.0) -> dict[tuple[int, int], float]:
        """The gaps in which lubrication matters, and any below `least`."""
        reach = max(0.3 * self.radii[1:].max(initial=0), least)
        gaps = find_gaps(self._wall, self.shapes(state), reach)
        return {(gap.first, gap.second): gap.width for gap in gaps}

    def closing_time(self, state: Floats, rates: Floats, horizon: float) -> float:
        """The least time in which a gap would close at its present rate, up to the horizon."""
        speeds = np.hypot(*rates[:, :2].T) + np.abs(rates[:, 2]) * self.radii[1:]
        if not speeds.any():
            return horizon
        moment = _NUDGE / (speeds / self.radii[1:]).max()
        reach = min(2 * speeds.max() * horizon, 2 * self.radii[1:].max())
        before, after = (self.narrow(state + way * moment * rates, reach) for way in (-1, 1))
        closing = ((before[pair], after[pair]) for pair in before.keys() & after.keys())
        return min([horizon, *(moment * (a + b) / (a - b) for a, b in closing if a > b > 0)])

    def too_narrow(self, before: Floats, after: Floats) -> str | None:
        """Describes a gap that has closed to less than can be resolved."""
        earlier, later = (self.narrow(state, self._time.min_gap or 0) for state in (before, after))
        for pair, width in later.items():
            least = self._time.min_gap or _LEAST_GAP * self.radii[list(pair)].min()
            if width < min(least, earlier.get(pair, math.inf)):
                return (
                    f"the gap between {_names(*pair)} is {width:.3g}, below the"
                    f" least that is resolved, {least:.3g} (time.min_gap)"
                )
        return None

    def describe_smallest(self, state: Floats) -> str:
        gap = smallest_gap(self._wall, self.shapes(state))
        return (
            f"the smallest gap is {gap.width:.3g}, between {_names(gap.first, gap.second)}"
            if gap
            else "there are no bodies"
        )

    def smallest_by_shape(self, state: Floats) -> Floats:
        """Along `pair_names`; NaN where the case has no such pair."""
        shapes = self.shapes(state)
        kinds = ["wall", *(shape.kind for shape in shapes)]
        least = {
            pair: math.nan for pair in self._pairs if pair[0] != pair[1] or kinds.count(pair[0]) > 1
        }
        reach = self.radii[1:].min(initial=math.inf)
        while any(map(math.isnan, least.values())):
            for gap in reversed(find_gaps(self._wall, shapes, reach)):
                first, second = sorted((kinds[gap.first], kinds[gap.second]))
                least[first, second] = gap.width
            reach *= 3
        return np.array([least.get(pair, math.nan) for pair in self._pairs])

    def repulsion(self, state: Floats) -> Floats | None:
        """The force and torque on each body."""
        if (law := self._time.repulsion) is None:
            return None
        shapes, loads = self.shapes(state), np.zeros((len(state) + 1, 3))
        centers = np.vstack([self._wall.center, state[:, :2]])
        for gap in find_gaps(self._wall, shapes, law.range):
            push = law.force * (1 - gap.width / law.range) * _towards(shapes[gap.second - 1], gap)
            for boundary, force in ((gap.second, push), (gap.first, -push)):
                x, y = gap.point - centers[boundary]
                loads[boundary] += *force, x * force[1] - y * force[0]
        return loads[1:]


def _towards(shape: Shape, gap: Gap) -> Floats:
    """The direction from the middle of a gap to one of its bodies."""
    offsets = nearest_points(trace_shape(shape)[0], *gap.point) - gap.point
    distances = np.hypot(*offsets.T)
    return np.asarray(offsets[distances.argmin()] / distances.min())


def _names(first: int, second: int) -> str:
    return f"body {first - 1} and body {second - 1}" if first else f"body {second - 1} and the wall"
