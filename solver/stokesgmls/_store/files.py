"""Writing so that a reader, or a run killed at any moment, never meets half a file."""

import json
import math
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stokesgmls._errors import InvalidInput, StokesError

FORMAT = 3  # of everything in a run's folder
SUMMARY, FIELDS, TRAJECTORY = "summary.json", "fields.zarr", "trajectory.zarr"


def saved_fields(folder: Path, index: int) -> Path:
    return folder / "fields" / f"{index:06}.zarr"


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StokesError(f"{path}: cannot be written: {error.strerror or error}") from error


def unfinished(path: Path) -> Path:
    """Where `path` is built."""
    return path.with_name(f".{path.name}.part")


def write_bytes(path: Path, content: bytes) -> None:
    with writing(path):
        try:
            with open(unfinished(path), "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            unfinished(path).replace(path)
        finally:
            unfinished(path).unlink(missing_ok=True)


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_bytes(path, json.dumps(_finite(content), indent=1, allow_nan=False).encode() + b"\n")


def read_json(path: Path, required: tuple[str, ...]) -> dict[str, Any] | None:
    """One of a run's own files; None if there is none."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InvalidInput(f"{path}: cannot be read: {error.strerror}") from error
    except ValueError:
        content = None
    if isinstance(content, dict) and isinstance(content.get("format"), int):
        if content["format"] > FORMAT:
            raise InvalidInput(f"{path}: its format {content['format']} needs a newer Stokesweep")
        if content.keys() >= set(required):
            return content
    raise InvalidInput(f"{path}: it is damaged or not Stokesweep's; move it or use another folder")


def replace_folder(path: Path) -> None:
    """Puts the folder that was built at `unfinished(path)` in its place."""
    old = path.with_name(f".{path.name}.old")
    with writing(path):
        shutil.rmtree(old, ignore_errors=True)
        if path.exists():
            path.rename(old)
        unfinished(path).rename(path)
        shutil.rmtree(old, ignore_errors=True)


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
