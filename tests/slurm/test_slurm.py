"""Campaigns on a real Slurm, whose one node declares more CPUs than the machine may have."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from slurm.cluster import CPUS
from study import ROOT, finish, wait_for

PROFILE = ("--profile", str(ROOT / "workflow/profiles/slurm"))
TORQUE = -4 * math.pi * 0.5**2 / (1 - 0.5**2)


def jobs_of(study):
    """Slurm's own record of the study's jobs, by their numbers."""
    log = Path(study.environment["SLURM_CONF"]).with_name("jobs.txt")
    lines = [line for line in log.read_text().splitlines() if str(study.folder) in line]
    jobs = [dict(word.split("=", 1) for word in line.split() if "=" in word) for line in lines]
    return {job["JobId"]: job for job in jobs}


def test_a_campaign_runs_through_the_profile_and_dask_mpi_gives_the_local_tables(study):
    study.write("config/site.yaml", "partition: other")
    study.campaign(f"sweep: {{ranks: [1, 3, {CPUS + 1}]}}\ntimed: true\nanalyses: []")
    output = study.snakemake(*PROFILE, "mine", "--config", "workers=1")
    assert f"on {CPUS + 1} ranks: a job on this cluster has at most 1 × {CPUS} cores" in output
    assert list(study.table()["ranks"]) == [1, 3]
    assert study.table("bodies")["torque"].to_numpy() == pytest.approx(TORQUE, rel=0.02)
    jobs = jobs_of(study)
    assert {job["Partition"] for job in jobs.values()} == {"other"}
    for [attempt] in study.attempts().values():
        assert jobs[attempt["slurm_job"]]["ProcCnt"] == str(CPUS)  # a whole node
    # The last job is the analysis: a scheduler, a client and one worker.
    assert jobs[max(jobs, key=int)]["ProcCnt"] == "3"

    by_mpi = study.table()
    (study.results() / "runs.csv").unlink()
    study.snakemake("--cores", "1", "mine")
    assert by_mpi["rms_speed"].notna().all()
    pd.testing.assert_frame_equal(study.table(), by_mpi)


def test_a_whole_campaign_runs_inside_one_allocation(study):
    study.campaign("sweep: {ranks: [1, 2, 4]}\nanalyses: []")
    command = study.snakemake_command("--cores", "3", "mine", "--config", "analysis=local")
    script = study.write("job.sh", '#!/bin/sh\nexec "$@"')
    job = study.start("sbatch", "--wait", "--ntasks=3", "--output=job.log", script, *command)
    assert job.wait() == 0, (study.folder / "job.log").read_text()
    finish(job)
    assert "the allocation has 3 tasks" in (study.folder / "job.log").read_text()
    assert list(study.table()["ranks"]) == [1, 2]
    assert set(study.table()["status"]) == {"done"}
    assert len({own["slurm_job"] for [own] in study.attempts().values()}) == 1


def test_a_cancelled_suspension_resumes_from_its_checkpoint(study):
    study.campaign("""
        case:
          domain: {shape: circle, radius: 1, velocity: [-y, x]}
          bodies: [{shape: circle, center: [0.4, 0], radius: 0.2}]
          discretization: {order: 2}
          refinement: {steps: 0}
          time: {end: 1, first_step: 0.02, tolerance: 1e-4, save_every: 0.25}
        ranks: 2
        analyses: [steps]
    """)
    snakemake = study.start(
        *study.snakemake_command(*PROFILE, "mine", "--config", "analysis=local")
    )
    wait_for(lambda: list(study.results().glob("runs/*/checkpoint.json")), snakemake)
    [(run, [attempt])] = study.attempts().items()
    finish(study.start("scancel", attempt["slurm_job"]))
    finish(snakemake)

    assert [own["ending"] for own in study.attempts()[run]] == ["stopped", "finished"]
    assert "resum" in (study.results() / "runs" / run / "solve.log").read_text()
    # The fluid turns as a rigid body, and the disc with it.
    path = xr.open_zarr(study.results() / "runs" / run / "trajectory.zarr")
    np.testing.assert_allclose(path["time"], np.arange(5) / 4)
    np.testing.assert_allclose(path["center"][:, 0, 0], 0.4 * np.cos(path["time"]), atol=2e-3)
    assert study.fits("steps")[0]["smallest_gap"] == pytest.approx(0.4, abs=2e-3)
