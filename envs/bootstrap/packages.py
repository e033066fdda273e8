"""The layer of Python packages, which sees those of the toolchain beneath it."""

import os
import shutil

from bootstrap import host, uv
from bootstrap.layer import ENVS, Layer
from bootstrap.messages import SetupError, say

_MOST_PROCESSES = 8  # a login node's cores are not all ours


def prepare(toolchain: Layer) -> Layer:
    extras = filter(None, os.environ.get("STOKESWEEP_EXTRAS", "").split(","))
    lists = [ENVS / f"{name}.txt" for name in ("packages", *extras)]
    for path in lists:
        if not path.exists():
            raise SetupError(f"STOKESWEEP_EXTRAS: {path.stem} is not checks, peers or compadre")

    def build(layer: Layer) -> None:
        say("installing the Python packages.")
        uv.create(layer, toolchain.python)
        uv.install(layer, *[f"--requirements={path}" for path in lists])
        finish(layer, toolchain)

    pins = [path.read_text() for path in lists]
    return Layer("packages", toolchain.path.name, *pins).ensure(build)


def finish(layer: Layer, toolchain: Layer) -> None:
    (layer.path / "bin" / "uv").symlink_to(uv.program())
    if (toolchain.site_packages / "mpi4py").exists():  # built for the toolchain's own MPI
        for wheel in layer.site_packages.glob("mpi4py*"):
            shutil.rmtree(wheel)
    (layer.site_packages / "toolchain.pth").write_text(f"{toolchain.site_packages}\n")
    # Under PYTHONDONTWRITEBYTECODE, every process would compile what it imports. The
    # packages' own tests are half of their source, and no job imports the installers.
    processes = f"-j{min(host.core_count(), _MOST_PROCESSES)}"
    options = ("-q", processes, "-x", "site-packages/(.*/tests|pip|setuptools)/")
    layer.call(layer.python, "-m", "compileall", *options, layer.site_packages)
