"""The sought column's value for each run of a round, as the tables will have it."""

import math
from pathlib import Path
from typing import Any

from stokesweep._campaign.state import mark_of, state_of
from stokesweep._files import FORMAT, write_json
from stokesweep._tables.cluster import dask_client
from stokesweep._tables.reduction import measures_of, reduce_points
from stokesweep._tables.rows import Row


def take_readings(file: Path, record: dict[str, Any], dask_options: dict[str, Any]) -> None:
    folder, measures, seek = file.parents[1], measures_of(record), record["seek"]
    with dask_client(dask_options) as client:
        if client is None:
            return
        reduction = reduce_points(client, folder, record, measures)
    runs = iter(reduction.rows["runs"])

    def identity(row: Row) -> tuple[Any, ...]:
        return row["repeat"], *(row[key] for key in record["points"][0]["labels"])

    values = {
        identity(row): row.get(seek["column"])
        for row in reduction.rows[seek["table"]]
        if seek["where"].items() <= row.items()
    }
    readings: list[Any] = []
    for point in record["points"]:
        if point["skipped"]:
            readings.append(f"its run was skipped: {point['skipped']}")
            continue
        run = next(runs)
        value = values.get(identity(run)) if run["status"] == "done" else None
        is_number = isinstance(value, (int, float)) and math.isfinite(value)
        readings.append(value if is_number else run["cause"] or f"{seek['column']} is no number")
    solved = filter(None, (row["run"] for row in reduction.rows["runs"]))
    marks = {name: mark_of(state_of(folder / "runs" / name)) for name in solved}
    found = {"readings": readings, "marks": marks, "problems": reduction.problems}
    write_json(file, {"format": FORMAT} | found)
