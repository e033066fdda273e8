"""The parts of formulas that depend on time alone: when they switch, and how fast they vary."""

import math

import numpy as np

from stokesgmls._case.enclosure import SWITCHES_ONLY, enclose
from stokesgmls._case.formula import Formula
from stokesgmls._case.ranges import Range, linear
from stokesgmls._case.terms import signals_of, terms_of
from stokesgmls._compiled import Floats

INSTANT = 1e-12  # of the run: switches closer than this are one
_SLACK = 1.0  # the radians of a sine in one step
_NEGLIGIBLE = 1e-4  # of a signal's peak
_SHORTER = 2.0 ** -np.arange(0, 34, 0.125)
_MOST_LOOKS = 400


class Signals:
    def __init__(self, formulas: set[Formula], end: float) -> None:
        self._end, self.instant = end, INSTANT * end
        parts = {part for formula in formulas for part in signals_of(formula)[0]}
        terms = {term for part in parts for term in terms_of(part) if term.uses("t")}
        self._peaks = {term: self._peak(term) for term in terms}

    def _peak(self, signal: Formula) -> float:
        edges = np.linspace(0, self._end, 1025)
        bound = np.max(_over(signal, edges[:-1], edges[1:], _SLACK).size)
        sampled = np.nan_to_num(np.abs(signal.unchecked(t=edges * 0.99937)), posinf=0).max()
        # Beside a pole that cancels, as in sin(t)/t, the bound says nothing.
        return float(bound if bound < 1e100 or not sampled else sampled)

    def beside(self, time: float, side: int) -> float:
        """A moment just before or after `time`, if a signal jumps there; otherwise `time`."""
        moment = time + side * self.instant
        for signal, peak in self._peaks.items():
            changes = np.abs(np.diff(signal.unchecked(t=[time, moment, 2 * moment - time])))
            if changes[0] > 4 * changes[1] + INSTANT * peak:
                return moment
        return time

    def longest(self, start: float, size: float) -> float:
        """The longest step up to `size` that resolves every signal. It holds no switch."""
        sizes = size * _SHORTER
        sizes = sizes[sizes >= min(1e3 * self.instant, size)]
        is_resolved = np.ones(len(sizes), dtype=bool)
        margin = min(self.instant, size / 2)
        for signal, peak in self._peaks.items():
            hidden = _over(signal, start + margin, start + sizes - margin, _SLACK).hidden
            is_resolved &= hidden <= _NEGLIGIBLE * peak
        return float(sizes[is_resolved].max(initial=sizes[-1]))

    def has_tail(self, start: float, end: float) -> bool:
        """Whether the step holds a change that is faint, and too fast for its stages."""
        margin = min(self.instant, (end - start) / 2)
        ends = start + margin, np.array([end - margin])
        found = ((_over(signal, *ends, _SLACK), peak) for signal, peak in self._peaks.items())
        return any(np.any(bounds.hidden > INSTANT * peak) for bounds, peak in found)

    def next_switch(self, start: float, until: float) -> float:
        """The first jump or kink between the two, or else `until`."""
        for signal in self._peaks:
            until = self._first_switch(signal, start + self.instant, until)
        return until

    def _first_switch(self, signal: Formula, start: float, until: float) -> float:
        pending, precision = [(start, until - self.instant)], self.instant / 16
        for _ in range(_MOST_LOOKS):
            if not pending or pending[-1][1] <= pending[-1][0]:
                return until
            low, high = pending.pop()
            edges = np.linspace(low, high, 65)
            hidden = _over(signal, edges[:-1], edges[1:], SWITCHES_ONLY).hidden
            wild = np.flatnonzero(np.broadcast_to(hidden, 64))
            if high - low > 64 * precision:
                pending += [(edges[k], edges[k + 1]) for k in wild[::-1]]
            elif len(wild) == 64:  # the two sides of the switch differ by round-off alone
                skipped = low + 1e5 * self.instant
                pending = [(max(a, skipped), b) for a, b in pending if b > skipped]
            elif len(wild):
                return _roundest(edges[wild[0]], 2 * precision)
        return max(pending[-1][0], min(start + 1e5 * self.instant, until)) if pending else until


def _over(signal: Formula, start: Floats | float, end: Floats, slack: float) -> Range:
    span = linear((start + end) / 2, (end - start)[None] / 2)
    return enclose(signal, slack, t=span._replace(low=start, high=end))


def _roundest(value: float, within: float) -> float:
    """So that a switch at 0.43 and a saved time of 0.43 are the same number."""
    rounded = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    return next(
        number for number in rounded if math.isclose(number, value, abs_tol=within, rel_tol=0)
    )
