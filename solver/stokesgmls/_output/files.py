"""Writing so that a reader, or a run killed at any moment, never meets half a file."""

import json
import math
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stokesgmls._errors import StokesError

FORMAT = 1  # of everything in a run's folder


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
