"""The real workflow: Snakemake, mpiexec, the solver, Dask and the figures."""

import math
import os
import shutil
import signal
from itertools import pairwise

import pandas as pd
import psutil
import pytest

import stokesweep
from busy import CORES, competing
from stokesweep._campaign.settings import PAPER_CAMPAIGNS
from study import ROOT, finish, wait_for

TORQUE = -4 * math.pi * 0.5**2 / (1 - 0.5**2)


def changes(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_weak_scaling_runs_what_fits_and_then_has_nothing_to_do(study):
    cores = sorted(os.sched_getaffinity(0))[:2]
    arguments = ("--directory", "elsewhere", "weak_scaling", "--config", "scale=smoke")
    pinned = ("taskset", "-c", ",".join(map(str, cores)))
    command = (*pinned, *study.snakemake_command("--cores", "240", *arguments))
    output = finish(study.start(*command))
    assert f"4 ranks: this machine has {len(cores)} core" in output

    study.folder /= "elsewhere"
    which = {"name": "weak_scaling", "scale": "smoke"}
    runs = study.table(**which)
    assert set(runs["ranks"]) == {1, len(cores)} and set(runs["status"]) == {"done"}
    assert list(runs["nodes"] - runs["boundary_nodes"]) == [
        {1: 32, 2: 44}[n] ** 2 for n in runs["ranks"]
    ]
    assert runs.query("`linear_solver.preconditioner` == 'multigrid'")["iterations"].max() <= 10
    assert list(runs["preconditioner_apply_seconds"] > 0) == list(~runs["disturbed"])
    # These come from the stores, by Dask.
    assert runs["fluid_area"].to_numpy() == pytest.approx(4)
    assert runs["rms_speed"].to_numpy() == pytest.approx(math.sqrt(0.5), rel=0.05)
    assert (study.results(**which) / "figures/weak_scaling.pdf").read_bytes()[:4] == b"%PDF"

    attempts = [own for run in study.attempts(**which).values() for own in run]
    spans = sorted((own["started"], own["started"] + own["seconds"] - 0.01) for own in attempts)
    assert all(one[1] <= next_one[0] for one, next_one in pairwise(spans))

    before = changes(study.folder / "results")
    study.folder = study.folder.parent
    assert "Nothing to be done" in finish(study.start(*command))
    assert changes(study.folder / "elsewhere/results") == before


def test_convergence_in_a_new_study_finds_the_orders_and_is_redrawn_from_its_tables(study):
    study.stokesweep("init", "new")
    study.folder /= "new"
    study.snakefile = study.folder / "Snakefile"
    study.snakemake("--cores", "2", "convergence", "--config", "scale=smoke")
    for solution in ("taylor_green", "manufactured"):
        fits = study.fits(solution, name="convergence", scale="smoke")
        assert len(fits) == 4
        for fit in fits:
            # These clouds are too coarse for the limit; finer ones are in the solver's tests.
            assert fit["slope"] > fit["where"]["discretization.order"] - 0.6, fit

    study.stokesweep("publish", "convergence", "--scale", "smoke")
    first = study.results("convergence", "smoke") / "figures"
    drawn = {path.name: path.read_bytes() for path in first.iterdir()}
    shutil.rmtree(study.folder / "results/smoke")
    for module in ("mpi4py", "petsc4py", "numba"):
        study.write(f"absent/{module}.py", "raise ImportError")
    search = os.pathsep.join(filter(None, ["absent", os.environ.get("PYTHONPATH")]))
    study.environment = os.environ | {"PYTHONPATH": search}
    study.snakemake("--cores", "1", "figures")
    redrawn = study.folder / "results/figures"
    assert {name: (redrawn / "convergence" / name).read_bytes() for name in drawn} == drawn
    claims = (redrawn / "claims.csv").read_text()
    assert "Slopes of velocity and pressure" in claims
    assert (study.folder / "results/published/claims.csv").read_text() == claims


def test_paper_stands_for_its_campaigns_in_every_command(study):
    for name in PAPER_CAMPAIGNS:
        study.campaign("analyses: []", name)
    for command in ("plan", "status"):
        output = study.stokesweep(command, "paper")
        assert all(name in output for name in PAPER_CAMPAIGNS)
    assert "0 stale runs" in study.stokesweep("clean", "paper")
    assert "convergence" in study.stokesweep("publish", "paper", status=2)
    assert not (study.folder / "results/published").exists()


def test_a_study_outlives_its_bad_points_and_reruns_only_what_changes(study):
    study.write("config/campaigns/mine.py", "def fastest(fields):\n  return fields.velocity.max()")
    text = """
        variants:
          trial:
            "=1+1 <b>$(touch hacked)$": {}
            thick: {fluid.viscosity: 3}
            too big: {bodies.0.radius: 1.5}
            stalls: {linear_solver: {tolerance: 1e-30, max_iterations: 2}}
            negative: {bodies.0.radius: 0.5, discretization.spacing: 1e-9}
        measures: {fastest: "mine.py:fastest"}
        columns: {power: -torque * angular_velocity}
        analyses:
          - plot: {x: trial, y: torque}
    """
    study.campaign(text)
    output = study.snakemake("--cores", "2", "mine", status=3)
    assert "2 done, 3 failed" in output
    runs = study.table()
    assert list(runs["status"]) == ["done", "done", "failed", "failed", "failed"]
    assert "wall" in runs["cause"][2] and "starting nodes" in runs["cause"][4]
    assert runs["fastest"][0] == pytest.approx(0.5, rel=0.01)
    [fit] = study.fits("plot")
    assert [own["mean"] for own in fit["means"]] == pytest.approx([TORQUE, 3 * TORQUE], rel=0.02)
    assert runs["trial"][0].startswith("'=") and not list(study.folder.rglob("hacked"))
    assert "<b>" not in (study.results() / "report.html").read_text()

    data = stokesweep.open_campaign(study.results())
    assert data["body_power"].sel(trial="thick", body=0) == pytest.approx(-3 * TORQUE, rel=0.02)
    assert data["status"].sel(trial="=1+1 <b>$(touch hacked)$") == "done"
    status = study.stokesweep("status")
    assert "failed: trial=too big: " in status and "solve.log" in status

    solved = study.attempts()
    good = "\n".join(line for line in text.splitlines() if "radius" not in line)
    good = good.replace("stalls: {linear_solver", "thicker: {fluid.viscosity: 5} #")
    study.campaign(good)
    study.snakemake("--cores", "2", "mine")
    assert list(study.table()["status"]) == ["done"] * 3
    assert len(study.attempts()) == len(solved) + 1
    assert study.attempts().items() >= solved.items()

    before = changes(study.results())
    study.campaign(good.replace("y: torque", "y: power, name: other"))
    study.snakemake("--cores", "2", "mine")
    changed = {path.name for path, _ in changes(study.results()).items() - before.items()}
    assert "other.png" in changed and not changed & {"runs.csv", "summary.json", "attempts.json"}
    assert not (study.results() / "figures/plot.png").exists()

    assert "2 stale runs; --delete" in study.stokesweep("clean", "mine")
    assert len(study.attempts()) == 5
    study.stokesweep("clean", "mine", "--delete")
    assert set(study.attempts()) == set(study.table()["run"])


def test_a_damaged_store_gives_its_row_a_cause_and_no_number(study):
    study.write(
        "config/campaigns/mine.py",
        """
        import xarray

        def furthest(folder):
            return xarray.open_zarr(folder / "trajectory.zarr").angle.max()

        def steps(summary):
            return summary["time_steps"]
        """,
    )
    study.campaign("""
        sweep: {fluid.viscosity: [1, 2, 3]}
        set: {time: {end: 0.1, first_step: 0.1}, discretization.order: 2}
        measures: {furthest: "mine.py:furthest", steps: "mine.py:steps"}
        analyses: [steps]
    """)
    study.snakemake("--cores", "1", "mine")
    whole = study.table()
    first, second, _ = (study.results() / "runs" / run for run in whole["run"])
    (first / "fields.zarr/velocity/0.0").unlink()
    shutil.copy(second / "trajectory.zarr/step_torque/0.0", second / "trajectory.zarr/angle/0.0")
    causes = [f"{first.name}/fields.zarr: is damaged", f"{second.name}/trajectory.zarr: is damaged"]

    status = study.stokesweep("status")
    output = study.snakemake("--cores", "2", "mine", "--config", "workers=2", status=3)
    runs = study.table()
    for cause, cell in zip(causes, runs["cause"], strict=False):
        assert cell.startswith(f"runs/{cause}") and cause in status and cause in output
    assert "Traceback" not in output
    assert runs.loc[:1, ["max_speed", "fluid_area", "furthest"]].isna().all(axis=None)
    assert runs.loc[2].dropna().equals(whole.loc[2].dropna())
    assert runs["steps"].equals(whole["steps"])
    assert [fit["run"] for fit in study.fits("steps")] == [whole["run"][2]]
    assert len(list(study.results().glob("figures/*.png"))) == 1


def test_a_timed_run_beside_a_busy_process_gives_no_times_and_can_be_timed_again(study):
    study.write("config/campaigns/mine.py", "def cost(summary): return summary['seconds']['total']")
    study.campaign("""
        timed: true
        set: {discretization.spacing: 0.01}
        measures: {cost: "mine.py:cost"}
        analyses: []
    """)
    command = ("taskset", "-c", str(CORES[0]), *study.snakemake_command("--cores", "1", "mine"))
    with competing(CORES[0]):
        output = finish(study.start(*command))
    [row] = study.table().to_dict("records")
    assert row["disturbed"] and row["status"] == "done" and row["max_speed"] > 0
    assert math.isnan(row["seconds"]) and math.isnan(row["cost"])
    for text in (output, study.stokesweep("status")):
        assert "disturbed: " in text and row["run"] in text and "delete its folder" in text
    shutil.rmtree(study.results() / "runs" / row["run"])
    assert "1 pending" in study.stokesweep("status")


def solver_of(snakemake):
    for child in psutil.Process(snakemake.pid).children(recursive=True):
        try:
            if child.cmdline()[3:5] == ["stokesweep", "solve"]:
                return child
        except psutil.Error:
            continue


def test_a_killed_campaign_resumes_and_a_killed_solver_gets_more_memory(study):
    study.campaign("sweep: {fluid.viscosity: [1, 2]}\nanalyses: []")
    command = study.snakemake_command("--cores", "1", "mine")
    first = study.start(*command)
    wait_for(lambda: len(study.attempts()) == 2, first)
    os.killpg(first.pid, signal.SIGSTOP)
    status = study.stokesweep("status")
    os.killpg(first.pid, signal.SIGKILL)
    first.communicate()
    assert "1 done, 1 running" in status
    assert "1 done, 1 pending" in study.stokesweep("status")

    second = study.start(*command)
    wait_for(lambda: solver_of(second), second).kill()
    finish(second)
    assert list(study.table()["status"]) == ["done", "done"]
    untouched, unlucky = sorted(study.attempts().values(), key=len)
    assert len(untouched) == 1
    assert [own.get("ending") for own in unlucky] == [None, "killed", "finished"]
    assert unlucky[2]["memory_mb"] > unlucky[1]["memory_mb"]


def test_bad_input_gives_one_message_and_writes_nothing(study):
    study.campaign("sweep:\n  fluid.viscocity: [1]")
    output = study.snakemake("--cores", "1", "mine", status=2)
    assert output.count("line 2: sweep.fluid.viscocity") == 1 and "Traceback" not in output
    assert not (study.folder / "results").exists()


def test_the_paper_is_a_target(study):
    settings = ("scale=paper", f"campaigns={ROOT / 'config/campaigns'}")
    output = study.snakemake("--dry-run", "--cores", "2", "paper", "--config", *settings)
    assert output.count(": fit and draw") == 8
    assert not (study.folder / "results").exists()


def test_named_edges_and_exits_are_columns_that_give_way_to_the_campaigns_own(study):
    study.campaign(
        """
        case:
          domain:
            shape: rectangle
            size: [4, 1]
            boundaries: {left: {pressure: 1}, "=out 1": {edges: right, pressure: 0}}
          bodies: [{shape: circle, center: [1.8, 0], radius: 0.1}]
          time: {end: 0.2, tolerance: 1e-2}
        sweep: {left_pressure: [0.48, 48]}
        derive: {domain.boundaries.left.pressure: left_pressure}
        columns: {resistance: run_left_pressure / left_flow_rate}
        analyses: [{plot: {x: left_pressure, y: _out_1_flow_rate}}]
        """
    )
    study.snakemake("--cores", "2", "mine")
    runs, bodies = (pd.read_csv(study.results() / f"{name}.csv") for name in ("runs", "bodies"))
    assert list(runs["resistance"]) == pytest.approx([48, 48], rel=1e-2)
    assert list(runs["_out_1_flow_rate"]) == pytest.approx([-0.01, -1], rel=1e-2)
    assert list(bodies["exit_boundary"].fillna("")) == ["", "'=out 1"]


@pytest.mark.parametrize("name", ["permeability", "shear_viscosity", "sorter"])
def test_the_campaigns_of_periodic_cells(study, name):
    shutil.copytree(ROOT / "config", study.folder / "config", dirs_exist_ok=True)
    study.snakemake("--cores", "2", name, "--config", "scale=smoke")
    folder = study.folder / "results/smoke" / name
    runs = pd.read_csv(folder / "runs.csv")
    assert len(list(folder.glob("figures/*.png"))) >= 2
    if name == "permeability":
        assert list(runs["drag"][runs["array"] == "square"]) == pytest.approx(
            [24.831675, 532.54812], rel=1e-4
        )
    elif name == "shear_viscosity":
        dilute, dense = runs.groupby("area_fraction")["viscosity"].mean()
        assert dilute == pytest.approx(1.2, abs=0.05) and dense > 3
    else:
        [found] = pd.read_csv(folder / "tables/critical_size.csv").to_dict("records")
        assert [found["low"], found["high"]] == pytest.approx(list(runs["size"]))
