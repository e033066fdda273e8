"""The values that ranges and samples stand for, and the names by which tables show values."""

import json
import math
import random
from collections.abc import Mapping
from typing import Any

from stokesgmls._face.inputs import Place

MAX_RUNS = 100_000
Label = int | float | str | None


def tidy(number: float) -> int | float:
    """Without round-off, so that 0.1 + 0.2 names the same run as 0.3."""
    number = float(f"{number:.14g}")
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def label(value: Any) -> Label:
    if isinstance(value, (bool, list, dict)):
        return json.dumps(value, sort_keys=True, ensure_ascii=False)
    return value if not isinstance(value, float) or math.isfinite(value) else str(value)


def listed(values: list[Any] | Mapping[str, Any], place: Place) -> list[Any]:
    """A list as it is, or the values of a range."""
    if isinstance(values, list):
        return values
    if ("count" in values) == ("step" in values):
        raise place.error("a range needs either 'count' or 'step', and not both")
    first, last = _ends(values, place)
    if "count" in values:
        count = values["count"]
        step = (last - first) / max(count - 1, 1)
    else:
        if values.get("log") and values["step"] <= 1:
            raise (place / "step").error("is a ratio in a logarithmic range, so must exceed 1")
        size = math.log(values["step"]) if values.get("log") else values["step"]
        count = math.floor(abs(last - first) / size + 1e-9) + 1
        step = math.copysign(size, last - first)
    if count > MAX_RUNS:
        raise place.error(f"has {count:.3g} values, beyond the limit of {MAX_RUNS:,} runs")
    if values.get("log"):
        return [tidy(float(f"{math.exp(first + k * step):.12g}")) for k in range(count)]
    digits = 13 - math.floor(math.log10(max(abs(first), abs(last)) or 1))
    return [tidy(round(first + k * step, digits)) for k in range(count)]


def latin_hypercube(
    key: str, ends: Mapping[str, Any], count: int, seed: int, place: Place
) -> list[float]:
    """One value in each of `count` equal strata, shuffled.

    Each key has its own stream, so the order of the keys does not matter. Only `random()` is used,
    because Python promises that its sequence never changes.
    """
    first, last = _ends(ends, place)
    stream = random.Random(f"{seed} {key}")
    strata = sorted(range(count), key=lambda _: stream.random())
    values = [first + (last - first) * (stratum + stream.random()) / count for stratum in strata]
    return [float(f"{math.exp(value) if ends.get('log') else value:.12g}") for value in values]


def _ends(ends: Mapping[str, Any], place: Place) -> tuple[float, float]:
    if not ends.get("log"):
        return ends["from"], ends["to"]
    if min(ends["from"], ends["to"]) <= 0:
        raise place.error("both ends of a logarithmic range must be positive")
    return math.log(ends["from"]), math.log(ends["to"])
