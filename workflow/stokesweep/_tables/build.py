"""Reduces a campaign's runs to runs.csv, levels.csv and bodies.csv."""

import json
import math
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from distributed import Client

from stokesgmls._face import InvalidInput
from stokesgmls._face.inputs import Formula
from stokesweep._campaign.record import Stamp, late_columns_of
from stokesweep._campaign.state import SUMMARY
from stokesweep._campaign.stores import note_stores
from stokesweep._files import FORMAT, read_json, write_bytes
from stokesweep._tables.cluster import dask_client
from stokesweep._tables.columns import MEASURED, of_every_row
from stokesweep._tables.csv_files import write_csv
from stokesweep._tables.graph import reduce_runs
from stokesweep._tables.measures import Measure
from stokesweep._tables.rows import Row, rows_of, solvers_of
from stokesweep._tables.tables import PROVENANCE


def make_tables(
    folder: Path, record: dict[str, Any], key: str, dask_options: dict[str, Any]
) -> None:
    measures = [
        Measure(name, Path(own["file"]).absolute(), own["function"])
        for name, own in record["measures"].items()
    ]
    # So that they can import their neighbours. Workers that start later inherit the path.
    sys.path += [str(measure.file.parent) for measure in measures]
    disturbed, solver = late_columns_of(record)
    tables: dict[str, list[Row]] = {table: [] for table in MEASURED}
    with dask_client(dask_options) as client:
        if client is None:
            return
        for point in record["points"]:
            if not point["skipped"]:
                for table, rows in rows_of(point, folder, record, disturbed).items():
                    tables[table] += rows
        for row in tables["runs"]:
            row[solver] = row["run"] and solvers_of(folder / "runs" / row["run"])
        solved = [row for row in tables["runs"] if row.get("levels")]
        problems = _measure(client, solved, folder.absolute(), measures)

    keys = list(dict.fromkeys([*record["points"][0]["labels"], *of_every_row(disturbed)]))
    files = []
    for table, rows in tables.items():
        formulas = [column for column in record["columns"] if table in column["tables"]]
        for column in formulas:
            _add_column(column, rows)
        own = [column["name"] for column in formulas]
        if table == "runs":
            own = [*record["measures"], *own, solver]
        measured = [*MEASURED[table], *record.get("of_cases", {}).get(table, ())]
        columns = sorted([*keys, *measured, *own], key=lambda name: name in ("run", "cause"))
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


def _measure(client: Client, rows: list[Row], folder: Path, measures: list[Measure]) -> list[str]:
    """Fills the rows in from the stores. Whatever fails leaves its cells empty, and is reported."""
    problems, listings = [], {}
    for row, found in reduce_runs(client, folder / "runs", rows, measures):
        # Published tables are to hold no path of this machine.
        damage = found.damage.replace(f"{folder}/", "")
        if damage and damage not in row["cause"]:
            row["cause"] = "; ".join(filter(None, [row["cause"], damage]))
        row |= found.cells | {"cause": row["cause"] or next(iter(found.causes), "")}
        problems += [damage, found.unloaded, *(f"{row['run']}: {own}" for own in found.causes)]
        listings[row["run"]] = found.listing
    note_stores(folder, listings)
    return list(dict.fromkeys(filter(None, problems)))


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
