"""Lengths of time as schedulers, shells and spreadsheets print them."""

import re

from stokesgmls._input.numerals import readings

_SECONDS_IN = {
    name: seconds
    for names, seconds in {
        "ns": 1e-9,
        "us µs μs": 1e-6,
        "ms msec": 1e-3,
        "s sec secs second seconds": 1.0,
        "m min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": 86400.0,
    }.items()
    for name in names.split()
}
_CLOCK = re.compile(r"(?:(\d+)(?:-| days?,? ))?(\d+):([0-5]?\d)(?::([0-5]?\d))?(?:[.,](\d+))?")
_PART = re.compile(r"(\d[\d.,]*(?:[eE][-+]?\d+)?) ?([a-zµμ]+) ?")


def read_duration(text: str) -> float | None:
    """The seconds in '1-02:03:04', '03:04.5' or '3m4.5s'. A bare number is no duration."""
    if clock := _CLOCK.fullmatch(text):
        days, *fields, fraction = clock.groups()
        counts = [float(field) for field in fields if field]
        # As in Slurm, two fields are minutes and seconds, unless days come before them.
        units = (3600, 60, 1) if days or len(counts) == 3 else (60, 1)
        counts[-1] += float(f"0.{fraction or 0}")
        return 86400 * float(days or 0) + sum(n * u for n, u in zip(counts, units, strict=False))
    parts = _PART.findall(text) if len(text) < 60 and not _PART.sub("", text) else []
    seconds = 0.0
    for numeral, unit in parts:
        point, comma = readings(numeral)
        # '1,250 s' may be either; but after minutes, seconds have no thousands.
        if "," in numeral and comma is not None and (point is None or len(parts) > 1):
            point = comma
        elif comma is not None and "," in numeral:
            return None
        if point is None or unit not in _SECONDS_IN:
            return None
        seconds += point * _SECONDS_IN[unit]
    return seconds if parts else None
