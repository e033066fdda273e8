"""Reduces a campaign's runs to runs.csv, levels.csv and bodies.csv."""

import json
import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import dask
import numpy as np

from stokesgmls._case.formula import Formula
from stokesgmls._errors import InvalidInput
from stokesweep._campaign.record import Stamp, disturbed_column_of, read_record
from stokesweep._campaign.state import SUMMARY
from stokesweep._campaign.stores import damage_of, note_stores
from stokesweep._files import FORMAT, read_json, write_bytes
from stokesweep._tables import measures
from stokesweep._tables.cluster import dask_client
from stokesweep._tables.columns import MEASURED, of_every_row
from stokesweep._tables.csv_files import write_csv
from stokesweep._tables.rows import Row, rows_of
from stokesweep._tables.tables import PROVENANCE

_RUNS_AT_ONCE = 16


def make_tables(folder: Path, key: str, dask_options: dict[str, Any]) -> None:
    record = read_record(folder)
    disturbed = disturbed_column_of(record)
    tables: dict[str, list[Row]] = {table: [] for table in MEASURED}
    for point in record["points"]:
        if not point["skipped"]:
            for table, rows in rows_of(point, folder, record["timed"], disturbed).items():
                tables[table] += rows
    solved = [row for row in tables["runs"] if row.get("levels")]
    with dask_client(dask_options) as client:
        if client is None:
            return
        note_stores(folder, (row["run"] for row in solved))
        problems = _measure(solved, folder / "runs", record["measures"])

    keys = list(dict.fromkeys([*record["points"][0]["labels"], *of_every_row(disturbed)]))
    files = []
    for table, rows in tables.items():
        formulas = [column for column in record["columns"] if table in column["tables"]]
        for column in formulas:
            _add_column(column, rows)
        own = [*(record["measures"] if table == "runs" else ()), *(c["name"] for c in formulas)]
        columns = sorted([*keys, *MEASURED[table], *own], key=lambda name: name in ("run", "cause"))
        files.append(write_csv(folder / f"{table}.csv", columns, rows))
    skipped = [
        point["labels"] | {"ranks": point["ranks"], "status": "skipped", "cause": point["skipped"]}
        for point in record["points"]
        if point["skipped"]
    ]
    if skipped:
        files.append(write_csv(folder / "skipped.csv", list(skipped[0]), skipped))
    files.append(_write_provenance(folder, [row["run"] for row in tables["runs"] if row["run"]]))
    Stamp(folder, "tables").renew(key, files, problems)


def _write_provenance(folder: Path, runs: list[str]) -> Path:
    """Each run's resolved case and what made it, so that the tables stand without runs/."""
    summaries = {run: read_json(folder / "runs" / run / SUMMARY) for run in runs}
    kept = {
        run: {"provenance": summary["provenance"], "case": summary["case"]}
        for run, summary in summaries.items()
        if summary
    }
    write_bytes(folder / PROVENANCE, json.dumps({"format": FORMAT, "runs": kept}).encode())
    return folder / PROVENANCE


def _measure(rows: list[Row], runs: Path, described: Mapping[str, Mapping[str, str]]) -> list[str]:
    """Fills the rows in from the stores. Whatever fails leaves its cell empty, and is reported."""
    damage = _find_damage(rows, runs)
    problems = list(damage.values())
    for row in rows:
        row["cause"] = "; ".join(filter(None, [row["cause"], damage.get(row["run"])]))
    rows = [row for row in rows if row["status"] == "done"]

    def note(row: Row | None, what: str, error: Exception) -> None:
        cause = f"{what}: {type(error).__name__}: {error}"
        problems.append(f"{row['run']}: {cause}" if row else cause)
        if row:
            row["cause"] = row["cause"] or cause

    try:
        functions = measures.load_measures(described)
    except Exception as error:
        functions = {}
        note(None, "the measures cannot be loaded", error)

    def own_measure(name: str, row: Row) -> dict[str, Any]:
        return {name: measures.apply_measure(functions[name], runs / row["run"], dict(row))}

    def standard(row: Row) -> Any:
        return measures.standard_measures(runs / row["run"] / "fields.zarr")

    sources: dict[str, Callable[[Row], Any]] = {"fields.zarr cannot be read": standard}
    sources |= {f"measure {name}": partial(own_measure, name) for name in functions}
    needing_no_store = {
        f"measure {name}" for name, own in functions.items() if not measures.reads_stores(own)
    }
    # Each has a call of its own: given arrays and delayed values together, `dask.compute` has
    # returned their results in another order.
    with ThreadPoolExecutor(_RUNS_AT_ONCE) as waiters:
        for start in range(0, len(rows), _RUNS_AT_ONCE):
            cells = []
            for row, what in product(rows[start : start + _RUNS_AT_ONCE], sources):
                if row["run"] in damage and what not in needing_no_store:
                    continue
                try:
                    cells.append((row, what, waiters.submit(dask.compute, sources[what](row))))
                except Exception as error:
                    note(row, what, error)
            for row, what, future in cells:
                try:
                    for name, value in future.result()[0].items():
                        row[name] = None if value is None else float(np.asarray(value).item())
                except Exception as error:
                    note(row, what, error)
    return problems


def _find_damage(rows: list[Row], runs: Path) -> dict[str, str]:
    """A measure may read only part of a run, or open it in a way of its own."""
    names = list(dict.fromkeys(row["run"] for row in rows))
    causes = dask.compute(*(dask.delayed(damage_of)(runs / name) for name in names))
    # Published tables are to hold no path of this machine.
    return {
        name: cause.replace(f"{runs.parent}/", "")
        for name, cause in zip(names, causes, strict=True)
        if cause
    }


def _add_column(column: Mapping[str, Any], rows: list[Row]) -> None:
    """Empty where an input is, or where the formula has no finite value."""
    formula = Formula(column["formula"], column["inputs"])
    for row in rows:
        inputs = {name: row.get(name) for name in column["inputs"]}
        if all(isinstance(x, (int, float)) and not math.isnan(x) for x in inputs.values()):
            try:
                row[column["name"]] = float(formula(**inputs))  # type: ignore[arg-type]
            except InvalidInput:
                continue
