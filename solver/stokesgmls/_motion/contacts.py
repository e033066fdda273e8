"""The gaps between bodies in a state. Boundary 0 is the wall."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from stokesgmls._case.model import Case, Repulsion
from stokesgmls._compiled import Flags, Floats
from stokesgmls._geometry.clearance import clearance, index_shapes
from stokesgmls._geometry.gaps import Gap, find_gaps, smallest_gap
from stokesgmls._geometry.outline import trace, trace_shape
from stokesgmls._geometry.periods import Periods
from stokesgmls._geometry.pieces import nearest_points
from stokesgmls._geometry.poses import posed, sizes_of
from stokesgmls._geometry.shape import Shape, area, extent, mean_radius, outer_radius
from stokesgmls._geometry.solids.cell import Cell
from stokesgmls._geometry.solids.space import Space
from stokesgmls._geometry.walls import index_walls
from stokesgmls._motion.dormand_prince import Step
from stokesgmls._motion.strain import Strain

_Pair = tuple[int, int, tuple[int, ...], int]  # as in `Gap`

# Of the smaller radius. A gap takes nodes in proportion to the inverse root of its width.
_LEAST_GAP = 1e-4
_NUDGE = 1e-4  # radii
OPEN = ("pressure", "flow_rate")


def pairs_of_kinds(case: Case) -> list[tuple[str, ...]]:
    """Those between which a run's smallest gaps are kept."""
    kinds = sorted({body.shape.kind for body in case.bodies})
    return [*itertools.combinations_with_replacement(kinds, 2), *((kind, "wall") for kind in kinds)]


