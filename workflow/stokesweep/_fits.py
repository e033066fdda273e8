"""Least-squares laws with 95% intervals. Campaigns and `stokesweep fit` share them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

CONFIDENCE = 0.95


class CannotFit(ValueError):
    """The message says what the points lack."""


@dataclass(frozen=True)
class Line:
    slope: float
    intercept: float
    interval: list[float] | None  # of the slope; two points leave no residual to judge it by
    r_squared: float


def student(degrees_of_freedom: ArrayLike) -> Any:
    """The half-width of an interval, in standard errors."""
    return stdtrit(degrees_of_freedom, (1 + CONFIDENCE) / 2)


def fit_line(x: NDArray[Any], y: NDArray[Any]) -> Line:
    if len(np.unique(x)) < 2:
        raise CannotFit("a fit needs at least two different values of x")
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    misfit = float(np.sum((dy - slope * dx) ** 2))
    interval = None
    if (freedom := len(x) - 2) > 0:
        half = float(student(freedom) * np.sqrt(misfit / freedom / (dx @ dx)))
        interval = [slope - half, slope + half]
    r_squared = 1 - misfit / float(dy @ dy) if dy.any() else 1.0
    return Line(slope, float(y.mean() - slope * x.mean()), interval, r_squared)


def fit_power(x: ArrayLike, y: ArrayLike) -> dict[str, Any]:
    """y = prefactor · x^exponent, by regression of the logarithms."""
    x, y = _positive(x, y)
    line = fit_line(np.log(x), np.log(y))
    return {
        "exponent": line.slope,
        "interval": line.interval,
        "prefactor": float(np.exp(np.clip(line.intercept, -700, 700))),
        "r_squared": line.r_squared,
        "points": len(x),
    }


def fit_amdahl(cores: ArrayLike, times: ArrayLike) -> dict[str, Any]:
    """The parallel fraction w of the time on the fewest cores, N₀.

    It is the slope of 1/S against N₀/N. The intercept is left free, as in the paper, because the
    time on N₀ cores is no more exact than the others.
    """
    cores, times = _positive(cores, times)
    counts = np.unique(cores)
    if len(counts) < 2:
        raise CannotFit("Amdahl's law needs times on at least two different numbers of cores")
    baseline = times[cores == counts[0]].mean()
    share, slowness = counts[0] / cores, times / baseline
    line = fit_line(share, slowness)
    left_out = []
    for count in counts if len(counts) > 2 else ():
        kept = cores != count
        others = fit_line(share[kept], slowness[kept])
        predicted = others.intercept + others.slope * counts[0] / count
        error = float(predicted / slowness[~kept].mean() - 1)
        left_out.append({"cores": float(count), "relative_error_of_time": error})
    return {
        "parallel_fraction": line.slope,
        "interval": line.interval,
        "intercept": line.intercept,
        "baseline_cores": float(counts[0]),
        "r_squared": line.r_squared,
        "points": len(cores),
        "tested": bool(left_out),
        "left_out": left_out,
        "note": _amdahl_note(line.slope, left_out),
    }


def _amdahl_note(fraction: float, left_out: list[dict[str, float]]) -> str:
    note = "The fit is untested: the law passes through any two core counts."
    if left_out:
        worst = max(abs(test["relative_error_of_time"]) for test in left_out)
        note = f"Fitted without it, the law predicts each core count's time to within {worst:.1%}."
    if not 0 <= fraction <= 1:
        note += " The fraction lies outside 0 to 1, so these times do not follow Amdahl's law."
    return note


def _positive(x: ArrayLike, y: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if not (np.all(x > 0) and np.all(y > 0) and np.isfinite([x, y]).all()):
        raise CannotFit("this law needs values that are all positive")
    return x, y
