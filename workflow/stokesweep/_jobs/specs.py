"""Each job's specification: how its ranks start, and what it claims of Snakemake's cores."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stokesgmls._face import InvalidInput
from stokesweep._campaign.machine import Machine
from stokesweep._campaign.settings import Settings
from stokesweep._campaign.site import read_site
from stokesweep._campaign.state import end_of
from stokesweep._jobs.requests import Request, read_request
from stokesweep._jobs.resources import (
    CLUSTER_RETRIES,
    SLURM_RESOURCES,
    JobSpec,
    job_spec,
    resources_of,
)
from stokesweep._jobs.study import Study, Wildcards, one_message

_WORKER_MB = 1000
# Below this many nodes in all, starting Dask's processes takes longer than the work.
_NODES_FOR_WORKERS = 5_000_000

SpecOf = Callable[[Wildcards], JobSpec]


def _one_core(_: Wildcards) -> JobSpec:
    return {}


class JobSpecs:
    def __init__(self, study: Study) -> None:
        self.study = study
        self._claimed: dict[tuple[Any, ...], dict[str, Any]] = {}
        with one_message():
            site = read_site(study.settings.site)
        # One more than a run may use, for the attempt that notes its failure. The Snakemake within
        # a cluster job must not retry, since only a new job can have more memory or time.
        self.retries = site.get("retries", CLUSTER_RETRIES) + 1 if study.is_main else 0

    def request(self, wildcards: Wildcards, name: str) -> Request:
        folder = self.study.folder(wildcards.scale, wildcards.campaign)
        if not self.study.is_main:
            return read_request(Path(self.study.requests_file(wildcards)), name)
        with one_message():
            if name not in (requests := self.study.of(wildcards).requests):
                raise InvalidInput(f"{folder}/runs/{name}: is no run of this campaign")
        return requests[name]

    def kernels(self, _: Wildcards) -> JobSpec:
        return job_spec(self.study.machine, 1, 1500, 30) | {"step": "kernels"}

    def solve(self, wildcards: Wildcards) -> JobSpec:
        request = self.request(wildcards, wildcards.run)
        folder = f"{self.study.folder(wildcards.scale, wildcards.campaign)}/runs/{wildcards.run}"
        return solve_spec(self.study.machine, request, folder)

    def tables(self, wildcards: Wildcards) -> JobSpec:
        request = self.request(wildcards, "tables")
        return tables_spec(self.study.machine, self.study.settings, request)

    def argument(self, spec_of: SpecOf) -> Callable[[Wildcards, Any], str]:
        return lambda wildcards, resources: json.dumps(
            spec_of(wildcards) | {"attempt": resources.attempt, "site": None}
        )

    def threads(self, spec_of: SpecOf = _one_core) -> Callable[[Wildcards, int], int]:
        """--cores may be more than the machine has, and a job takes its share of them."""

        def share_of_cores(wildcards: Wildcards, attempt: int) -> int:
            slots = self._claims(spec_of, wildcards, attempt).get("slots")
            cores = self.study.machine.cores
            return math.ceil(slots * max(self.study.call.cores or 0, cores) / cores) if slots else 1

        return share_of_cores

    def resources(self, spec_of: SpecOf = _one_core) -> dict[str, Any]:
        def resource(name: str) -> Callable[[Wildcards, int], Any]:
            return lambda wildcards, attempt: self._claims(spec_of, wildcards, attempt).get(name)

        return {name: resource(name) for name in ("attempt", "machine_ppm", *SLURM_RESOURCES)}

    def _claims(self, spec_of: SpecOf, wildcards: Wildcards, attempt: int) -> dict[str, Any]:
        if (key := (spec_of, *wildcards, attempt)) not in self._claimed:
            claims = resources_of(spec_of(wildcards), attempt) | {"attempt": attempt}
            if self.study.machine.kind != "slurm":
                claims["machine_ppm"] = claims["slots"] * 10**6 // self.study.machine.cores
            self._claimed[key] = claims
        return self._claimed[key]


def solve_spec(machine: Machine, request: Request, folder: str) -> JobSpec:
    spec = job_spec(machine, **request["needs"])
    return spec | {"step": "solve", "folder": folder, "end": end_of(request["case"])}


def tables_spec(machine: Machine, settings: Settings, request: Request) -> JobSpec:
    uses_mpi = (settings.analysis or ("local" if machine.kind == "local" else "mpi")) == "mpi"
    # dask-mpi gives one rank to its scheduler and one to the client.
    if settings.analysis is None and machine.cores < 3:
        uses_mpi = False
    workers = settings.workers or max(min(machine.cores - 2 * uses_mpi, 4), 1)
    memory_mb = settings.worker_memory_mb or _WORKER_MB
    is_chosen = bool(settings.workers or settings.worker_memory_mb)
    if not (uses_mpi or is_chosen or request["nodes"] > _NODES_FOR_WORKERS):
        workers = 1
    if uses_mpi:
        spec = job_spec(machine, workers + 2, memory_mb, 120)
    else:
        spec = job_spec(machine, 1, memory_mb, 120) | {"launcher": [], "threads": workers}
    dask = {"mpi": uses_mpi, "workers": workers, "memory_mb": memory_mb, "is_chosen": is_chosen}
    return spec | {"step": "tables", "dask": dask | {"interface": machine.site.get("interface")}}
