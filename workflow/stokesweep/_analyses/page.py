"""report.html: one file, with no script and no link to anything outside it."""

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from stokesweep._analyses.disturbance import notes_on_runs
from stokesweep._analyses.labels import words
from stokesweep._analyses.result import Result
from stokesweep._files import write_bytes
from stokesweep._tables.tables import Tables

_MOST_ROWS, _MOST_UNFOLDED_ROWS = 300, 30
_OF_A_RUN = ("status", "nodes", "iterations", "recovered_error", "seconds")
_NOT_SHOWN = ("where", "means", "range", "left_out", "tested", "note", "prefactor", "intercept")
_STYLE = """
body {font: 16px/1.5 Georgia, serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem}
h2 {margin-top: 2.5rem; border-bottom: 1px solid #ccc} h1, h2 {font-weight: normal}
img {display: block; margin: 1rem auto; max-width: 100%; max-height: 36rem}
div {overflow-x: auto} table {border-collapse: collapse; font: 13px/1.4 sans-serif; margin: 1em 0}
th, td {padding: .2em .7em; text-align: left; vertical-align: top; border-bottom: 1px solid #ddd}
th {border-bottom-color: #000} .note {color: #555; font-style: italic}
"""


@dataclass(frozen=True)
class Chapter:
    name: str
    caption: str
    result: Result
    images: list[Path]


def write_page(path: Path, tables: Tables, chapters: Sequence[Chapter]) -> Path:
    record = tables.record
    parts = [paragraph(record["description"]), *shortfalls(tables)]
    for chapter in chapters:
        parts += [heading(words(chapter.name).capitalize()), *findings(chapter)]
    keys = dict.fromkeys([*(k for own in tables.axes.values() for k in own), "ranks", *_OF_A_RUN])
    parts += [heading("Runs"), grid(tables["runs"][list(keys)].to_dict("records"))]
    parts += [heading("Provenance"), grid(provenance(tables))]
    return write_html(
        path, f"{words(record['name']).capitalize()}, at {record['scale']} scale", parts
    )


def write_html(path: Path, title: str, parts: Iterable[str]) -> Path:
    head = f"<meta charset='utf-8'><title>{escape(title)}</title><style>{_STYLE}</style>"
    body = "\n".join([f"<h1>{escape(title)}</h1>", *parts])
    page = f"<!DOCTYPE html>\n<html lang='en'><head>{head}</head><body>\n{body}\n</body></html>\n"
    write_bytes(path, page.encode(errors="replace"))
    return path


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str, kind: str = "text") -> str:
    return f"<p class='{kind}'>{escape(text)}</p>"


def _image(path: Path) -> str:
    content = base64.b64encode(path.read_bytes()).decode()
    return f"<img alt='{escape(path.stem)}' src='data:image/png;base64,{content}'>"


def grid(rows: Sequence[Mapping[Any, Any]]) -> str:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = ["".join(f"<th>{escape(words(column))}</th>" for column in columns)]
    for row in rows[:_MOST_ROWS]:
        lines.append("".join(f"<td>{escape(_cell(row.get(name)))}</td>" for name in columns))
    table = "<div><table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table></div>"
    more = paragraph(f"These are the first {_MOST_ROWS} of {len(rows):,} rows.", "note")
    return table * bool(rows) + more * (len(rows) > _MOST_ROWS)


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return " to ".join(map(_cell, value))
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e10 else f"{value:.5g}"
    return str(value)


def findings(chapter: Chapter) -> Iterator[str]:
    result = chapter.result
    yield from map(_image, chapter.images)
    yield paragraph(chapter.caption)
    fits = [
        {k: v for k, v in fit.items() if k not in _NOT_SHOWN and v != ""} for fit in result.fits
    ]
    yield grid([fit for fit in fits if fit.keys() - {"curve", "x", "y"}])
    notes = dict.fromkeys([*result.notes, *(fit["note"] for fit in result.fits if "note" in fit)])
    yield from (paragraph(note, "note") for note in notes)
    for table in result.tables.values():
        state = " open" * (len(table) <= _MOST_UNFOLDED_ROWS)
        yield f"<details{state}><summary>Table</summary>{grid(table.to_dict('records'))}</details>"


def shortfalls(tables: Tables) -> Iterator[str]:
    runs = tables["runs"]
    if not (failed := runs[runs["cause"].notna()]).empty:
        keys = [key for own in tables.axes.values() for key in own]
        yield heading("Failures")
        yield grid(failed[[*keys, "status", "cause"]].to_dict("records"))
    if shared := sorted(set(runs.loc[runs["oversubscribed"].eq(True), "ranks"])):
        listed = ", ".join(f"{ranks:.0f}" for ranks in shared)
        yield paragraph(f"Oversubscribed: runs on {listed} ranks, which give no times.", "note")
    yield from (paragraph(note, "note") for note in notes_on_runs(tables, runs))
    skipped = [point for point in tables.record["points"] if point["skipped"]]
    for cause in dict.fromkeys(point["skipped"] for point in skipped):
        ranks = sorted({point["ranks"] for point in skipped if point["skipped"] == cause})
        yield paragraph(f"Left out: runs on {', '.join(map(str, ranks))} ranks; {cause}.", "note")


def provenance(tables: Tables) -> list[dict[str, str]]:
    """Every value that any run had."""
    values: dict[str, set[str]] = {}
    for run in tables.provenance.values():
        for key, value in run["provenance"].items():
            values.setdefault(key, set()).add(str(value)[:10] if key == "finished" else str(value))
    return [{"item": key, "value": "; ".join(sorted(own))} for key, own in values.items()]
