"""Starts a Python module on a number of ranks, as a job's spec describes."""

import os
import subprocess
import sys
from typing import Any

# Snakemake sets these to the job's threads, but each rank has one core.
ONE_THREAD = dict.fromkeys(
    (f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "GOTO", "NUMEXPR", "NUMBA")), "1"
)
KEPT_SLURM_CONF = "STOKESWEEP_SLURM_CONF"  # Snakemake's job step drops the original
# The names of the modules and the command come as arguments, so none is read as shell syntax.
_LOAD_MODULES = 'while [ "$1" != -- ]; do module load "$1" || exit; shift; done; shift; exec "$@"'

# envs/activate keeps the bundled MPICH to these transports of UCX, which join no two nodes.
_ONE_MACHINE = "self,sm"
# UCX's addresses are too long for Slurm's PMI, so libfabric joins them; its `sockets` is obsolete.
_ACROSS_NODES = {"MPIR_CVAR_CH4_NETMOD": "ofi", "FI_PROVIDER": "^sockets"}


def launch(spec: dict[str, Any], arguments: list[str], **streams: Any) -> subprocess.Popen[bytes]:
    command = [*spec["launcher"], sys.executable, "-P", "-m", *arguments]
    if spec["modules"]:
        command = ["bash", "-lc", _LOAD_MODULES, "bash", *spec["modules"], "--", *command]
    # Without the first, a rank that is killed leaves the others waiting until the time limit.
    environment = {"SLURM_KILL_BAD_EXIT": "1", **spec["environment"], **os.environ, **ONE_THREAD}
    if KEPT_SLURM_CONF in environment:
        environment.setdefault("SLURM_CONF", environment[KEPT_SLURM_CONF])
    may_span_nodes = spec["machine"] != "local" and spec["ranks"] > 1
    if may_span_nodes and environment.get("UCX_TLS") == _ONE_MACHINE:
        del environment["UCX_TLS"]
        environment = _ACROSS_NODES | environment
    # A step that is smaller than its allocation must not inherit this.
    environment.pop("SLURM_NTASKS_PER_NODE", None)
    return subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, **streams)