class Contacts:
    """`numbers` are the bodies' in messages. The time tells how far a cell has been sheared."""

    def __init__(self, case: Case, numbers: Sequence[int]) -> None:
        assert case.time is not None
        self._case, self._time, self.numbers = case, case.time, numbers
        self._shapes = [body.shape for body in case.bodies]
        self.strain = Strain(case.domain.shear_rate, case.time.end)
        # Along the boundaries: of a circle of that perimeter, or a sphere of that volume.
        self.radii = (
            index_walls(trace(case.domain.shape, self._shapes)).perimeter / (2 * np.pi)
            if case.dimension == 2
            else np.array([*map(mean_radius, [case.domain.shape, *self._shapes])])
        )

    def wall(self, time: float) -> Shape:
        return self._case.domain.shape.sheared(self.strain(time))

    def shapes(self, state: Floats) -> list[Shape]:
        return posed(self._shapes, state)

    def surface_speeds(self, rates: Floats) -> Floats:
        along, about = sizes_of(rates)
        return np.asarray(along + about * self.radii[1:])

    def sliding(self, time: float) -> float:
        """The speed of the bodies' images in the next row of cells, beside their own."""
        rate = abs(self.strain.rate(time))
        return rate * extent(self._case.domain.shape)[1] if rate else 0.0

    def are_dry(self, time: float, state: Floats, places: Floats) -> Flags:
        wall, shapes = self.wall(time), self.shapes(state)
        if self._case.dimension == 2:
            points = Periods.of(wall).wrapped(places) @ [1, 1j]
            return np.asarray(
                clearance(index_shapes(wall, shapes), points, self.radii.min())[0] < 0
            )
        space = Space(wall, shapes)
        return (
            space.clearance(space.cell.wrapped(space.from_user(places)), np.full(len(places), 1e-3))
            < 0
        )

    def smallest(self, time: float, state: Floats) -> float:
        gap = smallest_gap(self.wall(time), self.shapes(state))
        return gap.width if gap else math.inf

    def nearest(self, time: float, state: Floats) -> Floats:
        """Each body's smallest gap, up to the domain's size."""
        wall, shapes, reach = self.wall(time), self.shapes(state), self.radii[1:].min(initial=1)
        gaps = np.full(len(state) + 1, size := 2 * outer_radius(wall))
        while (gaps[1:] == size).any() and reach < 3 * size:
            for gap in self._solid(find_gaps(wall, shapes, reach)):
                np.minimum.at(gaps, [gap.first, gap.second], gap.width)
            reach *= 3
        return gaps[1:]

    def narrow(self, time: float, state: Floats, least: float = 0.0) -> dict[_Pair, float]:
        """The gaps in which lubrication matters, and any below `least`."""
        reach = max(0.3 * self.radii[1:].max(initial=0), least)
        gaps = self._solid(find_gaps(self.wall(time), self.shapes(state), reach))
        return {(gap.first, gap.second, gap.image, gap.side): gap.width for gap in reversed(gaps)}

    def closing_time(self, time: float, state: Floats, rates: Floats, horizon: float) -> float:
        """The least time in which a gap would close at its present rate, up to the horizon."""
        speeds = self.surface_speeds(rates) + self.sliding(time)
        if not speeds.any():
            return horizon
        moment = _NUDGE / (speeds / self.radii[1:]).max()
        reach = min(2 * speeds.max() * horizon, 2 * self.radii[1:].max())
        before, after = (
            self.narrow(time + way, state + way * rates, reach) for way in (-moment, moment)
        )
        closing = ((before[pair], after[pair]) for pair in before.keys() & after.keys())
        return min([horizon, *(moment * (a + b) / (a - b) for a, b in closing if a > b > 0)])

    def too_narrow(self, step: Step) -> str | None:
        """Describes a gap that has closed to less than can be resolved."""
        ends = (step.start, step.first), (step.end, step.last)
        earlier, later = (self.narrow(*end, self._time.min_gap or 0) for end in ends)
        for pair, width in later.items():
            least = self._time.min_gap or _LEAST_GAP * self.radii[list(pair[:2])].min()
            if width < min(least, earlier.get(pair, math.inf)):
                return (
                    f"the gap between {self._names(*pair[:2])} is {width:.3g}, below the"
                    f" least that is resolved, {least:.3g} (time.min_gap)"
                )
        return None

    def describe_smallest(self, time: float, state: Floats) -> str:
        gap = smallest_gap(self.wall(time), self.shapes(state))
        return (
            f"the smallest gap is {gap.width:.3g}, between {self._names(gap.first, gap.second)}"
            if gap
            else "there are no bodies"
        )

    def smallest_by_shape(self, time: float, state: Floats) -> dict[tuple[str, ...], float]:
        """For the pairs of kinds that have a gap."""
        wall, shapes = self.wall(time), self.shapes(state)
        kinds = ["wall", *(shape.kind for shape in shapes)]
        whole = {shape.kind for shape in shapes if not shape.is_cut}
        wanted = {
            (a, b)
            for a, b in pairs_of_kinds(self._case)
            if (a != b or kinds.count(a) > 1 or any(wall.periodic))
            and (a in whole or b in whole)
            and not (b == "wall" and all(wall.periodic))
        }
        least: dict[tuple[str, ...], float] = {}
        reach = self.radii[1:].min(initial=math.inf)
        while wanted - least.keys():
            for gap in reversed(find_gaps(wall, shapes, reach)):
                least[tuple(sorted((kinds[gap.first], kinds[gap.second])))] = gap.width
            reach *= 3
        return {pair: least[pair] for pair in wanted}

    def repulsion(self, time: float, state: Floats) -> tuple[Floats | None, float]:
        """The force and torque on each body, and the mean shear stress that they carry."""
        if (law := self._time.repulsion) is None:
            return None, 0.0
        if self._case.dimension == 3:
            return self._repulsion_of_solids(law, time, state)
        wall, shapes, loads = self.wall(time), self.shapes(state), np.zeros((len(state) + 1, 3))
        centers, periods, moment = np.vstack([wall.center, state[:, :2]]), Periods.of(wall), 0.0
        for gap in self._solid(find_gaps(wall, shapes, law.range)):
            push = law.force * (1 - gap.width / law.range) * _towards(shapes[gap.second - 1], gap)
            for boundary, force, image in (
                (gap.second, push, (0, 0)),
                (gap.first, -push, gap.image),
            ):
                x, y = gap.point - centers[boundary] - periods.shifts(np.array(image))
                loads[boundary] += *force, x * force[1] - y * force[0]
                moment += y * force[0]
        return loads[1:], moment / area(wall)

    def _repulsion_of_solids(
        self, law: Repulsion, time: float, state: Floats
    ) -> tuple[Floats, float]:
        wall, loads, moment = self.wall(time), np.zeros((len(state) + 1, 6)), 0.0
        centers, vectors = np.vstack([wall.center, state[:, :3]]), Cell.of(wall).unreduced
        for gap in self._solid(find_gaps(wall, self.shapes(state), law.range)):
            push = law.force * (1 - gap.width / law.range) * np.array(gap.normal)
            for boundary, force, shift in (
                (gap.second, push, 0),
                (gap.first, -push, gap.image @ vectors),
            ):
                arm = gap.point - centers[boundary] - shift
                loads[boundary] += *force, *np.cross(arm, force)
                moment += arm[1] * force[0]
        return loads[1:], moment / area(wall)

    def _solid(self, gaps: list[Gap]) -> list[Gap]:
        """Without those before an edge that bodies may pass."""
        domain = self._case.domain
        if not (passable := [k for k, kind in enumerate(domain.kinds) if kind in OPEN]):
            return gaps
        if self._case.dimension == 3:
            return [gap for gap in gaps if gap.first or gap.side not in passable]
        (pieces, sides), periods = trace_shape(domain.shape), Periods.of(domain.shape)
        is_wall = np.take(domain.kinds, sides) != "periodic"

        def side_before(gap: Gap) -> int:
            point = periods.wrapped(np.array([gap.point]))[0]
            offsets = nearest_points(pieces[is_wall], *point) - point
            return int(sides[is_wall][np.hypot(*offsets.T).argmin()])

        return [gap for gap in gaps if gap.first or side_before(gap) not in passable]

    def _names(self, first: int, second: int) -> str:
        body = f"body {self.numbers[second - 1]}"
        if first in (0, second):
            return f"{body} and {'its own periodic image' if first else 'the wall'}"
        return f"body {self.numbers[first - 1]} and {body}"


def _towards(shape: Shape, gap: Gap) -> Floats:
    """The direction from the middle of a gap to one of its bodies."""
    offsets = nearest_points(trace_shape(shape)[0], *gap.point) - gap.point
    distances = np.hypot(*offsets.T)
    return np.asarray(offsets[distances.argmin()] / distances.min())
