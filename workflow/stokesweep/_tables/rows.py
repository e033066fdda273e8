"""A run's summary, as rows of the campaign's tables."""

import contextlib
import functools
import math
import operator
import statistics
from itertools import chain
from pathlib import Path
from typing import Any

from stokesweep._campaign.state import REQUEST, State, attempts_of, state_of
from stokesweep._files import read_json
from stokesweep._tables.columns import LOADS, MEASURED, OF_A_LEVEL, STAGES, is_timing

Row = dict[str, Any]


def rows_of(
    point: dict[str, Any], folder: Path, record: dict[str, Any], disturbed: str
) -> dict[str, list[Row]]:
    """For each table, the rows of one point of the campaign. `disturbed` names that column."""
    state = (
        state_of(folder / "runs" / point["run"])
        if point["run"]
        else State("failed", point["invalid"])
    )
    summary = state.summary or {}
    shared = point["labels"] | {
        "ranks": summary.get("ranks", point["ranks"]),
        "repeat": point["repeat"],
        "status": "done" if state.status == "done" else "failed",
        "oversubscribed": bool(point["oversubscribed"] or summary.get("oversubscribed")),
        disturbed: bool(summary.get("disturbed")),
        "run": point["run"],
    }
    bodies = summary.get("bodies", [])
    levels = [
        level | {"interior_nodes": level["nodes"] - level["boundary_nodes"]}
        for level in summary.get("levels", [])
    ]
    last = {name: levels[-1].get(name) for name in OF_A_LEVEL} if levels else {}
    cause = state.cause or ("" if state.status == "done" else "it has not run")
    tables = {
        "runs": [last | _totals(summary) | {"cause": cause}],
        "levels": [
            {name: level.get(name) for name in MEASURED["levels"]}
            | {"level": number, "body_count": len(bodies)}
            for number, level in enumerate(levels)
        ],
        "bodies": [
            _body(body) | {"body": number} | {k: last.get(k) for k in ("nodes", "recovered_error")}
            for number, body in enumerate(bodies)
        ],
    }
    for table, sources in (("runs", [summary]), ("bodies", bodies)):
        for name, path in record.get("of_cases", {}).get(table, {}).items():
            for row, source in zip(tables[table], sources, strict=True):
                with contextlib.suppress(LookupError, TypeError):  # missing, or within a null
                    row[name] = functools.reduce(operator.getitem, path, source)
    # Times from shared cores are left out here, so that no fit or formula can meet one. The runs of
    # an untimed campaign share the machine by design, and keep theirs.
    if shared["oversubscribed"] or (record["timed"] and shared[disturbed]):
        for row in chain(*tables.values()):
            row |= dict.fromkeys(filter(is_timing, row), math.nan)
    return {table: [shared | row for row in rows] for table, rows in tables.items()}


def solvers_of(run: Path) -> str:
    """The fingerprints of the solver that began a run, and of any others that continued it."""
    records = [read_json(run / REQUEST) or {}, *attempts_of(run)]
    return "+".join(dict.fromkeys(filter(None, (record.get("solver") for record in records))))


def _totals(summary: dict[str, Any]) -> Row:
    if not (levels := summary.get("levels")):
        return {}
    iterations = [level["iterations"] for level in levels]
    peak = (summary.get("peak_memory_bytes") or {}).get("total")
    wall_loads = []
    if wall := summary.get("wall"):  # in three dimensions, the others are columns of its cases
        wall_loads = [*wall["force"][:2], *[wall["torque"]] * (len(wall["force"]) == 2)]
    return {
        "levels": len(levels),
        "mean_iterations": statistics.fmean(iterations),
        "max_iterations": max(iterations),
        "body_count": len(summary["bodies"]),
        "min_gap": summary.get("min_gap"),
        **dict(zip((f"wall_{load}" for load in LOADS), wall_loads, strict=False)),
        "time_steps": summary.get("time_steps"),
        "end_time": summary.get("time"),
        "seconds": summary["seconds"]["total"],
        **{f"{stage}_seconds": summary["seconds"].get(stage) for stage in STAGES},
        "preconditioner_apply_seconds": levels[-1].get("preconditioner_apply_seconds"),
        "peak_memory_mb": peak and round(peak / 2**20, 1),
    }


def _body(body: dict[str, Any]) -> Row:
    row = {name: body[name] for name in ("angle", "angular_velocity", "torque") if "angle" in body}
    for prefix, vector in (("", "center"), ("velocity_", "velocity"), ("force_", "force")):
        row |= {prefix + axis: value for axis, value in zip("xy", body[vector], strict=False)}
    return row
