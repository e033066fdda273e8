"""Installs from PyPI into a layer, with a uv that is itself a layer."""

import contextlib
import functools
import platform
import sys
from pathlib import Path

from bootstrap import host
from bootstrap.layer import CommandFailed, Layer

_UV = "uv==0.13.15"


@functools.cache
def program() -> Path:
    def build(layer: Layer) -> None:
        # A venv takes longer to get its own pip than uv takes to install all the packages.
        with contextlib.suppress(CommandFailed):
            layer.call(sys.executable, "-m", "venv", "--without-pip", layer.path)
            layer.call(sys.executable, "-m", "pip", "--python", layer.python, "install", _UV)
            return
        host.require_venv()
        layer.call(sys.executable, "-m", "venv", layer.path)
        layer.call(layer.python, "-m", "pip", "install", _UV)

    return Layer("uv", platform.machine(), _UV).ensure(build).path / "bin" / "uv"


def create(layer: Layer, python: Path | str = sys.executable) -> None:
    call(layer, "venv", "--no-project", "--allow-existing", "--python", python, layer.path)


def install(
    layer: Layer, *arguments: str | Path, python: Path | str | None = None, **variables: str
) -> None:
    options = ("--python", python or layer.python, "--no-deps")
    call(layer, "pip", "install", *options, *arguments, **variables)


def call(layer: Layer, *arguments: str | Path, **variables: str) -> None:
    cache = str(layer.downloads / "uv")
    layer.call(program(), *arguments, UV_SYSTEM_CERTS="1", UV_CACHE_DIR=cache, **variables)
