"""What a run leaves in its folder, and what the same command then does."""

import fcntl
import math
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import xarray as xr

import stokesweep
from solving import command, execute, load, summary

FORMAT_1 = Path(__file__).parent / "format_1"


def test_a_complete_run_is_left_alone_and_another_case_is_refused(folder):
    run = stokesweep.run(load("couette"), folder)
    written = (folder / "summary.json").stat().st_mtime_ns
    assert run.attrs["status"] == "done"
    assert run.attrs["min_gap"] == pytest.approx(0.5)
    assert run.attrs["wall"]["torque"] == pytest.approx(-float(run.bodies.torque[0]), rel=1e-3)
    assert run.fields.sizes["node"] == run.levels.nodes[-1]
    assert "is complete" in execute(command("couette", folder))
    with pytest.raises(stokesweep.InvalidInput, match=r"different case.*fluid\.viscosity"):
        stokesweep.run(load("couette", {"fluid.viscosity": 2}), folder)
    assert (folder / "summary.json").stat().st_mtime_ns == written


@pytest.mark.usefixtures("polynomials")
def test_a_missed_tolerance_keeps_the_last_level_and_can_be_made_good(folder):
    settings = {"refinement.tolerance": 1e-2, "refinement.steps": 1}
    assert "was not reached" in execute(command("couette", folder, settings), 3)
    kept = summary(folder)
    assert (kept["status"], len(kept["levels"])) == ("not_converged", 2)
    assert xr.open_zarr(folder / "fields.zarr").sizes["node"] == kept["levels"][1]["nodes"]
    run = stokesweep.run(load("couette", settings | {"refinement.steps": 9}), folder)
    assert run.attrs["status"] == "done"


def test_a_stalled_level_is_not_reported(folder):
    settings = {"linear_solver.preconditioner": "paper", "linear_solver.max_iterations": 5}
    with pytest.raises(stokesweep.NotConverged, match="level 1"):
        stokesweep.run(load("taylor_green", settings), folder)
    run = stokesweep.open_run(folder)
    assert (run.attrs["status"], run.levels.sizes["level"]) == ("not_converged", 1)


@pytest.mark.usefixtures("polynomials")
def test_refinement_stops_before_memory_runs_out(folder, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=-math.inf))
    with pytest.raises(stokesweep.NotConverged, match=r"GB are free.*level 0 is kept"):
        stokesweep.run(load("couette"), folder)


def test_a_second_writer_and_a_foreign_summary_are_refused(folder):
    folder.mkdir()
    with open(folder / ".lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(stokesweep.InvalidInput, match="another solve"):
            stokesweep.run(load("couette"), folder)
    (folder / "summary.json").write_text("mine")
    with pytest.raises(stokesweep.InvalidInput, match="not Stokesweep's"):
        stokesweep.run(load("couette"), folder)
    assert (folder / "summary.json").read_text() == "mine"


def test_a_run_of_format_2_opens_and_continues(folder):
    stored = FORMAT_1.with_name("format_2")
    shutil.unpack_archive(stored / "run.zip", folder)
    before = stokesweep.open_run(folder).load()
    assert before.attrs["format"] == 2
    after = stokesweep.run(stokesweep.load_case(stored / "case.yaml", {"time.end": 0.3}), folder)
    np.testing.assert_array_equal(after.trajectory.torque[:3], before.trajectory.torque)
    np.testing.assert_allclose(
        after.trajectory.angle[:, 0], after.trajectory.time * 0.75 / np.pi, rtol=1e-4
    )


def test_a_run_of_format_1_opens_and_continues(folder):
    shutil.unpack_archive(FORMAT_1 / "run.zip", folder)
    before = stokesweep.open_run(folder).load()
    assert before.attrs["format"] == 1
    assert before.fields.velocity.shape == (before.levels.nodes[-1], 2)
    np.testing.assert_allclose(before.trajectory.time, [0, 0.1, 0.2])
    after = stokesweep.run(stokesweep.load_case(FORMAT_1 / "case.yaml", {"time.end": 0.3}), folder)
    np.testing.assert_array_equal(after.trajectory.center[:3], before.trajectory.center)
    assert (after.attrs["format"], after.trajectory.attrs["format"]) == (3, 3)
    assert after.trajectory.force.shape == (4, 1, 2) and after.trajectory.force[:3].isnull().all()
    # A torque T turns the inner of two cylinders at T (1 − k²)/(4π a²).
    turned = after.trajectory.time * 0.75 / (4 * np.pi * 0.25)
    np.testing.assert_allclose(after.trajectory.angle[:, 0], turned, rtol=0.02)
