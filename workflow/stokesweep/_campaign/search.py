"""Where one search looks next, and what it has found: a function of its readings alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from stokesgmls._face.inputs import Place
from stokesweep._campaign.values import listed, tidy

# The column's value at each value of the key that was tried, or why it has none.
Readings = Mapping[float, float | str]

_AIMS = ("column", "least", "greatest")
_GOLDEN = (3 - math.sqrt(5)) / 2
_FIRST_COUNT, _DEFAULT_SHARE, _LEAST_SHARE = 5, 0.01, 1e-9


@dataclass(frozen=True)
class Verdict:
    status: str  # seeking, found, no_crossing, at_end, flat or failed
    cause: str = ""
    bracket: tuple[float, float] | None = None
    value: float | None = None
    extreme: float | None = None  # the column's least or greatest
    wanted: tuple[float, ...] = ()


@dataclass(frozen=True)
class Goal:
    key: str
    aim: str  # the key of `seek` that names the column
    column: str
    target: float | None
    first: tuple[float, ...]  # from `from` to `to`
    is_logarithmic: bool
    tolerance: float  # on the scale of `_along`
    per_round: int

    def judge(self, readings: Readings) -> Verdict:
        if not readings:
            return Verdict("seeking", wanted=self.first)
        tried = sorted(readings, reverse=self.first[0] > self.first[-1])
        # A crossing that comes before any failure is the first, whatever follows.
        known = {x: y for x in tried if not isinstance(y := readings[x], str)}
        failures = [f"at {self.key} = {x:.10g}: {readings[x]}" for x in tried if x not in known]
        if self.target is None:
            return Verdict("failed", failures[0]) if failures else self._extreme(known)
        sound = tried[: next((k for k, x in enumerate(tried) if x not in known), None)]
        verdict = self._crossing({x: known[x] - self.target for x in sound})
        if verdict or failures:
            return verdict or Verdict("failed", failures[0])
        span = f"{min(known.values()):.6g} to {max(known.values()):.6g}"
        cause = f"{self.column} does not cross {self.target:g}; the values tried give {span}"
        return Verdict("no_crossing", cause)

    def _crossing(self, excess: dict[float, float]) -> Verdict | None:
        """A value on the target counts as not past it, so that the end of a plateau is found."""
        side = next((math.copysign(1, y) for y in excess.values() if y), 0)
        starts_on_it = next(iter(excess.values()), None) == 0
        is_past = {x: y != 0 if starts_on_it else y * side < 0 for x, y in excess.items()}
        if side and not any(is_past.values()):  # it may just reach the target
            is_past = {x: y == 0 for x, y in excess.items()}
        passes = [(a, b) for a, b in pairwise(excess) if is_past[a] != is_past[b]]
        if not passes:
            return None
        (a, b), bracket = passes[0], (min(passes[0]), max(passes[0]))
        if self._width(a, b) > self.tolerance:
            return Verdict("seeking", bracket=bracket, wanted=self._spread(a, b, self.per_round))
        cause = f"the first of at least {len(passes)} crossings" * (len(passes) > 1)
        value = a + (b - a) * excess[a] / (excess[a] - excess[b])
        return Verdict("found", cause, bracket, tidy(value))

    def _extreme(self, known: dict[float, float]) -> Verdict:
        tried = sorted(known)
        best = (min if self.aim == "least" else max)(tried, key=known.__getitem__)
        k = tried.index(best)
        low, high = tried[max(k - 1, 0)], tried[min(k + 1, len(tried) - 1)]
        if (width := self._width(low, high)) > self.tolerance:
            below = self._width(low, best) / width
            if self.per_round == 1:
                wanted: tuple[float, ...] = (self._at(best, low if below > 0.5 else high, _GOLDEN),)
            else:
                count = round(below * self.per_round)
                wanted = self._spread(low, best, count)
                wanted += self._spread(best, high, self.per_round - count)
            return Verdict("seeking", bracket=(low, high), wanted=wanted)
        ties = [x for x in tried if known[x] == known[best]]
        if len(ties) > 2 and self._width(ties[0], ties[-1]) > self.tolerance:
            span = f"{ties[0]:.10g} and at {ties[-1]:.10g}"
            return Verdict("flat", f"{self.column} is equally {self.aim} at {span}")
        if best in (low, high):
            end = f"the end of the range, {self.key} = {best:.10g}"
            return Verdict("at_end", f"{self.column} is {self.aim} at {end}")
        return Verdict("found", "", (low, high), best, known[best])

    def _along(self, x: float) -> float:
        return math.log(x) if self.is_logarithmic else x

    def _width(self, a: float, b: float) -> float:
        """Less round-off, so that a bracket as wide as the tolerance meets it."""
        return abs(self._along(b) - self._along(a)) * (1 - 1e-9)

    def _at(self, a: float, b: float, share: float) -> float:
        x = self._along(a) + share * (self._along(b) - self._along(a))
        return tidy(float(f"{math.exp(x) if self.is_logarithmic else x:.13g}"))

    def _spread(self, a: float, b: float, count: int) -> tuple[float, ...]:
        return tuple(self._at(a, b, (k + 1) / (count + 1)) for k in range(count))


def read_goal(given: Mapping[str, Any], place: Place) -> Goal:
    aims = [aim for aim in _AIMS if aim in given]
    if len(aims) != 1 or ("crosses" in given) != (aims == ["column"]):
        raise place.error("needs 'column' with 'crosses', or else 'least' or 'greatest'")
    if given["from"] == given["to"]:
        raise (place / "to").error("must differ from 'from'")
    first = listed({"count": _FIRST_COUNT} | dict(given), place)
    is_logarithmic = given.get("log", False)
    ends = [math.log(given[end]) if is_logarithmic else given[end] for end in ("from", "to")]
    tolerance = given.get("tolerance", _DEFAULT_SHARE * abs(ends[1] - ends[0]))
    if tolerance < (least := _LEAST_SHARE * (1 if is_logarithmic else max(map(abs, ends)))):
        raise (place / "tolerance").error(
            f"must be at least {least:.3g}, or round-off would decide"
        )
    sought = given["key"], aims[0], given[aims[0]], given.get("crosses")
    return Goal(*sought, tuple(first), is_logarithmic, tolerance, given.get("per_round", 1))
