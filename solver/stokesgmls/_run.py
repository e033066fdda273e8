"""`stokesweep solve`: from a case file to a run's folder and an exit status."""

import sys
import traceback
from pathlib import Path

from mpi4py import MPI

from stokesgmls._adapt.loop import SteadySolve
from stokesgmls._case.load import load_case, parse_override
from stokesgmls._case.model import Case
from stokesgmls._errors import InvalidInput, NotConverged, StokesError, Stopped
from stokesgmls._output.fields import write_fields
from stokesgmls._output.files import write_json
from stokesgmls._output.folder import (
    EFFORT_KEYS,
    FIELDS,
    SUMMARY,
    check_same_case,
    claimed,
    read_summary,
)
from stokesgmls._output.progress import Progress
from stokesgmls._output.summary import summarise
from stokesgmls._parallel.exchange import Comm, failing_together, on_first_rank
from stokesgmls._parallel.launch import check_rank_count, is_spokesman
from stokesgmls._parallel.signals import catching_signals
from stokesgmls._stokes.problem import Problem
from stokesgmls._timing import Timers
from stokesgmls._warm_up import warm_up

__all__ = ["solve_command", "warm_up"]


def solve_command(
    case_path: Path | str,
    folder: Path | str,
    overrides: list[str],
    expected_ranks: int | None = None,
    quiet: bool = False,
) -> int:
    comm = MPI.COMM_WORLD
    try:
        check_rank_count(comm, expected_ranks)
        with failing_together(comm):
            case = load_case(case_path, dict(map(parse_override, overrides)))
        run_case(comm, case, Path(folder), Progress(comm, quiet))
    except StokesError as error:
        if is_spokesman(comm):
            print(f"stokesweep: {error}", file=sys.stderr, flush=True)
        return error.exit_status
    except KeyboardInterrupt:
        return _abort(comm, "stopped by SIGINT", Stopped.exit_status)
    except MemoryError:
        return _abort(comm, f"rank {comm.rank} ran out of memory", 1)
    except Exception as error:
        traceback.print_exc()
        return _abort(comm, f"rank {comm.rank} failed: {error!r}", 1)
    return 0


def run_case(comm: Comm, case: Case, folder: Path, progress: Progress) -> None:
    """Collective. Raises unless the folder ends up with a complete run."""
    if case.time is not None:
        raise InvalidInput("time: runs in time are not available")
    if on_first_rank(comm, lambda: _is_complete(folder, case)):
        progress.say(f"{folder}: this run is complete")
        return
    with catching_signals():
        warm_up(comm, progress.say)
        with claimed(comm, folder):
            _run_steady(comm, case, folder, progress)


def _is_complete(folder: Path, case: Case) -> bool:
    summary = read_summary(folder)
    if summary is None:
        return False
    is_done = summary["status"] == "done"
    check_same_case(folder, summary["case"], case.resolved, () if is_done else EFFORT_KEYS)
    return bool(is_done and (folder / FIELDS).exists())


def _run_steady(comm: Comm, case: Case, folder: Path, progress: Progress) -> None:
    timers = Timers()
    solve = SteadySolve(comm, Problem(case), timers, lambda so_far: progress.level(so_far.levels))
    error: StokesError | None = None
    try:
        if failure := solve.run().failure:
            error = NotConverged(failure)
    except Stopped as stopped:
        error = stopped
    outcome = solve.outcome
    status = "done" if error is None else "stopped" if type(error) is Stopped else "not_converged"
    if status == "stopped" and not outcome.levels and error is not None:
        raise error
    with timers("output"):
        if outcome.solution is not None:
            attributes = {"time": 0.0, "status": status}
            write_fields(comm, folder / FIELDS, outcome.solution.fields, attributes)
    summary = summarise(comm, case, outcome, timers, status, error and str(error))
    on_first_rank(comm, lambda: write_json(folder / SUMMARY, summary))
    if error is not None:
        kept = f"; level {len(outcome.levels) - 1} is kept in {folder}" if outcome.levels else ""
        raise type(error)(f"{error}{kept}")
    progress.say(f"{folder}: done in {summary['seconds']['total']:.1f} s")


def _abort(comm: Comm, message: str, status: int) -> int:
    """The other ranks would wait for this one for ever."""
    print(f"stokesweep: {message}", file=sys.stderr, flush=True)
    if comm.size > 1:
        comm.Abort(status)
    return status
