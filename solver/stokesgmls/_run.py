"""`stokesweep solve`: from a case file to a run's folder and an exit status."""

import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

from stokesgmls._adapt.loop import Outcome, SteadySolve, problem_of
from stokesgmls._adapt.result import Result, add_stresses, describe_bulk, result_of
from stokesgmls._adapt.solution import Solution
from stokesgmls._case.load import load_case, parse_override
from stokesgmls._case.model import Case
from stokesgmls._cores import noting_suspensions
from stokesgmls._errors import NotConverged, StokesError, Stopped, Touched
from stokesgmls._geometry.poses import state_of
from stokesgmls._parallel.exchange import Comm, failing_together, on_first_rank
from stokesgmls._parallel.launch import check_rank_count, is_spokesman
from stokesgmls._parallel.signals import catching_signals
from stokesgmls._store.fields import write_fields
from stokesgmls._store.files import FIELDS, FORMAT, SUMMARY, write_json
from stokesgmls._store.folder import as_begun, claimed, is_complete, resume, withdraw_summary
from stokesgmls._store.integrity import check_run, digests
from stokesgmls._store.progress import Progress
from stokesgmls._store.script_forces import check_forces, note_forces, on_all_ranks
from stokesgmls._store.store import CHECKSUMS, DamagedStore
from stokesgmls._store.summary import summarise
from stokesgmls._timing import Timers
from stokesgmls._warm_up import kernels_of, warm_up

_STATUSES: dict[type, str] = {NotConverged: "not_converged", Touched: "touched", Stopped: "stopped"}


def solve_command(
    case_path: Path | str,
    folder: Path | str,
    overrides: list[str],
    expected_ranks: int | None = None,
    quiet: bool = False,
) -> int:
    comm = MPI.COMM_WORLD
    try:
        with catching_signals():
            check_rank_count(comm, expected_ranks)
            with failing_together(comm):
                case = load_case(case_path, dict(map(parse_override, overrides)))
            run_case(comm, case, Path(folder), quiet)
    except StokesError as error:
        if is_spokesman(comm):
            print(f"stokesweep: {error}", file=sys.stderr, flush=True)
        return error.exit_status
    except MemoryError:
        return _abort(comm, f"rank {comm.rank} ran out of memory", 1)
    except Exception as error:
        traceback.print_exc()
        return _abort(comm, f"rank {comm.rank} failed: {error!r}", 1)
    return 0


def solve_case(comm: Comm, case: Case) -> tuple[Solution, list[dict[str, Any]], dict[str, Any]]:
    """Collective. The flow at t = 0, its levels and its bulk. Raises NotConverged."""
    warm_up(comm, basis=kernels_of(case))
    outcome = SteadySolve(comm, problem_of(case), Timers()).run()
    if outcome.failure or outcome.solution is None:
        raise NotConverged(outcome.failure)
    add_stresses(outcome.levels[-1]["bodies"], outcome.solution)
    return outcome.solution, outcome.levels, describe_bulk(case, outcome.solution.bulk, 0.0)


def run_case(
    comm: Comm,
    case: Case,
    folder: Path,
    quiet: bool = True,
    forces: Callable[..., Any] | None = None,
) -> None:
    """Collective. Raises unless the folder ends up with a complete run."""
    case, progress = as_begun(comm, folder, case), Progress(comm, quiet)
    case = replace(case, forces=on_all_ranks(comm, forces) if forces else None)
    is_done = on_first_rank(comm, lambda: is_complete(folder, case))
    check_forces(comm, folder, case.forces, case.dimension)
    if is_done:
        progress.say(f"{folder}: this run is complete")
        return
    for remark in case.remarks:
        progress.say(f"remark: {remark}")
    with claimed(comm, folder), noting_suspensions():
        warm_up(comm, progress.say, kernels_of(case))
        if not on_first_rank(comm, lambda: is_complete(folder, case)):
            (_run_in_time if case.time else _run_steady)(comm, case, folder, progress)


def _run_steady(comm: Comm, case: Case, folder: Path, progress: Progress) -> None:
    timers, problem = Timers(comm), problem_of(case)
    solve = SteadySolve(comm, problem, timers, lambda so_far: progress.level(so_far.levels))
    error: StokesError | None = None
    try:
        if failure := solve.run().failure:
            error = NotConverged(failure)
    except Stopped as stopped:
        if not solve.outcome.levels:
            raise
        error = stopped
    with timers("output"):
        result = result_of(problem, solve.outcome)
    note_forces(comm, folder, case.forces, 0.0, state_of(problem.shapes, case.dimension))
    _finish(comm, case, folder, result, timers, error, {})
    if error is not None:
        kept = f"; level {len(result.levels) - 1} is kept in {folder}" if result.levels else ""
        raise type(error)(f"{error}{kept}")
    progress.say(f"{folder}: done in {timers.elapsed:.1f} s")


def _run_in_time(comm: Comm, case: Case, folder: Path, progress: Progress) -> None:
    from stokesgmls._motion.evolution import Evolution  # SciPy's integrators are slow to import

    start = on_first_rank(comm, lambda: resume(folder))
    timers = Timers(comm)
    evolution = Evolution(comm, case, folder, start, timers)
    error: StokesError | None = None
    try:
        evolution.run(progress)
    except (NotConverged, Stopped) as ended:
        if isinstance(ended.__cause__, DamagedStore):
            raise ended.__cause__ from None
        error = ended
    checkpoint, result = evolution.checkpoint, evolution.result
    if result is None and not checkpoint.saved_steps and isinstance(error, NotConverged):
        result = result_of(problem_of(case), Outcome())
    if result is not None:
        counts: dict[str, Any] = {
            "ended_by": checkpoint.ended_by,
            "time_steps": max(checkpoint.saved_steps - 1, 0),
            "rejected_steps": checkpoint.rejected_steps,
            "solves": checkpoint.solves,
        }
        case = replace(case, remarks=(*case.remarks, *checkpoint.remarks))
        _finish(comm, case, folder, result, timers, error, counts)
        # A long run gives its earlier files time to be lost, as to the purge of a scratch disk.
        on_first_rank(comm, lambda: check_run(folder, thorough=False))
    if isinstance(error, Stopped):
        raise Stopped(f"{error} at t = {checkpoint.time:.6g}; the same command resumes the run")
    if error is not None:
        raise type(error)(f"{error}; all until then is kept in {folder}")
    progress.say(f"{folder}: done in {timers.elapsed:.1f} s")


def _finish(
    comm: Comm,
    case: Case,
    folder: Path,
    result: Result,
    timers: Timers,
    error: StokesError | None,
    counts: dict[str, Any],
) -> None:
    with timers("output"):
        on_first_rank(comm, lambda: withdraw_summary(folder))
        if result.fields:
            write_fields(comm, folder / FIELDS, result)
    status = _STATUSES[type(error)] if error else "done"
    summary = {"format": FORMAT, "status": status, "message": error and str(error), **counts}
    summary |= summarise(comm, case, result, timers)
    on_first_rank(
        comm, lambda: write_json(folder / SUMMARY, summary | {CHECKSUMS: digests(folder)})
    )


def _abort(comm: Comm, message: str, status: int) -> int:
    """The other ranks would wait for this one for ever."""
    print(f"stokesweep: {message}", file=sys.stderr, flush=True)
    if comm.size > 1:
        time.sleep(1)  # or mpiexec may end before it has passed the message on
        comm.Abort(status)
    return status
