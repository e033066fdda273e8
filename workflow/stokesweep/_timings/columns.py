"""The values of a column, which may be numbers, clock times or Slurm's sizes."""

import re
from typing import NamedTuple

from stokesgmls._face import shown
from stokesgmls._face.inputs import Table, read_duration
from stokesweep._timings.steps import is_accounting

_SIZE = re.compile(r"(\d+(?:\.\d+)?)([KMGTP])")


class Column(NamedTuple):
    values: list[float]
    is_clock: bool  # the cells were lengths of time, and the values are in seconds


def read_column(table: Table, column: str, *, positive: bool = True) -> Column:
    texts = table.texts(column)
    durations = [read_duration(text) for text in texts]
    is_clock = any(seconds is not None for seconds in durations)
    values = []
    for row, (text, value) in enumerate(zip(texts, durations, strict=True)):
        if text.endswith("+"):
            cause = f"{shown(text)} is cut short; run sacct with --parsable2"
            raise table.error(row, column, cause)
        if is_clock and value is None:
            other = next(
                t for t, seconds in zip(texts, durations, strict=True) if seconds is not None
            )
            raise table.error(
                row, column, f"must be a time like {shown(other)}, but is {shown(text)}"
            )
        if is_accounting(table) and (size := _SIZE.fullmatch(text)):
            value = float(size[1]) * 1024 ** (1 + "KMGTP".index(size[2]))
        if value is None:
            value = table.number(row, column, text)
        if value is None or abs(value) == float("inf"):
            raise table.error(row, column, f"must be a number, but is {shown(text)}")
        if positive and value <= 0:
            raise table.error(row, column, f"must be positive for this law, but is {value:g}")
        values.append(value)
    return Column(values, is_clock)
