"""The choice of steps: accurate as far as the solves allow, and with no bodies ever overlapping."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from stokesgmls._adapt.result import Result
from stokesgmls._case.model import Case
from stokesgmls._compiled import Floats
from stokesgmls._errors import NotConverged, Touched
from stokesgmls._geometry.poses import dimension_of, rates_of, sizes_of
from stokesgmls._motion.contacts import Contacts
from stokesgmls._motion.dormand_prince import Step, take_step
from stokesgmls._motion.exits import exits_of
from stokesgmls._motion.stages import Stages
from stokesgmls._motion.stops import Ending, Stops
from stokesgmls._motion.timeline import Timeline

# The clouds of two stages differ, and so do their errors. The step's error estimate then holds
# about this share of recovered error × distance moved, however short the step is.
_NOISE = {"polynomial": 0.002, "stokes": 0.015}
_SOLVES_ERROR = 0.2  # in the same units
# The estimate is of the pair's lower order, and so many times the error of the step that is taken.
_OVERSTATED = 7
_LEAST_SHARE = 0.01  # of the tolerance, or no step could cross a jump
_STRETCH = 1.05  # a step may be so much longer, if it then reaches its stop
_CLOSING = 0.1  # no stage may narrow the smallest gap by more than this factor
_MOST_SAMPLES = 200
_MOST_REJECTIONS, _MOST_FAILED_SOLVES = 40, 3


class _TooClose(Exception):
    pass


class Stepper:
    """`result` is the solve at the end of the last step; `size` is the step to try next.

    `results` are the solves of that step's stages. Where a formula jumps at one of its ends, they
    have the value inside the step, and `result` has that of the very instant. `drift` is the
    tracers' part of the step, and `ending` the condition that was met at its end.
    """

    def __init__(
        self, case: Case, stages: Stages, contacts: Contacts, result: Result, size: float | None
    ) -> None:
        assert case.time is not None
        self._settings, self._stages, self._contacts = case.time, stages, contacts
        self._radii, self._noise = contacts.radii[1:], _NOISE[case.discretization.basis]
        self._timeline, self.exits = Timeline(case, self._radii), exits_of(case, contacts)
        self.result, self.results = result, [result]
        self._stops, self._length = Stops(case, contacts), contacts.radii.min()
        self._dimension = case.dimension
        self.ending = self._stops.met(result.time, result.state, _rates(result))
        pace = (contacts.surface_speeds(result.motions) / self._radii).max(initial=0)
        if result.tracers:
            pace = max(
                pace,
                np.nan_to_num(np.linalg.norm(result.tracers.velocities, axis=1)).max()
                / self._length,
            )
        cautious = min(0.3 / pace if pace else math.inf, case.time.end / 10)
        self.size = size or case.time.first_step or cautious

    def advance(self, stop: float, saved_times: Callable[[float], list[float]]) -> tuple[Step, int]:
        """One accepted step that ends by `stop`, and the number rejected before it."""
        start, failed_solves, first = self.result.time, 0, self.result
        if (moment := self._timeline.signals.beside(start, 1)) != start:
            first = self._stages.solve(moment, first.state, tracers_of(first)[0])
        allowed = self._settings.max_step or math.inf
        if self._stages.is_free.any():  # or the stages would overshoot, and be solved in vain
            self.size = self._contacts.closing_time(start, first.state, _rates(first), self.size)
        allowed = min(allowed, self.exits.longest(start, first.state, _rates(first), self.size))
        repeats = 0  # of a good step, so that it ends where a body leaves or a condition is met
        ending: Ending | None = None
        for rejections in range(_MOST_REJECTIONS):
            end = self._end(first, stop, float(min(self.size, allowed)))
            if end - start < 1e-13 * abs(end):
                break
            try:
                step = self._try(first, end, saved_times(end))
            except _TooClose:
                self.size = 0.5 * (end - start)
                continue
            except NotConverged:
                if (failed_solves := failed_solves + 1) == _MOST_FAILED_SOLVES:
                    raise
                self.size = 0.5 * (end - start)
                continue
            if (safe := self._timeline.along_path(start, step.size, step.at)) < step.size:
                allowed = safe
                continue
            error = self._error(step)
            factor = min(max(0.85 * max(error, 1e-9) ** -0.2, 0.2), 1 if rejections else 3)
            if error <= 1 and (leaving := self.exits.first_time(step)) < end:
                stop, repeats = leaving, repeats + 1
                continue
            if error <= 1 and not (ending and ending.time == end):
                ending = self._stops.within(step)
            if error <= 1 and ending and ending.time < end:
                stop, repeats = ending.time, repeats + 1
                continue
            if error <= 1:
                self.ending = ending
                self.size = max(factor * step.size, self.size if factor >= 1 else 0)
                self.result = self.results[-1]
                if self.result.time != end:
                    self.result = self._stages.solve(
                        end, step.last, self.drift.last[:, : self._dimension]
                    )
                return step, rejections - repeats
            self.size = factor * step.size
        raise Touched(
            f"the step has shrunk to {self.size:.3g};"
            f" {self._contacts.describe_smallest(start, self.result.state)}"
        )

    def _end(self, first: Result, stop: float, size: float) -> float:
        """Of a step of about this size, which passes no switch and resolves the formulas."""
        start, timeline = self.result.time, self._timeline
        horizon = min(stop, start + 4 * size)
        if (switch := timeline.signals.next_switch(start, horizon)) < horizon:
            stop = switch
        tried = min(_STRETCH * size, stop - start, self._settings.max_step or math.inf)
        longest = timeline.signals.longest(start, tried)
        longest = timeline.with_patterns(start, longest, first.shapes)
        state, rates = first.state, _rates(first)
        longest = timeline.along_path(start, longest, lambda time: state + (time - start) * rates)
        if longest > (1 - 1e-9) * (stop - start):
            return stop
        # Equal steps up to the stop, so that the last is no sliver.
        size = min(size, longest)
        count = math.ceil((stop - start) / size - 1e-9)
        return start + (size if count > 3 else (stop - start) / count)

    def _try(self, first: Result, end: float, saved_times: list[float]) -> Step:
        contacts, stages, start = self._contacts, self._stages, self.result.time
        least = (
            _CLOSING * gap
            if (gap := contacts.smallest(start, first.state)) < math.inf
            else -math.inf
        )
        closing, self.results = self._timeline.signals.beside(end, -1), [first]

        count, (places, velocities) = len(first.state), tracers_of(first)
        is_interpolated = any(time < end for time in saved_times)

        def rate_at(time: float, rows: Floats, is_last: bool) -> Floats:
            state, tracers = rows[:count], rows[count:, : self._dimension]
            if not contacts.smallest(time, state) > least:
                raise _TooClose
            time = max(first.time, min(time, closing))
            if not (is_last or stages.is_free.any() or len(tracers)):
                return rates_of(state, stages.given(time, state))
            # Only the step's end can be saved, and fields take memory.
            found = stages.solve(time, state, tracers, is_last, is_last or is_interpolated)
            self.results.append(found)
            return _stacked(
                rates_of(state, found.motions),
                found.tracers.velocities if found.tracers else velocities,
            )

        rows, rates = _stacked(first.state, places), _stacked(_rates(first), velocities)
        whole = take_step(rate_at, start, end, rows, rates)
        step, self.drift = whole.of(slice(count)), whole.of(slice(count, None))
        # Between two stages a small body could pass right through another.
        speeds = contacts.surface_speeds(step.rates) + contacts.sliding(start)
        travel = step.size * (speeds / self._radii).max(initial=0)
        between = np.linspace(step.start, end, min(math.ceil(8 * travel), _MOST_SAMPLES) + 3)[1:-1]
        for time in (*between, *saved_times):
            if not contacts.smallest(time, step.at(time)) > least:
                raise _TooClose
        return step

    def _error(self, step: Step) -> float:
        """Over what is allowed. Positions count in radii, angles in radians, and gaps in widths.

        Tracers count in the smallest radius, or in that of the wall.
        """
        tolerance, error = self._settings.tolerance, step.error
        of_solves = min(self.results[-1].error, 1)
        recovered = of_solves * self._stages.is_free.any(axis=1)
        slips = np.array([result.slips for result in self.results])
        travel = step.size * self._contacts.surface_speeds(slips).max(initial=0) / self._radii
        turn = step.size * sizes_of(slips)[1].max(initial=0)
        # The errors of all steps add up. But there is no gain in beating those of the solves.
        share = min(max(_OVERSTATED * step.size / self._settings.end, _LEAST_SHARE), 1)
        understated = self._timeline.understatement(step.start, step.end)

        def allowed(moved: Floats, recovered: ArrayLike = recovered) -> Floats:
            doubt = np.multiply(recovered, moved)
            in_sum = min(share, 1 / understated) * tolerance + _SOLVES_ERROR / understated * doubt
            return np.minimum(tolerance + self._noise * doubt, in_sum)

        shifts = sizes_of(error)[0] / self._radii / allowed(travel)
        turns = sizes_of(error)[1] / allowed(3 * turn + 0.05 * travel)
        gaps, others = (
            self._contacts.narrow(step.end, own) for own in (step.last, step.last - error)
        )
        drifts = [abs(others[pair] / gaps[pair] - 1) for pair in gaps.keys() & others.keys()]
        allowed_drift = 30 * tolerance + 3 * self._noise * recovered.max(initial=0)
        strays, carried = (
            np.nan_to_num(sizes_of(rows)[0]).max(initial=0) / self._length
            for rows in (self.drift.error, self.drift.last - self.drift.first)
        )
        strays /= allowed(carried, of_solves)
        return float(np.max([*shifts, *turns, *np.divide(drifts, allowed_drift), strays]))


def tracers_of(result: Result) -> tuple[Floats, Floats]:
    """The places and velocities from which they go on."""
    if result.tracers is None:
        none = np.empty((0, dimension_of(result.motions)))
        return none, none
    places, velocities, have_left = result.tracers
    return np.where(have_left[:, None], np.nan, places), velocities


def _rates(result: Result) -> Floats:
    return rates_of(result.state, result.motions)


def _stacked(bodies: Floats, tracers: Floats) -> Floats:
    return np.vstack([bodies, np.pad(tracers, [(0, 0), (0, bodies.shape[1] - tracers.shape[1])])])
