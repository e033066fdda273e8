"""The toolchain on a site's own MPI and PETSc, for which only mpi4py and petsc4py are built."""

import os
import platform
import re
import shutil
from pathlib import Path

from bootstrap import host, source, uv
from bootstrap.layer import ENVS, Layer
from bootstrap.messages import SetupError, say

Version = tuple[int, int]

OLDEST = (3, 21)  # the first with KSP.addConvergenceTest
# An older petsc4py cannot be built by newer tools.
_BUILD_TOOLS = {
    (3, 21): {"cython": "3.0.12", "setuptools": "71.1.0"},
    (3, 22): {"cython": "3.0.12", "setuptools": "71.1.0"},
    (3, 23): {"cython": "3.0.12", "setuptools": "71.1.0"},
}


def toolchain() -> Layer:
    site = (os.environ["PETSC_DIR"], os.environ.get("PETSC_ARCH", ""), _series(_version()))
    pins = "".join(f"{pin}\n" for pin in _pins())
    return Layer("site", *host.PYTHON, platform.machine(), pins, *site, shutil.which("mpicc") or "")


def build(layer: Layer) -> None:
    host.require_compiler()
    if not shutil.which("mpicc"):
        raise SetupError(
            "PETSC_DIR is set but mpicc is missing. Load the MPI that built that PETSc."
        )
    say(
        f"building mpi4py and petsc4py for the PETSc in {os.environ['PETSC_DIR']}: about 3 minutes."
    )
    uv.create(layer)
    uv.install(layer, *[pin for pin in _pins() if not pin.startswith(("mpich", "scipy-openblas"))])
    mpi4py = re.findall(r"^mpi4py==\S+", (ENVS / "packages.txt").read_text(), re.MULTILINE)
    uv.install(layer, "--compile-bytecode", "--no-binary", "mpi4py", *mpi4py, CFLAGS="-O0 -g0")
    source.build_petsc4py(layer, _series(_version()))


def refuse_old(version: Version, place: str, remedy: str) -> None:
    if version < OLDEST:
        found, needed = (".".join(map(str, numbers)) for numbers in (version, OLDEST))
        raise SetupError(f"{place} holds PETSc {found}, but {needed} or newer is needed. {remedy}")


def _version() -> Version:
    folder = os.environ["PETSC_DIR"]
    header = Path(folder, "include", "petscversion.h")
    text = header.read_text(errors="replace") if header.exists() else ""
    numbers = dict(re.findall(r"define PETSC_VERSION_(MAJOR|MINOR)\s+(\d+)", text))
    if len(numbers) < 2:
        fault = "names no version" if header.exists() else "is missing"
        raise SetupError(f"PETSC_DIR holds no PETSc: {header} {fault}. Mend or unset PETSC_DIR.")
    version = int(numbers["MAJOR"]), int(numbers["MINOR"])
    refuse_old(version, f"PETSC_DIR ({folder})", "Load a newer one, or unset PETSC_DIR.")
    return version


def _series(version: Version) -> str:
    return "{}.{}.*".format(*version)


def _pins() -> list[str]:
    pins = dict(line.split("==") for line in source.PINS.read_text().splitlines())
    return [f"{name}=={pin}" for name, pin in (pins | _BUILD_TOOLS.get(_version(), {})).items()]
