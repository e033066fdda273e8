"""Whether the ranks that were meant are the ranks that MPI joined."""

import os

from stokesgmls._errors import InvalidInput
from stokesgmls._parallel.exchange import Comm

# What launchers tell each process: how many they started, and which one it is.
_LAUNCHERS = (
    ("PMI_SIZE", "PMI_RANK"),
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_ADVICE = "use the mpiexec of this environment's MPI, or srun --mpi=pmi2"


def check_rank_count(comm: Comm, expected: int | None) -> None:
    """A launcher of another MPI starts worlds of one rank, which would all write one folder."""
    launched, _ = _launched(comm)
    if comm.size == 1 and launched > 1 and expected != 1:
        raise InvalidInput(
            f"the launcher started {launched} ranks, but MPI joined each in a world of 1: {_ADVICE}"
        )
    if expected not in (None, comm.size):
        raise InvalidInput(f"--ranks: {expected} ranks were meant, but MPI started {comm.size}")


def is_spokesman(comm: Comm) -> bool:
    """True on one process, even if MPI failed to join them; but then on all, if srun kills the
    others as soon as one ends."""
    launched, index = _launched(comm)
    if comm.size == 1 and os.environ.get("SLURM_KILL_BAD_EXIT", "0") != "0":
        return True
    return (index if comm.size == 1 and launched > 1 else comm.rank) == 0


def _launched(comm: Comm) -> tuple[int, int]:
    # The shell of `srun --pty bash` is the task, and hands its variables down to what is typed.
    is_typed = "SLURM_PTY_PORT" in os.environ and os.getenv("SLURM_TASK_PID") != str(os.getpid())
    for size, rank in _LAUNCHERS[:-1] if is_typed else _LAUNCHERS:
        if os.environ.get(size, "").isdecimal() and os.environ.get(rank, "").isdecimal():
            return int(os.environ[size]), int(os.environ[rank])
    return comm.size, comm.rank
