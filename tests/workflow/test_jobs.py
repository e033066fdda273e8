"""What jobs ask for, and how their endings are read."""

import pytest

from stokesgmls._output.checkpoint import CHECKPOINT, Checkpoint
from stokesweep._campaign import wording
from stokesweep._campaign.machine import Machine
from stokesweep._campaign.settings import read_settings
from stokesweep._files import write_json
from stokesweep._jobs import resources, tickets
from stokesweep._jobs.solve import solve

SITE = {"partition": "big", "max_minutes": 100, "sbatch_options": ["--comment='a; b'"]}
CLUSTER = Machine("slurm", 256, 256, 64, 64_000, "", SITE)
CAMPAIGN = "ranks: 100\ntimed: true\nresources: {memory_mb: 600, minutes: 30}"
OUT_OF_TIME = {"ending": "stopped", "seconds": 1790, "minutes": 30}
CANCELLED = {"ending": "stopped", "seconds": 20, "minutes": 30}
KILLED = {"ending": "killed"}


@pytest.mark.parametrize(
    ("attempts", "memory_mb", "minutes", "nodes"),
    [
        ([], 600, 30, 2),
        ([CANCELLED], 600, 30, 2),
        ([OUT_OF_TIME], 600, 60, 2),
        ([OUT_OF_TIME] * 3, 600, 100, 2),
        ([KILLED], 1200, 30, 2),
        ([KILLED] * 4, 2560, 30, 4),
    ],
)
def test_a_job_asks_for_more_of_what_it_lacked_up_to_the_clusters_limits(
    study, attempts, memory_mb, minutes, nodes
):
    plan = study.plan(CAMPAIGN, CLUSTER)
    write_json(plan.folder_of(plan.runs[0]) / "attempts.json", {"attempts": attempts})
    asked = resources.resources_of(tickets.solve_ticket(plan, plan.runs[0]), len(attempts) + 1)
    assert (asked["mem_mb_per_cpu"], asked["runtime"], asked["nodes"]) == (
        memory_mb,
        minutes,
        nodes,
    )
    assert (asked["tasks"], asked["slurm_partition"]) == (100, "big")
    assert asked["slurm_extra"] == "'--comment=a; b' --exclusive"


@pytest.mark.parametrize(
    ("launcher", "cause"),
    [(["no-such-launcher"], "no-such-launcher cannot be started"), (["env"], "2 ranks")],
)
def test_a_wrong_launcher_fails_the_run_with_its_cause(study, launcher, cause, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    plan = study.plan("ranks: 2")
    assert solve(tickets.solve_ticket(plan, plan.runs[0]) | {"launcher": launcher}, 1) == 0
    [run] = study.plan("ranks: 2").having("failed")
    assert cause in run.state.cause


@pytest.mark.parametrize(
    ("steps", "config", "cores"), [(0, {}, 1), (7, {}, 2), (0, {"workers": 2}, 2)]
)
def test_small_tables_wait_for_only_one_core(study, steps, config, cores):
    plan = study.plan(f"set: {{refinement: {{mode: uniform, steps: {steps}}}}}")
    ticket = tickets.tables_ticket(plan, read_settings(config), "")
    assert resources.resources_of(ticket, 1)["slots"] == ticket["dask"]["workers"] == cores


def test_the_time_left_follows_the_pace_of_a_run_in_time(study):
    plan = study.plan("ranks: 2\nset: {time.end: 5}")
    [run], forecast = plan.runs, wording.outlook(plan)
    (folder := plan.folder_of(run)).mkdir(parents=True)
    Checkpoint(run.case, [], 0.0, seconds={"total": 60.0}).write(folder)
    assert wording.outlook(plan) == forecast
    Checkpoint(run.case, [], 4.0, seconds={"total": 3600.0}).write(folder)
    assert wording.outlook(plan).endswith("about 0.5 core-hours left")
    (folder / CHECKPOINT).write_text("{")
    assert wording.outlook(plan) == forecast
