"""Installed away from the checkout, from a wheel or a git URL, the package runs the main job."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

from study import ROOT

PACKAGES = {"stokesgmls": ROOT / "solver/stokesgmls", "stokesweep": ROOT / "workflow/stokesweep"}
BUNDLED = [
    name for name in ("Snakefile", "workflow", "config", "profiles") if (ROOT / name).exists()
]
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index")
PIP = ("python", "-m", "pip")


class Installation:
    """Always in one place, so that the second copy can use the first one's kernels."""

    def __init__(self, folder):
        self.prefix = folder / "prefix"
        shutil.rmtree(self.prefix, ignore_errors=True)
        self.packages = Path(sysconfig.get_path("purelib", "venv", {"base": self.prefix}))
        self.environment = os.environ | {"STOKESWEEP_CACHE": str(folder / "cache")}
        self.environment.pop("PYTHONPATH", None)
        self.put_first(Path(sys.executable).parent)

    def put_first(self, programs):
        self.environment["PATH"] = f"{programs}{os.pathsep}{self.environment['PATH']}"

    def run(self, folder, *command):
        place = {"cwd": folder, "env": self.environment}
        ended = subprocess.run(command, **place, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout + ended.stderr
        return ended.stdout


def a_wheel_into_an_environment(copy, source):
    """The environment is empty, and borrows the dependencies from the tests' own."""
    venv.create(copy.prefix, symlinks=True)
    borrowed = "\n".join(path for path in sys.path if path.endswith("-packages"))
    (copy.packages / "borrowed.pth").write_text(borrowed)
    copy.put_first(copy.prefix / "bin")
    copy.run(source, *PIP, "wheel", *OFFLINE, ".")
    copy.run(source, *PIP, "install", "--ignore-installed", *OFFLINE, next(source.glob("*.whl")))


def a_git_url_into_a_target(copy, source):
    author = "-c", "user.name=test", "-c", "user.email=test@example.org"
    for command in (["init"], ["add", "."], [*author, "commit", "-m", "All"]):
        copy.run(source, "git", *command)
    copy.run(source, *PIP, "install", "--target", copy.packages, *OFFLINE, f"git+{source.as_uri()}")
    copy.put_first(copy.packages / "bin")
    copy.environment["PYTHONPATH"] = str(copy.packages)


def files(folder, pattern="**/*"):
    found = (path for path in folder.glob(pattern) if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(folder) for path in found}


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    return tmp_path_factory.mktemp("installed")


@pytest.mark.parametrize("install", [a_wheel_into_an_environment, a_git_url_into_a_target])
def test_an_installed_copy_runs_the_main_job(place, tmp_path, install):
    copy, source, study = Installation(place), tmp_path / "source", tmp_path / "study"
    source.mkdir()
    for path in (ROOT / name for name in ("solver", "pyproject.toml", "README.md", *BUNDLED)):
        (shutil.copytree if path.is_dir() else shutil.copy)(path, source / path.name)
    expected = {path for path in files(source) if path.parts[0] in BUNDLED}
    expected -= files(source, "workflow/stokesweep/**/*")
    install(copy, source)
    shutil.rmtree(source)

    for name, original in PACKAGES.items():
        assert files(original) <= files(copy.packages / name)
    asking = "import stokesweep; print(stokesweep.snakefile(), end='')"
    bundle = Path(copy.run(tmp_path, "python", "-c", asking)).parent
    assert bundle.is_relative_to(copy.packages)
    assert files(bundle) == expected

    copy.run(tmp_path, "stokesweep", "init", "study")
    assert sorted(os.listdir(study / "config/cases")) == sorted(os.listdir(ROOT / "config/cases"))
    main_job = "--cores", "2", "weak_scaling", "--config", "scale=smoke"
    copy.run(study, "python", "-m", "snakemake", *main_job)
    runs = pd.read_csv(study / "results/smoke/weak_scaling/runs.csv")
    assert (runs.query("ranks == 1")["status"] == "done").sum() == 4
    assert (study / "results/smoke/weak_scaling/report.html").exists()
