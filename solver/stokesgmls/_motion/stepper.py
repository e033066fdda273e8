"""The choice of steps: accurate as far as the solves allow, and with no bodies ever overlapping."""

import math
from collections.abc import Callable

import numpy as np

from stokesgmls._adapt.result import Result
from stokesgmls._case.model import Time
from stokesgmls._compiled import Floats
from stokesgmls._errors import NotConverged, Touched
from stokesgmls._motion.contacts import Contacts
from stokesgmls._motion.dormand_prince import Step, take_step
from stokesgmls._motion.stages import Stages

# The clouds of two stages differ, and so do their errors. The step's error estimate then holds
# about this share of recovered error × distance moved, however short the step is.
_NOISE = 0.002
_CLOSING = 0.1  # no stage may narrow the smallest gap by more than this factor
_MOST_SAMPLES = 200
_MOST_REJECTIONS, _MOST_FAILED_SOLVES = 40, 3


class _TooClose(Exception):
    pass


class Stepper:
    """`result` is the solve at the end of the last step; `size` is the step to try next."""

    def __init__(
        self, settings: Time, stages: Stages, contacts: Contacts, result: Result, size: float | None
    ) -> None:
        self._settings, self._stages, self._contacts = settings, stages, contacts
        self._radii = contacts.radii[1:]
        self.result, self._trial = result, result
        pace = (self._surface_speeds(result.motions) / self._radii).max(initial=0)
        cautious = min(0.3 / pace if pace else math.inf, settings.end / 10)
        self.size = size or settings.first_step or cautious

    def advance(
        self, stop: float, longest: float, saved_times: Callable[[float], list[float]]
    ) -> tuple[Step, int]:
        """One accepted step that ends by `stop`, and the number rejected before it."""
        start, failed_solves = self.result.time, 0
        for rejections in range(_MOST_REJECTIONS):
            size = float(min(self.size, longest))
            # Equal steps up to the stop, so that the last is no sliver.
            count = math.ceil((stop - start) / size - 0.05)
            end = stop if count <= 1 else start + (size if count > 3 else (stop - start) / count)
            if end - start < 1e-13 * abs(end):
                break
            try:
                step = self._try(end, saved_times(end))
            except _TooClose:
                self.size = 0.5 * (end - start)
                continue
            except NotConverged:
                if (failed_solves := failed_solves + 1) == _MOST_FAILED_SOLVES:
                    raise
                self.size = 0.5 * (end - start)
                continue
            error = self._error(step)
            factor = min(max(0.85 * max(error, 1e-9) ** -0.2, 0.2), 1 if rejections else 3)
            if error <= 1:
                self.size = max(factor * step.size, self.size if factor >= 1 else 0)
                self.result = self._trial
                return step, rejections
            self.size = factor * step.size
        raise Touched(
            f"the step has shrunk to {self.size:.3g};"
            f" {self._contacts.describe_smallest(self.result.state)}"
        )

    def _try(self, end: float, saved_times: list[float]) -> Step:
        contacts, stages, first = self._contacts, self._stages, self.result.state
        least = _CLOSING * contacts.smallest(first) if len(first) else -math.inf

        def rate_at(time: float, state: Floats, is_last: bool) -> Floats:
            if not contacts.smallest(state) > least:
                raise _TooClose
            if not is_last and not stages.is_free.any():
                return stages.prescribed(time, state)
            self._trial = stages.solve(time, state)
            return self._trial.motions

        step = take_step(rate_at, self.result.time, end, first, self.result.motions)
        # Between two stages a small body could pass right through another.
        travel = step.size * (self._surface_speeds(step.rates) / self._radii).max(initial=0)
        between = np.linspace(step.start, end, min(math.ceil(8 * travel), _MOST_SAMPLES) + 3)[1:-1]
        for time in (*between, *saved_times):
            if not contacts.smallest(step.at(time)[0]) > least:
                raise _TooClose
        return step

    def _error(self, step: Step) -> float:
        """Over what is allowed. Positions count in radii, angles in radians, and gaps in widths."""
        tolerance, error = self._settings.tolerance, step.error
        noise = _NOISE * min(self._trial.error, 1) * self._stages.is_free
        travel = step.size * self._surface_speeds(step.rates).max(initial=0) / self._radii
        turn = step.size * np.abs(step.rates[..., 2]).max(initial=0)
        shifts = np.hypot(error[:, 0], error[:, 1]) / self._radii / (tolerance + noise * travel)
        turns = np.abs(error[:, 2]) / (tolerance + noise * (3 * turn + 0.05 * travel))
        gaps, others = self._contacts.narrow(step.last), self._contacts.narrow(step.last - error)
        drifts = [abs(others[pair] / gaps[pair] - 1) for pair in gaps.keys() & others.keys()]
        allowed_drift = 30 * tolerance + 3 * noise.max(initial=0)
        return float(
            max(shifts.max(initial=0), turns.max(initial=0), max(drifts, default=0) / allowed_drift)
        )

    def _surface_speeds(self, rates: Floats) -> Floats:
        return np.asarray(
            np.hypot(rates[..., 0], rates[..., 1]) + np.abs(rates[..., 2]) * self._radii
        )
