"""A campaign's tables on disk. No text in them is taken for a formula by a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from stokesweep._files import write_bytes

# An apostrophe is how spreadsheets themselves mark text.
_NEEDS_MARK = re.compile(r"\s*[=+\-@']|[\t\r]")


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> Path:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    write_bytes(path, text.getvalue().encode(errors="replace"))
    return path


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _NEEDS_MARK.match(value) else value
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else value


def read_csv(path: Path, *texts: str) -> pd.DataFrame:
    """`texts` are further columns that stay text, even where they look like numbers."""
    table = pd.read_csv(
        path,
        keep_default_na=False,
        na_values=[""],
        dtype=dict.fromkeys(("run", "status", "cause", *texts), str),
        low_memory=False,
    )
    for column in table.select_dtypes(["object", "string"]):
        table[column] = table[column].map(_unmarked)
    return table.rename(columns=_unmarked)


def _unmarked(value: Any) -> Any:
    return value.removeprefix("'") if isinstance(value, str) else value
