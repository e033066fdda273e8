"""A wheel, installed away from the checkout, brings a working study."""

import os
import shutil
import subprocess
import sys
import venv

from study import ROOT

SOURCES = ("solver", "workflow", "config", "Snakefile", "pyproject.toml", "README.md")


def test_a_wheel_makes_a_study_that_plans_the_main_job(tmp_path):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}

    def run(*command, folder=tmp_path):
        ended = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout + ended.stderr
        return ended.stdout + ended.stderr

    source, prefix = tmp_path / "source", tmp_path / "prefix"
    source.mkdir()
    for path in filter(os.path.exists, (ROOT / name for name in SOURCES)):
        (shutil.copytree if path.is_dir() else shutil.copy)(path, source / path.name)
    # The dependencies are borrowed from the tests' own environment.
    venv.create(prefix, symlinks=True)
    borrowed = "\n".join(path for path in sys.path if path.endswith("-packages"))
    (next(prefix.glob("lib/*/site-packages")) / "borrowed.pth").write_text(borrowed)
    python = prefix / "bin/python"
    run(python, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-index", source)
    shutil.rmtree(source)

    run(prefix / "bin/stokesweep", "init", "study")
    output = run(python, "-m", "snakemake", "-n", "weak_scaling", folder=tmp_path / "study")
    assert "weak_scaling: fit and draw" in output
    installed = {path.name for path in prefix.glob("lib/*/site-packages/stokes*/**/*.*")}
    for package in ("solver/stokesgmls", "workflow/stokesweep"):
        assert {path.name for path in (ROOT / package).rglob("*.*[!c]")} <= installed
    assert {path.name for path in (tmp_path / "study/config/cases").iterdir()} == {
        path.name for path in (ROOT / "config/cases").iterdir()
    }
