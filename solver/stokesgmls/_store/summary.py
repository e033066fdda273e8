"""summary.json: what a run found, what it cost, and what made it."""

import platform
import resource
import subprocess
import sys
from collections import Counter
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mpi4py import MPI

import stokesgmls
from stokesgmls._adapt.result import Result, describe_bulk
from stokesgmls._case.model import Case
from stokesgmls._fingerprint import solver_fingerprint
from stokesgmls._geometry.gaps import smallest_gap
from stokesgmls._geometry.poses import parts_of
from stokesgmls._limits import usable_cores
from stokesgmls._parallel.exchange import Comm, reduce_all
from stokesgmls._parallel.petsc import PETSc
from stokesgmls._timing import LOST, Timers, is_disturbed


def summarise(comm: Comm, case: Case, result: Result, timers: Timers) -> dict[str, Any]:
    """Collective; whole on the first rank. Each timer is that of the slowest rank."""
    own = timers.seconds
    names = sorted(comm.bcast(list(own)))
    slowest = reduce_all(comm, [timers.elapsed, *(own[name] for name in names)], MPI.MAX)
    seconds: dict[str, Any] = dict(zip(["total", *names], slowest.tolist(), strict=True))
    lost = seconds.pop(LOST)
    last = result.levels[-1] if result.levels else {}
    seconds["preconditioner_apply"] = last.get("preconditioner_apply_seconds")
    unit = 1 if sys.platform == "darwin" else 1024
    memory = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    wall = [part.tolist() for part in parts_of(result.loads[0])] if result.levels else None
    cell = case.domain.shape.sheared(float(result.bulk.get("strain", 0)))
    gap = smallest_gap(cell, result.shapes)
    return {
        "ranks": comm.size,
        "time": result.time,
        "min_gap": gap and gap.width,
        "levels": result.levels,
        "bodies": last.get("bodies", []),
        "wall": wall and {"force": wall[0], "torque": wall[1]},
        "dissipation": None,
        **describe_bulk(case, result.bulk, result.time),
        "seconds": seconds,
        "peak_memory_bytes": {
            "max": comm.allreduce(memory, MPI.MAX),
            "total": comm.allreduce(memory),
        },
        "oversubscribed": _is_oversubscribed(comm),
        "disturbed": is_disturbed(lost, seconds["total"]),
        "lost_share": min(lost / seconds["total"], 1.0),
        "remarks": list(case.remarks),
        "case": case.resolved,
        "provenance": _provenance() if comm.rank == 0 else None,
    }


def _is_oversubscribed(comm: Comm) -> bool:
    """Whether some machine has more of the ranks than it has cores for them."""
    places = comm.allgather((platform.node(), usable_cores()))
    ranks = Counter(host for host, _ in places)
    cores: dict[str, set[int]] = {host: set() for host in ranks}
    for host, allowed in places:
        cores[host] |= allowed
    return any(ranks[host] > len(cores[host]) for host in ranks)


def _provenance() -> dict[str, Any]:
    return {
        "version": stokesgmls.__version__,
        "solver": solver_fingerprint(),
        "commit": _commit(),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "processor": _processor(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "mpi": " ".join(MPI.Get_library_version().splitlines()[0].rstrip("\0").split()),
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        **{name: version(name) for name in ("numpy", "numba", "zarr")},
    }


def _commit() -> str | None:
    checkout = Path(__file__).parents[3]
    # A package that was installed into someone else's repository has no commit.
    if Path(__file__).parents[2].name != "solver" or not (checkout / ".git").exists():
        return None
    command = ["git", "-C", str(checkout), "rev-parse", "HEAD"]
    try:
        return subprocess.run(command, capture_output=True, text=True).stdout.strip() or None
    except OSError:
        return None


def _processor() -> str:
    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(models, platform.machine())
