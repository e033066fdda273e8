"""One step of Dormand and Prince's 5(4) pair, with SciPy's coefficients.

SciPy's own driver cannot refuse a stage, allow for noise or be checkpointed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import RK45

from stokesgmls._compiled import Floats

_POWERS = np.arange(1, 5)


@dataclass(frozen=True)
class Step:
    start: float
    end: float
    first: Floats
    last: Floats
    rates: Floats  # at the seven stages; the seventh is at `last`

    @property
    def size(self) -> float:
        return self.end - self.start

    @property
    def error(self) -> Floats:
        return self.size * np.tensordot(RK45.E, self.rates, 1)

    @property
    def before_last(self) -> Floats:
        """The state of the sixth stage, which is at the step's end too."""
        return self.first + self.size * np.tensordot(RK45.A[5, :5], self.rates[:5], 1)

    def of(self, rows: slice) -> "Step":
        return replace(
            self, first=self.first[rows], last=self.last[rows], rates=self.rates[:, rows]
        )

    def at(self, time: float) -> Floats:
        """The state, from the dense output."""
        if time == self.end:
            return self.last
        weights = RK45.P @ ((time - self.start) / self.size) ** _POWERS
        return self.first + self.size * np.tensordot(weights, self.rates, 1)

    def between(self, values: Floats, time: float) -> Floats:
        """Anything that is known at the stages, as the rate of its own integral."""
        share = (time - self.start) / self.size
        return np.tensordot(RK45.P @ (_POWERS * share ** (_POWERS - 1)), values, 1)

    def doubt(self, values: Floats, scale: Floats) -> Floats:
        """The error of that cubic: the next term, if its terms fall as a sine's of this size do."""
        cubic = 0.2 * np.abs(np.tensordot(RK45.P[:, 3], values, 1))
        return np.asarray(0.5 * cubic * np.cbrt(cubic / scale))


def take_step(
    rate_at: Callable[[float, Floats, bool], Floats],
    start: float,
    end: float,
    state: Floats,
    rate: Floats,
) -> Step:
    """`rate_at` is also told whether its stage is the step's end."""
    size, rates = end - start, np.zeros((7, *state.shape))
    rates[0] = rate
    for stage in range(1, 6):
        trial = state + size * np.tensordot(RK45.A[stage, :stage], rates[:stage], 1)
        rates[stage] = rate_at(min(start + RK45.C[stage] * size, end), trial, False)
    last = state + size * np.tensordot(RK45.B, rates[:6], 1)
    rates[6] = rate_at(end, last, True)
    return Step(start, end, state, last, rates)
