"""A run's folder: whose it is, and that it has one writer."""

import errno
import fcntl
import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from stokesgmls._errors import InvalidInput
from stokesgmls._output.files import FORMAT
from stokesgmls._parallel.exchange import Comm, on_first_rank

SUMMARY, FIELDS = "summary.json", "fields.zarr"
_LOCK = ".lock"
# These limit the effort and leave the problem alone, so an unfinished run may change them.
EFFORT_KEYS = ("refinement.steps", "linear_solver.max_iterations")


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

    with ExitStack() as stack:
        on_first_rank(comm, lock)
        yield


def read_summary(folder: Path) -> dict[str, Any] | None:
    path = folder / SUMMARY
    try:
        summary = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InvalidInput(f"{path}: cannot be read: {error.strerror}") from error
    except ValueError:
        summary = None
    if not isinstance(summary, dict) or not {"format", "status", "case"} <= summary.keys():
        raise InvalidInput(f"{path}: this is not a run's summary; move it or choose another folder")
    if summary["format"] != FORMAT:
        raise InvalidInput(f"{path}: its format {summary['format']} needs a newer Stokesweep")
    return summary


def check_same_case(
    folder: Path, stored: dict[str, Any], asked: dict[str, Any], may_differ: tuple[str, ...] = ()
) -> None:
    for key in _differences(stored, json.loads(json.dumps(asked))):
        if key not in may_differ:
            raise InvalidInput(
                f"{folder}: holds a run of a different case, in which {key} has another value;"
                " choose another folder or remove this one"
            )


def _differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    """A key that only `new` has came with a later release, and is no difference."""
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old:
            yield from _differences(old[name], new.get(name), f"{key}.{name}".lstrip("."))
    elif old != new:
        yield key
