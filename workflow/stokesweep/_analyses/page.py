"""What report.html says. templates/ lays it out in one file, with no script and no outside link."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from stokesweep._analyses.disturbance import notes_on_runs
from stokesweep._analyses.labels import words
from stokesweep._analyses.result import Result
from stokesweep._files import write_bytes
from stokesweep._tables.tables import Tables

_OF_A_RUN = ("ranks", "status", "nodes", "iterations", "recovered_error", "seconds")
_NOT_SHOWN = (
    *("where", "means", "range", "left_out", "tested", "note"),
    *("prefactor", "intercept", "parameters"),
)


class Chapter(NamedTuple):
    name: str
    caption: str
    result: Result
    images: list[Path]

    @property
    def fits(self) -> list[dict[str, Any]]:
        fits = self.result.fits
        fits = [{k: v for k, v in fit.items() if k not in _NOT_SHOWN and v != ""} for fit in fits]
        return [fit for fit in fits if fit.keys() - {"curve", "x", "y"}]

    @property
    def notes(self) -> list[str]:
        of_fits = [fit["note"] for fit in self.result.fits if "note" in fit]
        return list(dict.fromkeys(self.result.notes + of_fits))


def write_page(path: Path, tables: Tables, chapters: Sequence[Chapter]) -> Path:
    runs = _rows(tables, tables["runs"], _OF_A_RUN)
    return render(path, "campaign.html", tables=tables, chapters=chapters, runs=runs)


def render(path: Path, template: str, **values: Any) -> Path:
    write_bytes(path, _PAGES.get_template(template).render(values).encode(errors="replace"))
    return path


def _rows(tables: Tables, runs: pd.DataFrame, columns: Sequence[str]) -> list[Any]:
    swept = [key for own in tables.axes.values() for key in own]
    return runs[list(dict.fromkeys([*swept, *columns]))].to_dict("records")


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return " to ".join(map(_cell, value))
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e10 else f"{value:.5g}"
    return str(value)


def _shortfalls(tables: Tables) -> Iterator[str]:
    runs = tables["runs"]
    if shared := sorted(set(runs.loc[runs["oversubscribed"].eq(True), "ranks"])):
        listed = ", ".join(f"{ranks:.0f}" for ranks in shared)
        yield f"Oversubscribed: runs on {listed} ranks, which give no times."
    yield from notes_on_runs(tables, runs)
    skipped = [point for point in tables.record["points"] if point["skipped"]]
    for cause in dict.fromkeys(point["skipped"] for point in skipped):
        ranks = sorted({point["ranks"] for point in skipped if point["skipped"] == cause})
        yield f"Left out: runs on {', '.join(map(str, ranks))} ranks; {cause}."


def _provenance(tables: Tables) -> list[dict[str, str]]:
    """Every value that any run had."""
    values: dict[str, set[str]] = {}
    for run in tables.provenance.values():
        for key, value in run["provenance"].items():
            values.setdefault(key, set()).add(str(value)[:10] if key == "finished" else str(value))
    return [{"item": key, "value": "; ".join(sorted(own))} for key, own in values.items()]


_PAGES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)
_PAGES.filters |= {
    "base64": lambda path: b64encode(path.read_bytes()).decode(),
    "cell": _cell,
    "columns": lambda rows: dict.fromkeys(column for row in rows for column in row),
    "failures": lambda own: _rows(own, own["runs"].dropna(subset="cause"), ("status", "cause")),
    "provenance": _provenance,
    "shortfalls": _shortfalls,
    "words": words,
}
