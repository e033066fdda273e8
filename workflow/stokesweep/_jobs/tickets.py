"""A ticket holds all that one job needs, so that no job reads a campaign file or plans again."""

from pathlib import Path

from stokesgmls._fingerprint import solver_fingerprint
from stokesweep._campaign.plan import Plan, Run
from stokesweep._campaign.settings import Settings
from stokesweep._jobs.resources import Ticket, job_ticket

_MEMORY_MARGIN, _TIME_MARGIN, _LEAST_MINUTES = 1.5, 3.0, 10
_WORKER_MB = 1000
# Below this many nodes in all, starting Dask's processes takes longer than the work.
_NODES_FOR_WORKERS = 5_000_000


def solve_ticket(plan: Plan, run: Run) -> Ticket:
    cost, given = plan.cost_of(run), plan.definition.sections.get("resources", {})
    memory_mb = given.get("memory_mb", _MEMORY_MARGIN * cost.memory_mb)
    minutes = given.get("minutes", _LEAST_MINUTES + _TIME_MARGIN * cost.seconds / 60)
    alone = plan.is_timed or run.oversubscribed
    return job_ticket(plan.machine, run.ranks, memory_mb, minutes, alone) | {
        "step": "solve",
        "title": f"{plan.name}: solve {run.describe()}",
        "folder": str(plan.folder_of(run).absolute()),
        "case": run.case,
        "request": {
            "labels": run.point.labels,
            "repeat": run.point.repeat,
            "ranks": run.ranks,
            "solver": solver_fingerprint(),
        },
    }


def tables_ticket(plan: Plan, settings: Settings, key: str) -> Ticket:
    machine = plan.machine
    uses_mpi = (settings.analysis or ("local" if machine.kind == "local" else "mpi")) == "mpi"
    # dask-mpi gives one rank to its scheduler and one to the client.
    if settings.analysis is None and machine.cores < 3:
        uses_mpi = False
    workers = settings.workers or max(min(machine.cores - 2 * uses_mpi, 4), 1)
    memory_mb = settings.worker_memory_mb or _WORKER_MB
    is_chosen = bool(settings.workers or settings.worker_memory_mb)
    if not (uses_mpi or is_chosen or _has_large_stores(plan)):
        workers = 1
    if uses_mpi:
        ticket = job_ticket(machine, workers + 2, memory_mb, 120)
    else:
        ticket = job_ticket(machine, 1, memory_mb, 120) | {"launcher": [], "threads": workers}
    return ticket | {
        "step": "tables",
        "title": f"{plan.name}: make the tables",
        "folder": str(plan.folder.absolute()),
        "key": key,
        "dask": {
            "mpi": uses_mpi,
            "workers": workers,
            "memory_mb": memory_mb,
            "is_chosen": is_chosen,
            "interface": machine.site.get("interface"),
        },
    }


def _has_large_stores(plan: Plan) -> bool:
    runs = [*plan.having("done"), *plan.unfinished()]
    return sum(plan.cost_of(run).nodes for run in runs) > _NODES_FOR_WORKERS


def report_ticket(folder: Path, output: Path, key: str) -> Ticket:
    return {
        "step": "report",
        "title": f"{folder.name}: fit and draw",
        "folder": str(folder.absolute()),
        "output": str(output.absolute()),
        "key": key,
    }


def summary_ticket(reports: dict[Path, Path], output: Path, key: str) -> Ticket:
    return {
        "step": "summary",
        "title": "set the paper's claims beside the results",
        "reports": {str(own.absolute()): str(report.absolute()) for own, report in reports.items()},
        "output": str(output.absolute()),
        "key": key,
    }
