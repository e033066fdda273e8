"""How far a periodic cell has been sheared: the integral of its rate."""

import bisect

from stokesgmls._case.formula import Formula
from stokesgmls._geometry.quadrature import gauss_rule
from stokesgmls._motion.signals import Signals

_SHARES, _WEIGHTS = (part.ravel() for part in gauss_rule(16, 1))
_FEWEST = 16  # stretches in a run


class Strain:
    """A function of the time alone, so that a resumed run finds the cell as it was left."""

    def __init__(self, rate: Formula | None, end: float) -> None:
        self._rate, self._end = rate or Formula(0.0), end
        self._signals = Signals({self._rate}, end)
        self._times, self._strains = [0.0], [0.0]

    def rate(self, time: float) -> float:
        return float(self._rate(t=time))

    def __call__(self, time: float) -> float:
        if self._rate.constant is not None:
            return self._rate.constant * time
        if time <= 0:  # where the formula may have no value
            return self.rate(0.0) * time
        while (start := self._times[-1]) < min(time, self._end):
            stop = self._signals.next_switch(start, min(start + self._end / _FEWEST, self._end))
            size = self._signals.longest(start, stop - start)
            self._times.append(stop if size >= stop - start else start + size)
            self._strains.append(self._strains[-1] + self._between(start, self._times[-1]))
        k = bisect.bisect_right(self._times, time) - 1
        return self._strains[k] + self._between(self._times[k], time)

    def _between(self, start: float, end: float) -> float:
        return (end - start) * float(_WEIGHTS @ self._rate(t=start + (end - start) * _SHARES))
