"""Compiles or loads every kernel by solving a tiny case, so that no timer counts that."""

import contextlib
import fcntl
import functools
from collections.abc import Callable
from pathlib import Path

from mpi4py import MPI

from stokesgmls._adapt.loop import SteadySolve
from stokesgmls._case.load import load_case
from stokesgmls._compiled import cache_folder
from stokesgmls._errors import Stopped
from stokesgmls._fingerprint import solver_fingerprint
from stokesgmls._geometry.gaps import smallest_gap
from stokesgmls._parallel.exchange import Comm
from stokesgmls._parallel.signals import stop_if_asked
from stokesgmls._stokes.problem import Problem
from stokesgmls._timing import Timers


def warm_up(comm: Comm = MPI.COMM_SELF, say: Callable[[str], None] = lambda line: None) -> None:
    """One process compiles, while others of this run or of any other wait for its cache."""
    mark = cache_folder() / f"{solver_fingerprint()}.compiled"
    if comm.rank == 0 and not mark.exists():
        say("compiling the kernels, once: about two minutes")
        mark.parent.mkdir(parents=True, exist_ok=True)
        with open(mark.with_name("lock"), "a") as lock, contextlib.suppress(Stopped):
            with contextlib.suppress(OSError):  # some cluster file systems have no locks
                fcntl.flock(lock, fcntl.LOCK_EX)
            _solve_tiny_case()
            mark.touch()
    stop_if_asked(comm)
    with contextlib.suppress(Stopped):
        _solve_tiny_case()
    stop_if_asked(comm)


@functools.cache
def _solve_tiny_case() -> None:
    case = load_case(Path(__file__).with_name("_warm_up.yaml"))
    SteadySolve(MPI.COMM_SELF, Problem(case), Timers()).run()
    smallest_gap(case.domain.shape, [body.shape for body in case.bodies])
