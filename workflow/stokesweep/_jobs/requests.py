"""What a plan asks of each job, kept beside the record so that no job has to plan again."""

import io
import json
import shutil
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stokesweep._campaign.record import RECORD, Stamp
from stokesweep._campaign.rounds import ROUNDS
from stokesweep._files import write_bytes, write_json

if TYPE_CHECKING:
    from stokesweep._campaign.plan import Plan, Run

Request = dict[str, Any]

REQUESTS = ".requests.zip"
# Those of a sweep that seeks, which grow round by round. It exists only for such a sweep.
ROUND_REQUESTS = f"{ROUNDS}/requests.zip"
_MEMORY_MARGIN, _TIME_MARGIN, _LEAST_MINUTES = 1.5, 3.0, 10


def requests_of(plan: "Plan", record: dict[str, Any]) -> dict[str, Request]:
    """One for each run's folder, and one for the tables. None depends on how far the runs are."""
    runs = {run.name: run for run in plan.runs if run.name and run.state.status != "skipped"}
    requests = {name: _request(plan, run, record["solver"]) for name, run in runs.items()}
    nodes = sum(request["nodes"] for request in requests.values())
    tables = {part: record[part] for part in ("points", "measures", "columns", "timed")}
    tables |= {part: record[part] for part in ("of_cases", "seek", "searches") if part in record}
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
    folder = version.parents[1]
    _write_record(folder, record)
    if requests:
        _write_requests(folder / REQUESTS, requests)
        if "seek" in record:
            _write_requests(folder / ROUND_REQUESTS, requests)
        else:
            shutil.rmtree(folder / ROUNDS, ignore_errors=True)


def write_round(mark: Path, record: dict[str, Any], requests: dict[str, Request]) -> None:
    folder = mark.parents[1]
    # What other marks and the versions stood for is about to be overwritten.
    for earlier in (
        *mark.parent.glob("*.requested"),
        *mark.parent.glob("*.closed"),
        *folder.glob(".versions/*"),
    ):
        earlier.unlink()
    _write_record(folder, record)
    _write_requests(folder / ROUND_REQUESTS, requests)
    mark.touch()


def _write_record(folder: Path, record: dict[str, Any]) -> None:
    Stamp(folder, "report").expire()  # Until it is remade, there is nothing to publish.
    write_json(folder / RECORD, record)


def _write_requests(path: Path, requests: dict[str, Request]) -> None:
    zipped = io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, request in requests.items():
            archive.writestr(name, json.dumps(request))
    write_bytes(path, zipped.getvalue())


def read_request(path: Path, name: str) -> Request:
    with zipfile.ZipFile(path) as archive:
        request: Request = json.loads(archive.read(name))
    return request
