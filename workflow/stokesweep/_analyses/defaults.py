"""The analyses of a campaign that names none: what its tables have the data for."""

from collections.abc import Iterator

import pandas as pd

from stokesweep._analyses.catalogue import KINDS
from stokesweep._analyses.labels import words
from stokesweep._analyses.result import Options
from stokesweep._tables.columns import SEEK, table_of
from stokesweep._tables.tables import Tables


def default_analyses(tables: Tables) -> list[Options]:
    runs, bodies = tables["runs"], tables["bodies"]
    chosen: list[Options] = [{"kind": "iterations", "name": "iterations", "table": "levels"}]
    if runs["nodes"].nunique() > 1 or runs["levels"].max() > 1:
        table = "levels" if runs["levels"].max() > 1 else "runs"
        chosen.append({"kind": "convergence", "name": "convergence", "table": table})
    if x := _longest_key(tables, "runs"):
        along = {"kind": "plot", "x": x, "lines": "sample" not in tables.axes}
        chosen.append(along | {"name": "seconds", "table": "runs", "y": ["seconds"]})
        if not bodies.empty and bodies["body"].max() < 4:
            for name in ("velocity", "force"):
                y = [f"{name}_x", f"{name}_y"]
                chosen.append(along | {"name": name, "table": "bodies", "y": y, "y_label": name})
    chosen += [*_of_measures(tables, x), *_of_searches(tables)]
    return [KINDS[options["kind"]].defaults | options for options in chosen]


def _longest_key(tables: Tables, table: str) -> str | None:
    rows = tables[table]
    keys = [key for own in tables.axes_of(table).values() for key in own if rows[key].nunique() > 1]
    return max(
        keys,
        key=lambda k: (pd.api.types.is_numeric_dtype(rows[k]), rows[k].nunique()),
        default=None,
    )


def _of_measures(tables: Tables, x: str | None) -> Iterator[Options]:
    for name, measure in tables.record["measures"].items():
        table = table_of(name) if table_of(name) in tables else "runs"
        parts = measure.get("columns", {"": name} if table != "runs" else {})
        y = [own for part, own in parts.items() if not part.endswith(("low", "high"))]
        along = next(iter(tables.inner(table)), x)
        if along and y and set(y) <= set(tables[table]):
            named = {"name": f"measure_{name}", "y_label": words(name)}
            yield {"kind": "plot", "table": table, "x": along, "y": y} | named


def _of_searches(tables: Tables) -> Iterator[Options]:
    if seek := tables.seek:
        where = {key: [value] for key, value in seek["where"].items()}
        tried = {"table": seek["table"], "where": where, "x": seek["key"], "y": [seek["column"]]}
        if seek["target"] is not None:
            tried["reference"] = {"target": repr(seek["target"])}
        caption = "Every value that was tried."
        log = "x" if seek["log"] else "none"
        yield {"kind": "plot", "name": "search", "caption": caption, "log": log} | tried
        if x := _longest_key(tables, SEEK):
            found = {"table": SEEK, "x": x, "y": [seek["key"]]}
            caption = "The values that were found. Each bar is the last bracket of a search."
            yield {"kind": "plot", "name": SEEK, "caption": caption} | found
