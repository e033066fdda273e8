"""A run's folder: whose it is, and that it has one writer."""

import errno
import fcntl
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from stokesgmls._case.model import Case, Discretization
from stokesgmls._errors import InvalidInput, Touched
from stokesgmls._parallel.exchange import Comm, on_first_rank
from stokesgmls._store.checkpoint import CHECKPOINT, Checkpoint, read_checkpoint
from stokesgmls._store.files import FIELDS, SUMMARY, TRAJECTORY, read_json, writing
from stokesgmls._store.integrity import check_run
from stokesgmls._store.store import Store
from stokesgmls._store.trajectory import reopen_trajectory

_LOCK = ".lock"
_SUMMARY_KEYS = ("status", "case", "time")
# These limit the effort and leave the problem alone, so an unfinished run may change them.
_EFFORT_KEYS = ("refinement.steps", "linear_solver.max_iterations")
_TIME_KEYS = ("time.end", "time.min_gap", "time.max_step")


@contextmanager
def claimed(comm: Comm, folder: Path) -> Iterator[None]:
    """Makes the folder and locks it. The lock ends with the process, however that ends."""

    def lock() -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(open(folder / _LOCK, "a"))  # noqa: SIM115
        except OSError as error:
            cause = "it is a file" if error.errno == errno.EEXIST else error.strerror
            raise InvalidInput(f"{folder}: cannot be the run's folder: {cause}") from error
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise InvalidInput(f"{folder}: another solve is writing to this folder") from error
        except OSError:
            pass  # some cluster file systems have no locks

    is_new = not os.path.lexists(folder)
    with ExitStack() as stack:
        on_first_rank(comm, lock)
        try:
            yield
        finally:
            # A run that came to nothing leaves nothing.
            if comm.rank == 0 and is_new and list(folder.iterdir()) == [folder / _LOCK]:
                shutil.rmtree(folder, ignore_errors=True)


def withdraw_summary(folder: Path) -> None:
    """A summary vouches for the stores beside it, so it goes before they change."""
    with writing(folder / SUMMARY):
        (folder / SUMMARY).unlink(missing_ok=True)


def as_begun(comm: Comm, folder: Path, case: Case) -> Case:
    """Collective. A case that leaves the basis open takes that of the folder's run."""

    def has_polynomials() -> bool:
        summary, checkpoint = read_json(folder / SUMMARY, _SUMMARY_KEYS), read_checkpoint(folder)
        stored = checkpoint.case if checkpoint else summary["case"] if summary else {}
        return stored.get("discretization", {}).get("order") is not None

    if (resolved := case.on_polynomials) and on_first_rank(comm, has_polynomials):
        discretization = Discretization(**resolved["discretization"])
        return replace(case, discretization=discretization, resolved=resolved, on_polynomials=None)
    return case


def is_complete(folder: Path, case: Case) -> bool:
    """Raises if the folder holds a run that this case can neither repeat nor continue.

    Missing fields are computed again.
    """
    summary = read_json(folder / SUMMARY, _SUMMARY_KEYS)
    checkpoint = read_checkpoint(folder)
    is_done = summary is not None and summary["status"] == "done"
    if checkpoint is not None:
        _check_same_case(folder, checkpoint.case, case.resolved, (*_EFFORT_KEYS, *_TIME_KEYS))
        if case.time is not None and case.time.end < checkpoint.time:
            raise InvalidInput(
                f"{folder}: its run has reached t = {checkpoint.time:g}, which is past time.end"
            )
        if (
            summary
            and summary["status"] == "touched"
            and not any(_differences(summary["case"], _as_stored(case.resolved)))
        ):
            check_run(folder, thorough=True, needs_fields=False)
            raise Touched(f"{summary['message']}; all until then is kept in {folder}")
        reached = checkpoint.time
        if summary and checkpoint.ended_by:
            reached = summary["case"]["time"]["end"]
        is_done = is_done and case.time is not None and case.time.end == reached
    elif summary is not None:
        _check_same_case(folder, summary["case"], case.resolved, () if is_done else _EFFORT_KEYS)
    if is_finished := is_done and (folder / FIELDS).exists():
        check_run(folder, thorough=True)
    return is_finished


def resume(folder: Path) -> Checkpoint | None:
    """Where a run in time goes on from, once its stores are found whole and made ready for that."""
    checkpoint, path = read_checkpoint(folder), folder / TRAJECTORY
    if checkpoint is None:
        # The first step alone is written before there is a checkpoint.
        if path.exists() and Store(path).sizes.get("step", 0) > 1:
            raise InvalidInput(
                f"{folder / CHECKPOINT}: is missing, so the run in {path} cannot go on;"
                " choose another folder or remove this one"
            )
        return None
    check_run(folder, thorough=True, needs_fields=False)
    # This is in today's format, so that an older release will no longer write to the stores.
    checkpoint.write(folder)
    if checkpoint.saved_steps:
        if Store(path).sizes["step"] > checkpoint.saved_steps:
            withdraw_summary(folder)
        reopen_trajectory(path, {"time": checkpoint.saved_times, "step": checkpoint.saved_steps})
    return checkpoint


def _check_same_case(
    folder: Path, stored: dict[str, Any], asked: dict[str, Any], may_differ: tuple[str, ...]
) -> None:
    for key in _differences(stored, _as_stored(asked)):
        if key not in may_differ:
            raise InvalidInput(
                f"{folder}: holds a run of a different case, in which {key} has another value;"
                " choose another folder or remove this one"
            )


def _as_stored(case: dict[str, Any]) -> Any:
    return json.loads(json.dumps(case))


def _differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    """A missing key counts as not given: it is left out then, or came with a later release."""
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif old != new:
        yield key
