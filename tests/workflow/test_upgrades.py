"""No work is lost to a new solver or to a later time.end."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import stokesweep
from stokesgmls._fingerprint import solver_fingerprint

# A study as the first release left it: one run is done, and one in time was killed at t = 0.4.
FORMAT_1 = Path(__file__).parent / "format_1/study.zip"
FIRST_SOLVER = "63af40e745253773"
STEADY, MOVING = "steady-cead0cd5c8196129", "moving-8b95d01b6c64838b"
TURNING = """
    set:
      bodies.0.angular_velocity: 1 + sin(3 * t)
      discretization: {order: 2, spacing: 0.12}
      time: {end: 0.4, first_step: 0.1, save_every: 0.2}
    analyses: []
"""


@pytest.fixture
def released(study):
    shutil.unpack_archive(FORMAT_1, study.folder)
    for path in study.folder.rglob("*"):
        os.utime(path, (0, 0))  # or the killed job would seem to live on, on its own host
    return study


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_turned_until(folder, end):
    trajectory = stokesweep.open_run(folder).trajectory
    time = trajectory.time.values
    assert time[-1] == end and all(np.diff(time) > 0)
    np.testing.assert_allclose(trajectory.angle[:, 0], time + (1 - np.cos(3 * time)) / 3, atol=1e-3)


def steps_logged(folder):
    lines = (folder / "solve.log").read_text().splitlines()
    return [int(line[5:].partition(":")[0]) for line in lines if line.startswith("step ")]


def test_after_an_upgrade_the_plan_says_what_would_be_redone_and_at_what_cost(released):
    before = contents(released.results())
    for output in (
        released.stokesweep("plan", "mine"),
        released.stokesweep("status"),
        released.snakemake("--dry-run", "mine"),
    ):
        assert "2 runs of an earlier one would be redone, for about 0.0" in output
        assert "keep_old_runs=true" in output
    kept = released.stokesweep("plan", "mine", "--config", "keep_old_runs=true")
    assert "1 done, 1 pending" in kept and "redone" not in kept
    # Until they are redone, they are all that there is.
    assert "0 stale runs" in released.stokesweep("clean", "mine", "--delete")
    assert contents(released.results()) == before


def test_old_runs_are_kept_and_continued_on_request(released):
    runs = released.results() / "runs"
    steady = contents(runs / STEADY)
    command = ("--cores", "2", "mine", "--config", "keep_old_runs=true")
    released.snakemake(*command)
    table = released.table()
    assert list(table["run"]) == [STEADY, MOVING] and set(table["status"]) == {"done"}
    assert list(table["solver"]) == [FIRST_SOLVER, f"{FIRST_SOLVER}+{solver_fingerprint()}"]
    assert contents(runs / STEADY) == steady
    assert_turned_until(runs / MOVING, 4)
    steps = steps_logged(runs / MOVING)
    assert steps == list(range(1, len(steps) + 1))

    assert "Nothing to be done" in released.snakemake(*command)
    # These follow the campaign as it was last started.
    assert "2 done" in released.stokesweep("status")
    assert "0 stale runs" in released.stokesweep("clean", "mine", "--delete")


def test_otherwise_they_are_redone_and_stay_until_they_are_cleaned(released):
    old = contents(released.results() / "runs")
    released.snakemake("--cores", "2", "mine")
    assert set(released.table()["solver"]) == {solver_fingerprint()}
    assert contents(released.results() / "runs").items() >= old.items()
    assert "2 stale runs deleted" in released.stokesweep("clean", "mine", "--delete")
    assert set(released.attempts()) == set(released.table()["run"])


def test_an_old_run_on_polynomials_is_found_for_a_case_that_leaves_the_basis_open(study):
    open_basis = TURNING.replace("order: 2, ", "")
    text = open_basis.replace("{spacing", "{order: null, spacing")
    [old] = study.plan(TURNING.replace("order: 2", "basis: polynomial")).runs
    folder = f"results/desktop/mine/runs/{old.name}"
    study.write(f"{folder}/case.json", json.dumps(old.case))
    request = {"solver": FIRST_SOLVER, "conditions": old.conditions}
    study.write(f"{folder}/request.json", json.dumps(request))

    [new] = study.plan(text).runs
    assert new.case["discretization"]["basis"] == "stokes" and new.earlier == old.name
    study.snakemake("--cores", "2", "mine", "--config", "keep_old_runs=true")
    assert list(study.table()["run"]) == [old.name]
    assert stokesweep.open_run(study.folder / folder).attrs["case"] == old.case


def test_a_later_end_continues_a_run_and_an_earlier_one_leaves_it_whole(study):
    study.campaign(TURNING)
    study.snakemake("--cores", "2", "mine")
    [name] = study.attempts()
    folder = study.results() / "runs" / name

    study.campaign(TURNING.replace("end: 0.4", "end: 0.8"))
    assert "1 pending" in study.stokesweep("status")
    assert "0 stale runs" in study.stokesweep("clean", "mine", "--delete")
    study.snakemake("--cores", "2", "mine")
    assert list(study.table()["run"]) == list(study.attempts()) == [name]
    assert_turned_until(folder, 0.8)
    steps = steps_logged(folder)
    assert steps == list(range(1, len(steps) + 1))
    assert study.table()["time_steps"][0] == len(steps)
    assert "Nothing to be done" in study.snakemake("--cores", "2", "mine")

    longer = contents(folder)
    study.campaign(TURNING)
    study.snakemake("--cores", "2", "mine")
    [shorter] = study.table()["run"]
    assert_turned_until(folder.with_name(shorter), 0.4)
    assert contents(folder) == longer


def test_a_sweep_of_ends_takes_no_run_that_another_point_wants(study):
    [run] = study.plan(TURNING).runs
    folder = f"results/desktop/mine/runs/{run.name}"
    request = {"solver": solver_fingerprint(), "conditions": run.conditions}
    study.write(f"{folder}/case.json", json.dumps(run.case))
    study.write(f"{folder}/request.json", json.dumps(request))

    def are_in_that_folder(ends):
        runs = study.plan(f"{TURNING}    sweep: {{time.end: {ends}}}").runs
        assert len({own.name for own in runs}) == len(ends)
        return [own.name == run.name for own in runs]

    assert are_in_that_folder([0.8, 0.4]) == [False, True]
    assert are_in_that_folder([0.6, 0.8]) == [True, False]
