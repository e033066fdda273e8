"""Installed away from the checkout, from a wheel or a git URL, the package runs the main job."""

import os
import shutil
import subprocess
import sys
import venv

import pandas as pd
import pytest

from study import ROOT

SOURCES = ("solver", "workflow", "config", "Snakefile", "pyproject.toml", "README.md")
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index")


def run(prefix, folder, *command):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment["PATH"] = f"{prefix / 'bin'}{os.pathsep}{environment['PATH']}"
    environment["STOKESWEEP_CACHE"] = str(prefix / "cache")
    ended = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An empty environment that borrows the dependencies from the tests' own."""
    folder = tmp_path_factory.mktemp("prefix")
    venv.create(folder, symlinks=True)
    borrowed = "\n".join(path for path in sys.path if path.endswith("-packages"))
    (next(folder.glob("lib/*/site-packages")) / "borrowed.pth").write_text(borrowed)
    return folder


def wheel_of(prefix, source):
    run(prefix, source, "python", "-m", "pip", "wheel", *OFFLINE, ".")
    return next(source.glob("*.whl"))


def git_url_of(prefix, source):
    author = "-c", "user.name=test", "-c", "user.email=test@example.org"
    for command in (["init"], ["add", "."], [*author, "commit", "-m", "All"]):
        run(prefix, source, "git", *command)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packed", [wheel_of, git_url_of])
def test_an_installed_copy_runs_the_main_job(prefix, tmp_path, packed):
    source, study = tmp_path / "source", tmp_path / "study"
    source.mkdir()
    for path in (ROOT / name for name in SOURCES):
        (shutil.copytree if path.is_dir() else shutil.copy)(path, source / path.name)
    install = "python", "-m", "pip", "install", "--force-reinstall", *OFFLINE
    run(prefix, tmp_path, *install, packed(prefix, source))
    shutil.rmtree(source)
    installed = list(prefix.glob("lib/*/site-packages/stokes*/**/*.*"))
    for path in installed:
        os.utime(path, (1e9, 1e9))  # so that the second copy can use the first one's kernels
    for package in ("solver/stokesgmls", "workflow/stokesweep"):
        assert {p.name for p in (ROOT / package).rglob("*.*[!c]")} <= {p.name for p in installed}
    where = run(prefix, tmp_path, "python", "-c", "import stokesgmls; print(stokesgmls.__file__)")
    assert where.startswith(str(prefix))

    run(prefix, tmp_path, "stokesweep", "init", "study")
    assert sorted(os.listdir(study / "config/cases")) == sorted(os.listdir(ROOT / "config/cases"))
    main_job = "--cores", "2", "weak_scaling", "--config", "scale=smoke"
    run(prefix, study, "python", "-m", "snakemake", *main_job)
    runs = pd.read_csv(study / "results/smoke/weak_scaling/runs.csv")
    assert (runs.query("ranks == 1")["status"] == "done").sum() == 4
    assert (study / "results/smoke/weak_scaling/report.html").exists()
