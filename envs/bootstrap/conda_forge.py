"""The default toolchain: conda-forge's Python, MPICH and PETSc, for which nothing is compiled."""

import os
import platform
import sys
from pathlib import Path

from bootstrap import uv
from bootstrap.layer import ENVS, CommandFailed, Layer
from bootstrap.messages import SetupError, say

_RATTLER = "py-rattler==0.28.0"
# The rest of bin/ would hide the system's own `kinit`, `openssl` and `clear`.
_PROGRAMS = ("mpiexec", "mpirun", "mpiexec.hydra", "hydra_pmi_proxy", "mpichversion")
UNAVAILABLE = 69  # the installer's exit status if the channel cannot supply the packages


class Unavailable(SetupError):
    """The channel cannot be reached, or has nothing for this machine."""


def toolchain() -> Layer:
    return Layer("conda", sys.platform, platform.machine(), _specs().read_text())


def programs(layer: Layer) -> Path:
    return layer.path / "launchers"


def build(layer: Layer, specs: Path | None = None) -> None:
    channel = os.environ.get("STOKESWEEP_CHANNEL") or "conda-forge"
    say("installing Python, MPICH and PETSc from conda-forge, once for this user.")
    rattler = layer.downloads / "rattler"
    options = ("--only-binary", ":all:", "--target", rattler)
    uv.install(layer, *options, _RATTLER, python=sys.executable)
    installer = (sys.executable, "-I", "-S", "-B", Path(__file__).with_name("conda_install.py"))
    try:
        layer.call(*installer, rattler, channel, specs or _specs(), layer.path, layer.downloads)
    except CommandFailed as error:
        if error.status != UNAVAILABLE:
            raise
        raise Unavailable(f"{error.ending[-1]} The log is {error.log}") from None
    layer.call(layer.python, "-c", "import petsc4py.lib; petsc4py.lib.ImportPETSc()")
    programs(layer).mkdir()
    for name in _PROGRAMS:
        (programs(layer) / name).symlink_to(layer.path / "bin" / name)


def _specs() -> Path:
    """Every build is pinned where that has been tried. Elsewhere only the main versions are."""
    pins = ENVS / f"conda-forge.{sys.platform}-{platform.machine()}.lock"
    return pins if pins.exists() else ENVS / "conda-forge.in"
