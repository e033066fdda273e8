"""What a job asks of the machine or of Slurm, and the command that starts its ranks."""

import math
import os
import shlex
from pathlib import Path
from typing import Any

from stokesweep._campaign.machine import Machine
from stokesweep._campaign.state import attempts_of
from stokesweep._jobs.limits import next_limits

Ticket = dict[str, Any]

CLUSTER_RETRIES = 5
_SHARING_CORES = {
    "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
# Open MPI would bind every job that runs side by side to the same first cores.
_UNBOUND = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


def job_ticket(
    machine: Machine, ranks: int, memory_mb: float, minutes: float, alone: bool = False
) -> Ticket:
    launcher = machine.launcher(ranks)
    if machine.kind == "allocation" and Path(launcher[0]).name == "srun":
        # Otherwise each step would take all the allocation's cores and memory.
        launcher[1:1] = ["--exact", "--mem=0", "--cpus-per-task=1", f"--nodes=1-{ranks}"]
    environment = _SHARING_CORES if ranks > machine.cores else {} if alone else _UNBOUND
    if "SLURM_CONF" in os.environ:  # which Snakemake's job step drops
        environment = environment | {"SLURM_CONF": os.environ["SLURM_CONF"]}
    nodes = math.ceil(machine.cores / machine.cores_per_node)
    return {
        "machine": machine.kind,
        "site": machine.site,
        "ranks": ranks,
        "launcher": launcher,
        "modules": machine.site.get("modules", []) if machine.kind != "local" else [],
        "environment": environment,
        "alone": alone,
        "cores": machine.cores,
        "cores_per_node": machine.cores_per_node,
        "memory_per_node_mb": machine.memory_per_node_mb,
        "memory_mb": math.ceil(memory_mb),
        "max_memory_mb": machine.memory_per_node_mb // math.ceil(ranks / nodes),
        "minutes": math.ceil(minutes),
        "max_minutes": machine.site.get("max_minutes", 10**7),
        "tries": 1 + machine.site.get("retries", CLUSTER_RETRIES if machine.kind == "slurm" else 1),
    }


def resources_of(ticket: Ticket, attempt: int) -> dict[str, Any]:
    """Snakemake's resources for one attempt at a job."""
    if "ranks" not in ticket:
        return {"slots": 1}
    is_run = ticket["step"] == "solve"
    limits = next_limits(ticket, attempts_of(Path(ticket["folder"])) if is_run else [])
    ranks, threads, alone = ticket["ranks"], ticket.get("threads", 1), ticket["alone"]
    if is_run and attempt > ticket["tries"]:
        # This attempt only notes the failure, so it asks for what any partition grants.
        ranks, alone = 1, False
        limits = {"memory_mb": min(500, limits["memory_mb"]), "minutes": min(5, limits["minutes"])}
    if ticket["machine"] != "slurm":
        share = limits["memory_mb"] * ranks / ticket["memory_per_node_mb"]
        by_memory = math.floor(share * min(ticket["cores"], ticket["cores_per_node"]))
        wanted = ticket["cores"] if alone or attempt > 1 else max(ranks * threads, by_memory)
        return {"slots": min(wanted, ticket["cores"])}

    site = ticket["site"]
    per_node = min(ticket["cores_per_node"], ticket["memory_per_node_mb"] // limits["memory_mb"])
    options = [word for text in site.get("sbatch_options", []) for word in shlex.split(text)]
    return {
        # The executor refuses one-task MPI jobs. With the key empty, it still leaves srun to us.
        "mpi": "srun" if ranks > 1 else "",
        "tasks": ranks,
        "cpus_per_task": threads,
        "nodes": math.ceil(ranks / per_node) if alone else None,
        "mem_mb_per_cpu": limits["memory_mb"],
        "runtime": limits["minutes"],
        "slurm_partition": site.get("partition"),
        "slurm_account": site.get("account"),
        "slurm_extra": shlex.join(options + ["--exclusive"] * alone) or None,
    }
