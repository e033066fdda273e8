"""Where runs go: this computer, a Slurm cluster, or the Slurm allocation that we are in."""

import itertools
import math
import os
import re
import shlex
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import psutil

from stokesgmls._face import InvalidInput
from stokesgmls._face.machine import cpu_quota, total_memory
from stokesweep._campaign.site import read_site

_INTERACTIVE_STEP = "4294967290"


class NoSlurm(InvalidInput):
    pass


@dataclass(frozen=True)
class Machine:
    kind: Literal["local", "slurm", "allocation"]
    cores: int  # the most ranks of one run
    timed_cores: int  # the same, where no two ranks may be threads of one core
    cores_per_node: int
    memory_per_node_mb: float
    limit: str  # what sets `cores`, worded for a message
    site: dict[str, Any] = field(default_factory=dict)
    tasks_per_node: list[int] = field(default_factory=list)  # of an allocation

    def fewest_nodes(self, ranks: int) -> int:
        totals = itertools.accumulate(sorted(self.tasks_per_node, reverse=True)[:-1])
        return 1 + sum(total < ranks for total in totals)

    def launcher(self, ranks: int) -> list[str]:
        if "launcher" in self.site:
            words = shlex.split(self.site["launcher"])
            return [word.replace("{ranks}", str(ranks)) for word in words]
        if self.kind == "local":
            return ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
        return ["srun", "--mpi=pmi2", "-n", str(ranks)]


def find_machine(site_file: Path | None, cores: int | None, slurm: bool) -> Machine:
    """`cores` is the value of --cores. It does not limit jobs that Slurm schedules."""
    site = read_site(site_file, slurm)
    if slurm:
        return _cluster(site)
    tasks = int(os.environ.get("SLURM_NTASKS", "1"))
    # Within a job step, further steps would wait for its cores for ever.
    if tasks > 1 and os.environ.get("SLURM_STEP_ID", _INTERACTIVE_STEP) == _INTERACTIVE_STEP:
        counts = _per_node("SLURM_TASKS_PER_NODE") or [tasks]
        usable, limit = _least(tasks, f"the allocation has {tasks} tasks", cores)
        # salloc leaves us on the login node, whose memory says nothing.
        memory = _granted_mb() or site.get("memory_per_node_mb") or total_memory() / 2**20
        return Machine(
            "allocation", usable, usable, -(-tasks // len(counts)), memory, limit, site, counts
        )
    present = _usable_cpus()
    usable, limit = _least(present, f"this machine has {_cores(present)}", cores)
    # Small virtual machines show their two processors as threads of one core.
    physical = max(psutil.cpu_count(logical=False) or present, 2)
    if site.get("launcher", "").startswith("srun"):
        del site["launcher"]
    memory = min(total_memory() / 2**20, _granted_mb() or math.inf)
    return Machine("local", usable, min(usable, physical), present, memory, limit, site)


def _cores(count: int) -> str:
    return f"{count} core{'s' * (count != 1)}"


def _least(present: int, limit: str, asked: int | None) -> tuple[int, str]:
    return (asked, f"--cores is {asked}") if asked and asked < present else (present, limit)


def _usable_cpus() -> int:
    return int(min(len(os.sched_getaffinity(0)), max(cpu_quota(), 1)))


def _per_node(variable: str) -> list[int]:
    """Slurm writes 4, 4 and 2 as '4(x2),2'."""
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get(variable, ""))
    return [int(count) for count, nodes in groups for _ in range(int(nodes or 1))]


def _granted_mb() -> float:
    """The memory of the Slurm job that we are in, on its mean node. Zero if Slurm does not say."""
    cpus = _per_node("SLURM_JOB_CPUS_PER_NODE") or [0]
    by_cpu = float(os.environ.get("SLURM_MEM_PER_CPU") or 0) * sum(cpus) / len(cpus)
    return float(os.environ.get("SLURM_MEM_PER_NODE") or by_cpu)


def _cluster(site: dict[str, Any]) -> Machine:
    needed = {"cores_per_node", "memory_per_node_mb", "max_nodes", "max_minutes"}
    if not needed <= site.keys():
        site = _ask_slurm(site.get("partition"), site.get("constraint", "")) | site
    nodes, per_node = site["max_nodes"], site["cores_per_node"]
    limit = f"a job on this cluster has at most {nodes} × {_cores(per_node)}"
    cores = nodes * per_node
    return Machine("slurm", cores, cores, per_node, site["memory_per_node_mb"], limit, site)


def _ask_slurm(partition: str | None, constraint: str) -> dict[str, Any]:
    """The size of a partition, by the smallest of its nodes that meet the constraint."""
    command = ["sinfo", "--noheader", "--exact", "--format=%P|%D|%c|%m|%l|%s|%Z|%f"]
    try:
        answer = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    except (OSError, subprocess.SubprocessError) as error:
        cause = (getattr(error, "stderr", None) or str(error)).strip().splitlines()[-1]
        raise NoSlurm(f"Slurm cannot be asked for its partitions: {cause}") from None
    rows = [line.split("|") for line in answer.stdout.split()]
    names = {row[0].rstrip("*") for row in rows}
    wanted = partition.split(",") if partition else [row[0][:-1] for row in rows if "*" in row[0]]
    rows = [row for row in rows if row[0].rstrip("*") in wanted]
    if not rows:
        missing = f"no partition '{partition}'" if partition else "no default partition"
        raise InvalidInput(f"Slurm has {missing}; in the site file choose from {sorted(names)}")
    features = sorted({name for row in rows for name in row[-1].split(",")} - {"(null)"})
    if not (rows := [row for row in rows if _meets(row[-1].split(","), constraint)]):
        missing = f"no node with '{constraint}' in that partition"
        raise InvalidInput(f"Slurm has {missing}; in the site file choose from {features}")
    _, nodes, cpus, memory, limits, sizes, threads, _ = zip(*rows, strict=True)
    largest = [int(size.split("-")[-1]) for size in sizes if size.split("-")[-1].isdecimal()]
    return {
        "max_nodes": min([sum(map(int, nodes)), *largest]),
        "cores_per_node": min(_first(c) // _first(t) for c, t in zip(cpus, threads, strict=True)),
        "memory_per_node_mb": min(map(_first, memory)),
        "max_minutes": min(map(_minutes, limits)),
    }


def _meets(features: list[str], constraint: str) -> bool:
    """Only 'a&b' and 'a|b' are judged here. Any other constraint is left to sbatch."""
    if re.fullmatch(r"[\w.&-]+", constraint):
        return set(constraint.split("&")) <= set(features)
    return not re.fullmatch(r"[\w.|-]+", constraint) or bool({*constraint.split("|")} & {*features})


def _first(text: str) -> int:
    return int(text.rstrip("+"))


def _minutes(limit: str) -> int:
    """Slurm writes [[days-]hours:]minutes:seconds, or 'infinite', which is taken as a week."""
    parts = [int(part) for part in re.findall(r"\d+", limit)][::-1]
    return sum(n * unit for n, unit in zip(parts, (0, 1, 60, 1440), strict=False)) or 7 * 1440
