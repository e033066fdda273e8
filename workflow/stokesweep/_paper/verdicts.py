"""The verdicts, and how a fitted figure earns one."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

REPRODUCED, BETTER, DIFFERS, INCONCLUSIVE = "reproduced", "better", "differs", "inconclusive"
NOT_COMPARABLE, MORE_CORES, NOT_MEASURED = "not comparable", "needs more cores", "not measured"


class Finding(NamedTuple):
    measured: str
    verdict: str
    why: str = ""

    def noting(self, remark: str, applies: bool = True) -> "Finding":
        return self._replace(why="; ".join(filter(None, [self.why, remark]))) if applies else self


class Estimate(NamedTuple):
    value: float
    half_width: float  # of the 95% interval; infinite for a fit through two points

    @classmethod
    def of(cls, fit: dict[str, Any], key: str, factor: float = 1) -> "Estimate":
        half_width = fit["interval"][1] - fit[key] if fit["interval"] else math.inf
        return cls(factor * fit[key], abs(factor) * half_width)

    def __str__(self) -> str:
        return f"{self.value:z.2f}" + f" ± {self.half_width:.2f}" * (self.half_width < math.inf)


def compare(measured: str, estimates: Iterable[Estimate], paper: float, margin: float) -> Finding:
    """Too high a figure differs as much as too low a one, and the worst estimate decides."""
    misses = [(abs(value - paper), half_width) for value, half_width in estimates]
    rule = f"{paper:g} ± {margin:g} would count as the same"
    # A wide interval still refutes the claim if all of it lies outside the margin.
    if any(miss - (half if half > margin else 0) > margin for miss, half in misses):
        return Finding(measured, DIFFERS, rule)
    if any(half > margin for _, half in misses):
        return Finding(measured, INCONCLUSIVE, f"{rule}, and the 95% interval is wider")
    return Finding(measured, REPRODUCED)


def require(measured: str, holds: bool, otherwise: str) -> Finding:
    return Finding(measured, REPRODUCED) if holds else Finding(measured, DIFFERS, otherwise)
