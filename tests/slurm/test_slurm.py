"""Campaigns on a real Slurm, whose two nodes declare more CPUs than the machine may have."""

import contextlib
import json
import math
import os
import pty
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr

from slurm.cluster import CPUS, NODES
from study import ROOT, finish, wait_for

PROFILE = ("--profile", str(ROOT / "workflow/profiles/slurm"))
TORQUE = -4 * math.pi * 0.5**2 / (1 - 0.5**2)


def jobs_of(study):
    """Slurm's own record of the study's jobs, by their numbers."""
    lines = finish(study.start("scontrol", "--oneliner", "show", "jobs")).splitlines()
    jobs = [dict(re.findall(r"(\S+?)=(\S*)", line)) for line in lines if str(study.folder) in line]
    return {job["JobId"]: job for job in jobs}


def nodes_of_steps(study, job):
    """How many nodes each step of a job had, by the nodes' own logs."""
    logs = Path(study.environment["SLURM_CONF"]).parent.glob("*.steps.log")
    text = "".join(log.read_text() for log in logs)
    steps = re.findall(rf"launch task StepId={job}\.(\d+) request", text)
    return [steps.count(step) for step in set(steps)]


def test_timed_runs_and_dask_mpi_span_both_nodes_and_give_the_local_tables(study):
    options = "[-C fast, --qos, long, --mail-user=Mary-Jane, --mail-type=TIME_LIMIT]"
    study.write("config/site.yaml", f"partition: 1e3\ninterface: lo\nsbatch_options: {options}")
    # No node has this memory for each of its CPUs.
    study.campaign(
        "sweep: {ranks: [1, 4, 7]}\ntimed: true\nresources: {memory_mb: 2500}\nanalyses: []"
    )
    output = study.snakemake(*PROFILE, "mine", "--config", "workers=2")
    assert f"on 7 ranks: a job on this cluster has at most 2 × {CPUS} cores" in output
    assert list(study.table()["ranks"]) == [1, 4]
    assert study.table("bodies")["torque"].to_numpy() == pytest.approx(TORQUE, rel=0.02)
    jobs = jobs_of(study)
    asked = {(job["Partition"], job["Features"], job["MailUser"]) for job in jobs.values()}
    assert asked == {("1e3", "fast", "Mary-Jane")}
    runs = [jobs[attempt["slurm_job"]] for [attempt] in study.attempts().values()]
    sizes = {(job["NumNodes"], job["NumCPUs"], job["MinMemoryNode"]) for job in runs}
    assert sizes == {("1", str(CPUS), "2800M"), ("2", str(2 * CPUS), "5300M")}
    # The last job is the analysis: a scheduler, a client and two workers.
    analysis = max(jobs, key=int)
    assert (jobs[analysis]["NumTasks"], nodes_of_steps(study, analysis)) == ("4", [2])

    by_mpi = study.table()
    (study.results() / "runs.csv").unlink()
    study.snakemake("--cores", "1", "mine")
    assert by_mpi["rms_speed"].notna().all()
    pd.testing.assert_frame_equal(study.table(), by_mpi)


def test_the_steps_of_one_allocation_take_the_fewest_nodes(study):
    study.campaign("sweep: {ranks: [2, 3, 4, 6]}\nanalyses: []")
    command = study.snakemake_command("--cores", "5", "mine", "--config", "analysis=local")
    script = study.write("job.sh", '#!/bin/sh\nexec "$@"')
    options = ("--wait", "--nodes=2", "--ntasks=5", "--mem=4000", "--output=job.log")
    job = study.start("sbatch", *options, script, *command)
    assert job.wait() == 0, (study.folder / "job.log").read_text()
    finish(job)
    assert "the allocation has 5 tasks" in (study.folder / "job.log").read_text()
    assert list(study.table()["ranks"]) == [2, 3, 4]
    assert set(study.table()["status"]) == {"done"}
    [number] = {own["slurm_job"] for [own] in study.attempts().values()}
    # Before the runs there may be a step that compiles the kernels.
    assert sorted(nodes_of_steps(study, number)) in ([1, 1, 2], [1, 1, 1, 2])
    machine = json.loads((study.results() / "campaign.json").read_text())["machine"]
    assert machine["memory_per_node_mb"] == 4000


def test_a_run_that_slurm_kills_for_its_memory_gets_more(study):
    study.write("config/site.yaml", "constraint: new")
    study.campaign(f"ranks: {CPUS}\nresources: {{memory_mb: 70}}\nanalyses: []")
    study.snakemake(*PROFILE, "mine", "--config", "analysis=local")
    [[*killed, last]], jobs = study.attempts().values(), jobs_of(study)
    assert "it ran out of memory" in {own["cause"] for own in killed}
    assert last["memory_mb"] > 70
    assert jobs[last["slurm_job"]]["MinMemoryNode"] == f"{CPUS * last['memory_mb'] + 300}M"
    assert {job["NodeList"] for job in jobs.values()} == {"two"}
    assert study.table("bodies")["torque"].to_numpy() == pytest.approx(TORQUE, rel=0.02)


