"""What a plan asks of each job, kept beside the record so that no job has to plan again."""

import io
import json
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stokesweep._campaign.record import RECORD, Stamp
from stokesweep._files import write_bytes, write_json

if TYPE_CHECKING:
    from stokesweep._campaign.plan import Plan, Run

Request = dict[str, Any]

REQUESTS = ".requests.zip"
_MEMORY_MARGIN, _TIME_MARGIN, _LEAST_MINUTES = 1.5, 3.0, 10


def requests_of(plan: "Plan", record: dict[str, Any]) -> dict[str, Request]:
    """One for each run's folder, and one for the tables. None depends on how far the runs are."""
    runs = {run.name: run for run in plan.runs if run.name and run.state.status != "skipped"}
    requests = {name: _request(plan, run, record["solver"]) for name, run in runs.items()}
    nodes = sum(request["nodes"] for request in requests.values())
    tables = {part: record[part] for part in ("points", "measures", "columns", "timed")}
    tables |= {"of_cases": record["of_cases"]} if "of_cases" in record else {}
    return requests | {"tables": tables | {"stores": len(runs), "nodes": nodes}}


def _request(plan: "Plan", run: "Run", solver: str) -> Request:
    cost, given = plan.cost_of(run), plan.definition.sections.get("resources", {})
    return {
        "title": run.describe(),
        "case": run.case,
        "nodes": round(cost.nodes),
        "may_mix_solvers": plan.keeps_old_runs,
        "needs": {
            "ranks": run.ranks,
            "memory_mb": given.get("memory_mb", _MEMORY_MARGIN * cost.memory_mb),
            "minutes": given.get("minutes", _LEAST_MINUTES + _TIME_MARGIN * cost.seconds / 60),
            "alone": plan.is_timed or run.oversubscribed,
        },
        "request": {
            "labels": run.point.labels,
            "repeat": run.point.repeat,
            "ranks": run.ranks,
            "conditions": run.conditions,
            "solver": solver,
        },
    }


def write_plan(version: Path, record: dict[str, Any], requests: dict[str, Request] | None) -> None:
    # Earlier versions must go, or a change that is undone could go unnoticed.
    for earlier in set(version.parent.glob(f"{version.name.split('-')[0]}-*")) - {version}:
        earlier.unlink()
    folder, zipped = version.parents[1], io.BytesIO()
    Stamp(folder, "report").expire()  # Until it is remade, there is nothing to publish.
    write_json(folder / RECORD, record)
    if requests:
        with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, request in requests.items():
                archive.writestr(name, json.dumps(request))
        write_bytes(folder / REQUESTS, zipped.getvalue())


def read_request(path: Path, name: str) -> Request:
    with zipfile.ZipFile(path) as archive:
        request: Request = json.loads(archive.read(name))
    return request
