"""Chooses the toolchain, and words the shell lines that put it to use."""

import os
import re
import shlex
import sys
from pathlib import Path

from bootstrap import conda_forge, packages, site_petsc, source
from bootstrap.layer import ENVS, Layer
from bootstrap.messages import SetupError, say

# Our own MPI serves one machine, so its traffic has no business on the network.
_SHARED_MEMORY = 'export UCX_TLS="${UCX_TLS:-self,sm}"'


def activation() -> list[str]:
    lines = [_prepend("PYTHONPATH", ENVS.parent / "solver", ENVS.parent / "workflow")]
    if conda := _active_conda():
        return [*lines, _prepend("PATH", ENVS / "bin", conda / "bin")]
    if os.environ.get("PETSC_DIR"):
        toolchain = site_petsc.toolchain().ensure(site_petsc.build)
        programs = toolchain.path / "bin"
    elif downloaded := _conda_forge():
        toolchain, programs = downloaded, conda_forge.programs(downloaded)
        # `python3` is about to be conda-forge's, on which nothing should be built.
        lines += [_SHARED_MEMORY, f"export _STOKESWEEP_PYTHON={shlex.quote(sys.executable)}"]
    else:
        toolchain = source.toolchain().ensure(source.build)
        programs = toolchain.path / "bin"
        lines += [_SHARED_MEMORY, _prepend("MPI4PY_LIBMPI", toolchain.path / "lib/libmpi.so.12")]
    python = packages.prepare(toolchain).path / "bin"
    return [*lines, _prepend("PATH", ENVS / "bin", python, programs)]


def _active_conda() -> Path | None:
    """If it has petsc4py."""
    if not os.environ.get("CONDA_PREFIX"):
        return None
    prefix = Path(os.environ["CONDA_PREFIX"])
    for found in prefix.glob("lib/python3*/site-packages/petsc4py-*"):
        if numbers := re.match(r"petsc4py-(\d+)\.(\d+)", found.name):
            version, place = (int(numbers[1]), int(numbers[2])), f"the conda environment {prefix}"
            site_petsc.refuse_old(version, place, "Update it, or deactivate it.")
    return prefix if any(prefix.glob("lib/python3*/site-packages/petsc4py")) else None


def _conda_forge() -> Layer | None:
    """None if PETSc is to come from source."""
    chosen = os.environ.get("STOKESWEEP_PETSC", "")
    if chosen not in ("", "conda-forge", "source"):
        raise SetupError(f"STOKESWEEP_PETSC: {chosen!r} is neither conda-forge nor source")
    layer = conda_forge.toolchain()
    # Once the source build has stood in, no later command waits for the channel again.
    given_up = layer.link.with_suffix(".unavailable")
    is_replaced = given_up.exists() and source.toolchain().is_ready and not layer.is_ready
    if chosen == "source" or (is_replaced and not chosen):
        return None
    try:
        return layer.ensure(conda_forge.build)
    except conda_forge.Unavailable as error:
        say(str(error))
        if chosen:
            raise SetupError("name a mirror of conda-forge in STOKESWEEP_CHANNEL.") from None
    say(
        "PETSc comes from source instead. To try the channel again, set"
        " STOKESWEEP_PETSC=conda-forge; STOKESWEEP_CHANNEL names a mirror of it."
    )
    given_up.touch()
    return None


def _prepend(variable: str, *folders: Path) -> str:
    ours = [str(folder) for folder in folders]
    others = [part for part in os.environ.get(variable, "").split(":") if part and part not in ours]
    return f"export {variable}={shlex.quote(':'.join(ours + others))}"
