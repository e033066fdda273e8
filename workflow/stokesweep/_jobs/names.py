"""Users' paths, which Snakemake reads and writes in ways of its own."""

import contextlib
import os
import re
import sys
from pathlib import Path
from typing import Any

from stokesweep._files import digest

# Wildcards and path variables, and what Snakemake fails to quote in a cluster job's command.
_SPECIAL = re.compile(r"[{}<>$`'\"\\]")


def nameable(path: Path) -> str:
    """A name for the path that Snakemake takes literally: at worst, that of a link to it."""
    for name in (str(path), os.path.relpath(path.resolve())):
        if not _SPECIAL.search(name):
            return name
    link = Path(".snakemake/stokesweep", digest(str(path.resolve())))
    link.parent.mkdir(parents=True, exist_ok=True)
    with contextlib.suppress(OSError):  # Snakemake cannot make a folder through a broken link.
        path.mkdir(parents=True, exist_ok=True)
    with contextlib.suppress(FileExistsError):
        link.symlink_to(path.resolve())
    return str(link)


def with_paths_as_typed(config: dict[str, Any]) -> dict[str, Any]:
    """Snakemake reads results=2024.10 as a number, and drops the apostrophe of results=James'."""
    keys = config.keys() & {"results", "campaigns", "site"}
    return config | {key: _as_typed(key, config[key]) for key in keys}


def _as_typed(key: str, value: Any) -> Any:
    if isinstance(value, str):
        return next((name for name in (value, f"{value}'") if os.path.exists(name)), value)
    if type(value) not in (int, float) or os.path.exists(str(value)):
        return value
    for name in sorted(os.listdir()):
        with contextlib.suppress(ValueError):
            if float(name) == value:
                return name
    print(f"remark: {key} is the number {value}; ./NAME keeps a name's spelling", file=sys.stderr)
    return value
