"""Which PETSc is used, and which is refused."""

import os
import re
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from bootstrap import conda_forge, packages, source
from bootstrap.activation import activation
from bootstrap.layer import ENVS
from bootstrap.messages import SetupError


def refusal(*command, **variables):
    ended = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert ended.returncode == 1
    (message,) = ended.stderr.splitlines()
    return message


@pytest.fixture
def builds(cache, monkeypatch):
    """The toolchains that were tried. The channel answers once "online" is among them."""

    def download(layer):
        tried.append("conda-forge")
        if "online" not in tried:
            raise conda_forge.Unavailable("the conda channel cannot be reached.")

    tried = []
    monkeypatch.setattr(conda_forge, "build", download)
    monkeypatch.setattr(source, "build", lambda layer: tried.append("source"))
    monkeypatch.setattr(packages, "prepare", lambda toolchain: toolchain)
    return tried


def in_use():
    return re.search(r"a cache/([a-z]+)-", activation()[-1])[1]


def test_the_source_build_stands_in_until_the_channel_is_asked_for(builds, monkeypatch, capsys):
    assert in_use() == "toolchain"
    assert re.search("cannot be reached.*\n.*from source instead", capsys.readouterr().err)
    builds.append("online")
    assert in_use() == "toolchain"
    assert builds == ["conda-forge", "source", "online"]
    monkeypatch.setenv("STOKESWEEP_PETSC", "conda-forge")
    assert in_use() == "conda"
    monkeypatch.delenv("STOKESWEEP_PETSC")
    assert in_use() == "conda"


def test_a_chosen_toolchain_is_the_only_one_tried(builds, monkeypatch):
    monkeypatch.setenv("STOKESWEEP_PETSC", "conda-forge")
    with pytest.raises(SetupError, match="STOKESWEEP_CHANNEL"):
        activation()
    monkeypatch.setenv("STOKESWEEP_PETSC", "source")
    assert in_use() == "toolchain"
    assert builds == ["conda-forge", "source"]


def test_an_unknown_choice_is_named(cache):
    assert "STOKESWEEP_PETSC: 'sauce'" in refusal(ENVS / "run", "true", STOKESWEEP_PETSC="sauce")


def test_an_old_petsc_of_a_site_or_a_conda_environment_is_named(cache, tmp_path):
    (tmp_path / "include").mkdir()
    header = "#define PETSC_VERSION_MAJOR      3\n#define PETSC_VERSION_MINOR      9\n"
    (tmp_path / "include/petscversion.h").write_text(header)
    (tmp_path / "lib/python3.11/site-packages/petsc4py-3.9.1.dist-info").mkdir(parents=True)
    for variable in ("PETSC_DIR", "CONDA_PREFIX"):
        message = refusal(ENVS / "run", "true", **{variable: str(tmp_path)})
        assert str(tmp_path) in message and "PETSc 3.9, but 3.21 or newer is needed" in message
    assert not cache.exists()


@pytest.mark.parametrize(
    ("version", "scalar", "cause"),
    [
        ("3.20.5", "float", "PETSc 3.20.5 is too old: 3.21 or newer is needed"),
        ("3.21.0", "complex", "computes with complex128, but real double precision is needed"),
    ],
)
def test_the_solver_names_a_petsc_that_it_cannot_use(tmp_path, version, scalar, cause):
    (tmp_path / "petsc4py").mkdir()
    (tmp_path / "petsc4py/__init__.py").write_text(f"__version__ = {version!r}\ninit = len")
    (tmp_path / "petsc4py/PETSc.py").write_text(f"ScalarType = {scalar}")
    path = os.pathsep.join(map(str, [tmp_path, ENVS.parent / "solver", ENVS.parent / "workflow"]))
    solve = ("solve", ENVS.parent / "config/cases/couette.yaml", "-o", tmp_path / "run")
    assert cause in refusal(sys.executable, "-m", "stokesweep", *solve, PYTHONPATH=path)


def test_the_pins_meet_the_packages_bounds():
    wheels = re.findall(r"^(\S+)==(\S+)", (ENVS / "packages.txt").read_text(), re.MULTILINE)
    lock = (ENVS / "conda-forge.linux-x86_64.lock").read_text()
    pins = wheels + re.findall(r"^(\w+4py) ==(\S+)", lock, re.MULTILINE)
    project = tomllib.loads((ENVS.parent / "pyproject.toml").read_text())["project"]
    for needed in map(Requirement, project["dependencies"]):
        versions = [version for name, version in pins if name == needed.name]
        assert versions and all(version in needed.specifier for version in versions), needed
