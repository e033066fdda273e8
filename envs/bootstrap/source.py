"""The toolchain for machines that reach only PyPI: PETSc's source, on MPICH and OpenBLAS wheels."""

import platform
import re
import shutil
import subprocess
from pathlib import Path

from bootstrap import host, uv
from bootstrap.layer import ENVS, Layer
from bootstrap.messages import SetupError, say

PINS = ENVS / "toolchain.txt"
_VERSION = "3.26.1"
_OPTIONS = "--with-fc=0 --with-cxx=0 --with-x=0 --with-debugging=0 COPTFLAGS=-O2"


def toolchain() -> Layer:
    return Layer(
        "toolchain", *host.PYTHON, platform.machine(), PINS.read_text(), _VERSION, _OPTIONS
    )


def build(layer: Layer) -> None:
    host.require_compiler()
    if re.search(r"[^\w/.+@-]", str(layer.path)):
        raise SetupError(
            f"PETSc cannot be built in {layer.cache}, whose name has spaces or special characters."
            " Set STOKESWEEP_CACHE to a plainer folder."
        )
    say("building MPI, BLAS and PETSc, once for this user: about 7 minutes on two cores.")
    say(f"the log is {layer.log}")
    uv.create(layer)
    uv.install(layer, "--compile-bytecode", "-r", PINS)
    blas = _provide_blas(layer)
    options = f"{_OPTIONS} --with-make-np={host.core_count()} --with-blaslapack-lib={blas}"
    uv.install(
        layer,
        "--no-build-isolation",
        f"petsc=={_VERSION}",
        PETSC_CONFIGURE_OPTIONS=options,
        MPICC=str(layer.path / "bin" / "mpicc"),
        MPICH_CC=shutil.which("gcc") or "cc",
    )
    configuration = layer.site_packages / "petsc" / "include" / "petscconf.h"
    if "PETSC_HAVE_MPIUNI" in configuration.read_text():
        raise SetupError(f"PETSc was built without MPI. The log is {layer.log}")
    say("PETSc is built; its Python bindings take another minute.")
    build_petsc4py(layer, _VERSION)


def build_petsc4py(layer: Layer, version: str) -> None:
    # The bindings only forward calls, and optimising them takes minutes.
    options = ("--compile-bytecode", "--no-build-isolation")
    uv.install(layer, *options, f"petsc4py=={version}", CFLAGS="-O0 -g0")
    layer.call(layer.python, "-c", "import petsc4py.lib; petsc4py.lib.ImportPETSc()")


def _provide_blas(layer: Layer) -> Path:
    """Copies SciPy's OpenBLAS without its symbol prefix, which PETSc cannot be told about."""
    wheel = layer.site_packages / "scipy_openblas32" / "lib"
    library = wheel / "libstokesweep_openblas.so"
    shutil.copy(wheel / "libscipy_openblas.so", library)
    symbols = subprocess.check_output(["nm", "-D", "--defined-only", library], text=True)
    renames = layer.path / "blas-symbols"
    renames.write_text("".join(f"scipy_{s} {s}\n" for s in re.findall(r" scipy_(\w+)", symbols)))
    layer.call("patchelf", "--rename-dynamic-symbols", renames, library)
    layer.call("patchelf", "--set-soname", library.name, library)
    return library
