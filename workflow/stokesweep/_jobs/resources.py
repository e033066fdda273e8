"""What a job asks of the machine or of Slurm, and the command that starts its ranks."""

import math
import re
import shlex
from pathlib import Path
from typing import Any

from stokesweep._campaign.machine import Machine
from stokesweep._campaign.state import attempts_of, state_of
from stokesweep._jobs.limits import next_limits

JobSpec = dict[str, Any]

CLUSTER_RETRIES = 5
SLURM_RESOURCES = (
    *("mpi", "tasks", "cpus_per_task", "tasks_per_gpu", "nodes", "mem", "runtime"),
    *("slurm_partition", "slurm_account", "qos", "constraint", "gres", "slurm_extra"),
)
_SNAKEMAKE_MB = 300  # its two processes, ours and srun, on a job's first node
# Open MPI refuses more ranks than physical cores, but the plan has counted them already.
_ANY_COUNT = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
_YIELDING = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1"}
# Open MPI would bind every job that runs side by side to the same first cores.
_UNBOUND = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}
# The executor would take the -J of --mail-user=Mary-Jane for an option that it forbids.
_LIKE_AN_OPTION = re.compile(r"(?<=\S)-(?=J|\w\s)")


def job_spec(
    machine: Machine, ranks: int, memory_mb: float, minutes: float, alone: bool = False
) -> JobSpec:
    launcher = machine.launcher(ranks)
    if machine.kind == "allocation" and Path(launcher[0]).name == "srun":
        # Otherwise each step would take all the allocation's cores, memory and nodes.
        fewest = f"--nodes={machine.fewest_nodes(ranks)}"
        launcher[1:1] = ["--exact", "--mem=0", "--cpus-per-task=1", fewest]
    environment = _ANY_COUNT | (_YIELDING if ranks > machine.cores else {} if alone else _UNBOUND)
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


def resources_of(spec: JobSpec, attempt: int) -> dict[str, Any]:
    """Snakemake's resources for one attempt at a job."""
    if "ranks" not in spec:
        return {"slots": 1}
    folder = Path(spec["folder"]) if spec["step"] == "solve" else None
    limits = next_limits(spec, attempts_of(folder) if folder else [])
    ranks, threads, alone = spec["ranks"], spec.get("threads", 1), spec["alone"]
    only_notes = folder and (attempt > spec["tries"] or state_of(folder, spec["end"]).is_final)
    if only_notes:  # so it asks for what any partition grants
        ranks, alone, limits = 1, False, {"memory_mb": 200, "minutes": min(5, limits["minutes"])}
    node_mb = spec["memory_per_node_mb"]
    if spec["machine"] != "slurm":
        share = limits["memory_mb"] * ranks / node_mb
        by_memory = math.floor(share * min(spec["cores"], spec["cores_per_node"]))
        wanted = spec["cores"] if alone or attempt > 1 else max(ranks * threads, by_memory)
        return {"slots": 1 if only_notes else min(wanted, spec["cores"])}

    site = spec["site"]
    nodes = math.ceil(ranks / max(min(spec["cores_per_node"], node_mb // limits["memory_mb"]), 1))
    per_node = math.ceil(ranks / nodes)
    options = [word for text in site.get("sbatch_options", []) for word in shlex.split(text)]
    options += [f"--ntasks-per-node={per_node}", *["--exclusive"] * alone]
    return {
        # The executor refuses one-task MPI jobs. With the key empty, it still leaves srun to us.
        "mpi": "srun" if ranks > 1 else "",
        "tasks": ranks,
        "cpus_per_task": threads,
        "tasks_per_gpu": 0,  # or a GPU in `gres` would decide the number of tasks
        "nodes": nodes,
        # MB a node. Slurm would multiply memory for each CPU by all those of an exclusive node.
        "mem": int(min(per_node * threads * limits["memory_mb"] + _SNAKEMAKE_MB, node_mb)),
        "runtime": limits["minutes"],
        "slurm_partition": site.get("partition"),
        "slurm_account": site.get("account"),
        **{key: site.get(key) for key in ("qos", "constraint", "gres")},
        "slurm_extra": _LIKE_AN_OPTION.sub("-''", shlex.join(options)),
    }
