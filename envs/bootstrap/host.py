"""What the machine and its Python have to offer."""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

from bootstrap.messages import SetupError

# What a layer that is built on this Python depends on.
PYTHON = (sys.base_prefix, sys.version)


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def require_venv() -> None:
    _require(_venv())


def require_compiler() -> None:
    has_headers = Path(sysconfig.get_path("include"), "Python.h").exists()
    _require(
        (bool(shutil.which("gcc") or shutil.which("cc")), "a C compiler", "gcc", "gcc"),
        (bool(shutil.which("make")), "make", "make", "make"),
        (bool(shutil.which("nm")), "nm", "binutils", "binutils"),
        (has_headers, "Python's headers", "python3-dev", "python3-devel"),
        _venv(),
    )


def _venv() -> tuple[bool, str, str, str]:
    has_venv = Path(sysconfig.get_path("stdlib"), "ensurepip").is_dir()
    return has_venv, "Python's venv module", "python3-venv", "python3-pip"


def _require(*prerequisites: tuple[bool, str, str, str]) -> None:
    """Each prerequisite is (present, name, Debian package, Fedora package)."""
    missing = [entry[1:] for entry in prerequisites if not entry[0]]
    if missing:
        names, debian, fedora = zip(*missing, strict=True)
        raise SetupError(
            f"missing: {', '.join(names)}. Install with 'sudo apt-get install {' '.join(debian)}'"
            f" or 'sudo dnf install {' '.join(fedora)}'."
        )
