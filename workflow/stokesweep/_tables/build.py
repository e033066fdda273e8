"""Writes a campaign's tables: runs.csv, levels.csv, bodies.csv, seek.csv and those of measures."""

import json
from pathlib import Path
from typing import Any

from stokesweep._campaign.record import Stamp
from stokesweep._campaign.state import SUMMARY
from stokesweep._campaign.stores import note_stores
from stokesweep._files import FORMAT, read_json, write_bytes, write_json
from stokesweep._tables.cluster import dask_client
from stokesweep._tables.columns import SEEK
from stokesweep._tables.csv_files import write_csv
from stokesweep._tables.reduction import measures_of, reduce_points
from stokesweep._tables.tables import DIMENSIONS, PROVENANCE


def make_tables(
    folder: Path, record: dict[str, Any], key: str, dask_options: dict[str, Any]
) -> None:
    measures = measures_of(record)
    with dask_client(dask_options) as client:
        if client is None:
            return
        reduction = reduce_points(client, folder, record, measures)
    note_stores(folder, reduction.listings)
    if searches := record.get("searches"):
        reduction.rows[SEEK], reduction.columns[SEEK] = searches, list(searches[0])
        reduction.add_formulas(SEEK, record["columns"])
    for formula in record["columns"]:
        if not any(formula["name"] in columns for columns in reduction.columns.values()):
            cause = f"no one table has all of {', '.join(formula['inputs'])}"
            reduction.problems.append(f"column {formula['name']}: {cause}")
    files = []
    for table, rows in reduction.rows.items():
        names = dict.fromkeys(reduction.columns[table])
        columns = sorted(names, key=lambda name: name in ("run", "cause"))
        files.append(write_csv(folder / f"{table}.csv", columns, rows))
    if reduction.along:
        files.append(folder / DIMENSIONS)
        write_json(files[-1], reduction.along)
    skipped = [
        point["labels"] | {"ranks": point["ranks"], "status": "skipped", "cause": point["skipped"]}
        for point in record["points"]
        if point["skipped"]
    ]
    if skipped:
        files.append(write_csv(folder / "skipped.csv", list(skipped[0]), skipped))
    runs = [row["run"] for row in reduction.rows["runs"] if row["run"]]
    files.append(_write_provenance(folder, runs))
    Stamp(folder, "tables").renew(key, files, reduction.problems)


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
