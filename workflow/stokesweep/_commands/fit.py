"""`stokesweep fit`: a law fitted to two columns of anyone's table."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from stokesgmls._errors import InvalidInput
from stokesgmls._input.table import Table, column_name, read_table
from stokesweep._fits import CONFIDENCE, CannotFit, fit_amdahl, fit_power

_NAMES_A_SPEEDUP = re.compile(r"speed_?up|throughput")
_NAMES_A_TIME = re.compile(
    r"time|sec|wall|elapsed|duration|total|minutes|hours|^t(_|$)|\W_?m?s\W?$"
)
_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "-", "–", "—")


def fit_table(law: str, path: Path, x: str, y: str, y_is: str | None) -> str:
    whole = read_table(path, required=(x, y))
    table = _usable_rows(whole, x, y)
    xs, ys = (np.array(_positive_numbers(table, column)) for column in (x, y))
    try:
        if law == "power":
            fit = fit_power(xs, ys)
        else:
            y_is = y_is or _meaning(table, y, xs, ys)
            fit = fit_amdahl(xs, ys if y_is == "time" else 1 / ys) | {"y_is": y_is}
    except CannotFit as error:
        raise InvalidInput(f"{path}: {error}; {len(table)} rows have values") from None
    unused = {"confidence": CONFIDENCE, "rows_not_used": len(whole) - len(table)}
    return json.dumps({"law": law} | fit | unused, indent=1)


def _usable_rows(table: Table, x: str, y: str) -> Table:
    """Not those with an empty cell, nor a campaign's failed runs."""
    statuses = table.texts("status") if "status" in table else [""] * len(table)
    kept = [
        row
        for row, (status, *cells) in enumerate(
            zip(statuses, table.texts(x), table.texts(y), strict=True)
        )
        if status.casefold() not in ("failed", "skipped")
        and not any(cell.casefold() in _NO_VALUE for cell in cells)
    ]
    rows = tuple(table.rows[row] for row in kept)
    return replace(table, rows=rows, lines=tuple(table.lines[row] for row in kept))


def _positive_numbers(table: Table, column: str) -> list[float]:
    numbers = table.numbers(column)
    for row, number in enumerate(numbers):
        if number <= 0:
            raise table.error(row, column, f"must be positive for this law, but is {number:g}")
    return numbers


def _meaning(table: Table, column: str, cores: np.ndarray, values: np.ndarray) -> str:
    name = column_name(column)
    if _NAMES_A_SPEEDUP.search(name):
        return "speedup"
    if len(np.unique(cores)) < 2 or _NAMES_A_TIME.search(name):
        return "time"
    first, last = values[cores == cores.min()].mean(), values[cores == cores.max()].mean()
    if last <= first and "efficiency" not in name:
        return "time"
    if last > first and first in (1, cores.min()):
        return "speedup"
    cause = "is not plainly a time or a speed-up; say which with --y-is time or --y-is speedup"
    raise table.error(None, column, cause)