def solver_process(study, **variables):
    """A launcher or a rank of this study, known by its environment."""
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            is_solver = process.cwd() == str(study.folder) and "--ranks" in process.cmdline()
            if is_solver and all(process.environ().get(k) == v for k, v in variables.items()):
                return process
    raise AssertionError(f"no solver has {variables}")


def is_pending(process, number):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"ShdPnd:\s*(\w+)", status)[1], 16) >> (number - 1) & 1


def test_a_suspension_outlives_a_killed_rank_preemption_sigterm_and_scancel(study):
    study.write("config/site.yaml", "cores_per_node: 1")
    study.campaign("""
        case:
          domain: {shape: circle, radius: 1, velocity: [-y, x]}
          bodies: [{shape: circle, center: [0.4, 0], radius: 0.2}]
          discretization: {order: 2}
          refinement: {steps: 0}
          time: {end: 1, first_step: 0.02, max_step: 0.05, tolerance: 1e-4, save_every: 0.25}
        ranks: 2
        analyses: [steps]
    """)
    snakemake = study.start(
        *study.snakemake_command(*PROFILE, "mine", "--config", "analysis=local")
    )

    def held(count):
        """The attempt, once it has written a checkpoint, and a rank that then cannot go on."""
        wait_for(lambda: [len(own) for own in study.attempts().values()] == [count], snakemake)
        [(run, [*_, attempt])] = study.attempts().items()
        log = study.results() / "runs" / run / "solve.log"
        wait_for(log.with_name("checkpoint.json").exists, snakemake)
        wait_for(lambda: log.read_text().count("resuming at") == count - 1, snakemake)
        job = attempt["slurm_job"]
        rank = solver_process(study, SLURM_JOB_ID=job, SLURMD_NODENAME=NODES[1], PMI_SIZE="2")
        rank.suspend()  # Slurm sends SIGCONT before it ends a job
        return attempt, rank

    held(1)[1].kill()
    held(2)
    finish(study.start("srun", "--partition=urgent", "--nodes=2", "--exclusive", "true"))
    attempt, rank = held(3)
    solver_process(study, SLURM_JOB_ID=attempt["slurm_job"], PMI_SIZE=None).parent().terminate()
    wait_for(lambda: is_pending(rank, signal.SIGUSR1), snakemake)
    rank.resume()
    finish(study.start("scancel", held(4)[0]["slurm_job"]))
    finish(snakemake)

    [(run, attempts)], jobs = study.attempts().items(), jobs_of(study)
    assert [(own["ending"], jobs[own["slurm_job"]]["JobState"]) for own in attempts] == [
        ("killed", "FAILED"),
        ("stopped", "PREEMPTED"),
        ("stopped", "FAILED"),
        ("stopped", "CANCELLED"),
        ("finished", "COMPLETED"),
    ]
    assert "stopped by SIGUSR1 at t =" in (study.results() / "runs" / run / "solve.log").read_text()
    # The fluid turns as a rigid body, and the disc with it.
    path = xr.open_zarr(study.results() / "runs" / run / "trajectory.zarr")
    np.testing.assert_allclose(path["time"], np.arange(5) / 4)
    np.testing.assert_allclose(path["center"][:, 0, 0], 0.4 * np.cos(path["time"]), atol=2e-3)
    assert study.fits("steps")[0]["smallest_gap"] == pytest.approx(0.4, abs=2e-3)


def test_a_solve_typed_into_an_interactive_step_runs_but_unjoined_ranks_do_not(study):
    solve = [sys.executable, "-P", "-m", "stokesweep", "solve", "config/cases/couette.yaml", "-o"]
    assert "world of 1" in finish(study.start("srun", "-n2", *solve, "unjoined"), 2)
    assert not (study.folder / "unjoined").exists()

    keyboard, terminal = pty.openpty()
    os.write(keyboard, f"{shlex.join([*solve, 'typed', '--quiet'])}; exit\n".encode())
    place = {"cwd": study.folder, "env": study.environment, "start_new_session": True}
    streams = {"stdin": terminal, "stdout": terminal, "stderr": subprocess.PIPE}
    finish(subprocess.Popen(["srun", "-n2", "--pty", "sh"], **place, **streams))
    os.close(keyboard)
    os.close(terminal)
    assert json.loads((study.folder / "typed/summary.json").read_text())["status"] == "done"


def test_the_rounds_of_a_search_are_jobs(study):
    seek = (
        "key: fluid.viscosity, from: 1, to: 3, count: 2, tolerance: 1, column: torque, crosses: -6"
    )
    study.campaign(f"seek: {{{seek}}}\nanalyses: []")
    study.snakemake(*PROFILE, "mine", "--config", "analysis=local")
    [found] = study.table("seek").to_dict("records")
    assert found["fluid.viscosity"] == pytest.approx(-6 / TORQUE, rel=0.02) and found["rounds"] == 2
    assert [len(attempts) for attempts in study.attempts().values()] == [1, 1, 1]
    assert len(jobs_of(study)) >= 6  # three runs, two readings and the tables
