"""Whether a column holds times, or speed-ups and rates, which are their inverses."""

import re

import numpy as np
from numpy.typing import NDArray

_SIMULATED = r"fs|ps|ns|tau"  # no wall time is counted in these, where the other unit is longer
_UNIT = (
    r"ns|[uµμm]s|s|m?secs?|(milli|micro|nano)?seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|"
    r"years?|sekunden?|secondes?|segundos?"
)
_TIME = (
    r"t|(run|wall|cpu|real)?times?|wall(clock)?|elapsed(raw)?|duration|latency|(lauf)?zeit|temps|"
    r"tiempo"
)
_RATE = (
    r"(bit|frame)?rate|\w*(flops|lups|hz)|speed|performance|perf|bandwidth|frequency|[fstqri]ps|"
    r"[kmgi]?ops|[kmg]bps|sypd|inverse|reciprocal|durchsatz|leistung"
)
_HINT_OF_TIME = r"time|sec|wall|elapsed|duration|total|minutes|hours|^t(_|$)|\W_?m?s\W?$"
_CORES = r"cores?|cpus?|ranks?|procs?|process(or)?|threads?|nodes?|gpus?|tasks?"
_SUMMED = rf"cpu ?time( raw)?|total ?cpu|(user|system) ?cpu|({_CORES}) ({_UNIT})"


class Unclear(ValueError):
    """The message says why neither meaning is plain."""


def is_timing(heading: str) -> bool:
    return _by_heading(heading) is not None


def meaning(
    heading: str, cores: NDArray[np.float64], values: NDArray[np.float64], is_clock: bool
) -> str:
    """'time', 'speedup' or 'rate'. A heading is believed unless the values speak against it."""
    words = _spaced(heading)
    if re.search(r"speed ?up|throughput", words) and not _has(words, rf"(/|per) ({_CORES})"):
        return "speedup"
    if len(np.unique(cores)) < 2:
        return "time"
    first, last = values[cores == cores.min()].mean(), values[cores == cores.max()].mean()
    rises = last > first
    named = "time" if is_clock else _by_heading(heading)
    if _has(words, _SUMMED) and last >= 0.9 * first:
        raise Unclear("seems to be summed over the cores, where the law needs the elapsed time")
    if _has(words, "efficiency|eff") or (named != "time" and _has(words, rf"(/|per) ({_CORES})")):
        raise Unclear("seems to be a figure for each core, which is neither a time nor a speed-up")
    if named == "rate" and last < first:
        raise Unclear("sounds like a rate, but falls as cores are added")
    if named == "time" and rises and not is_clock and not _is_plain_time(heading):
        named = None
    if named:
        return named
    if not rises:
        return "time"
    if first in (1, cores.min()) and not re.search(_HINT_OF_TIME, heading.casefold()):
        return "speedup"
    raise Unclear("is not plainly a time, a speed-up or a rate")


def _is_plain_time(heading: str) -> bool:
    """Unlike 'S', 'steps_sec', 'T1/TN' or 'time/day', which may all rise as they should."""
    words = _spaced(heading)
    in_brackets = re.search(rf"[(\[]({_UNIT})[)\]]", heading.casefold())
    is_named = (
        in_brackets
        or _has(words, f"{_TIME}|seconds|minutes|hours")
        or words in ("sec", "secs", "ms")
    )
    return bool(is_named) and not _has(words, "/|per|ratio|steps|iterations")


def _spaced(heading: str) -> str:
    """Its words and slashes, in lower case."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading).casefold()
    text = re.sub(r"(?<![a-z])(s|sec|min|h|d|day) ?(\^|\*\*)?[({]?(-1|⁻¹)(?!\d)", r" per \1", text)
    return " ".join(re.findall(r"[^\W\d_]+|/|\b1(?= ?/)", text))


def _has(words: str, pattern: str) -> bool:
    return bool(re.search(rf"(^| )({pattern})( |$)", words))


def _by_heading(heading: str) -> str | None:
    words = _spaced(heading).replace("time step", "step")
    above, per, below = [*re.split(r"(?:^| )(/|per)(?: |$)", words, maxsplit=1), "", ""][:3]
    if re.match(rf"((sim|simulated|model|cpu) )?({_UNIT}|{_TIME}|{_SIMULATED})( |$)", below):
        if _has(above, f"{_SIMULATED}|[uµμ]s|sim|simulated") and not _has(below, _SIMULATED):
            return "rate"
        if _has(below, f"{_SIMULATED}|sim|simulated|model") and _has(above, f"{_UNIT}|{_TIME}"):
            return "time"
        if _has(above, _UNIT):
            return None
        return "time" if per == "/" and _has(above, f"({_TIME}|total)$") else "rate"
    if _has(above, "inverse|reciprocal"):
        return "rate"
    if _has(above, f"{_UNIT}|{_TIME}") and not _has(above, "[kmgt]?(flops|hz)|rate"):
        return "time"
    return "rate" if _has(above, _RATE) else None
