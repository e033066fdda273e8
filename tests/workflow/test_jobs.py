"""What jobs ask for, and how their endings are read."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest

from stokesgmls._errors import InvalidInput
from stokesgmls._store.checkpoint import CHECKPOINT, Checkpoint
from stokesweep._campaign import wording
from stokesweep._campaign.machine import Machine, find_machine
from stokesweep._campaign.record import record_of
from stokesweep._campaign.settings import read_settings
from stokesweep._campaign.site import read_site
from stokesweep._campaign.state import attempts_of, state_of
from stokesweep._files import read_json, write_json
from stokesweep._jobs import endings, resources, specs
from stokesweep._jobs.launch import launch
from stokesweep._jobs.requests import requests_of
from stokesweep._jobs.solve import solve

SITE = {"partition": "big", "max_minutes": 100, "sbatch_options": ["--wckey='a; b'"]}
CLUSTER = Machine("slurm", 256, 256, 64, 64_000, "", SITE)
CAMPAIGN = "ranks: 100\ntimed: true\nresources: {memory_mb: 600, minutes: 30}"
OUT_OF_TIME = {"ending": "stopped", "seconds": 1790, "minutes": 30}
CANCELLED = {"ending": "stopped", "seconds": 20, "minutes": 30}
KILLED = {"ending": "killed"}


def job_of(plan):
    """All that the job of the first run is given."""
    run = plan.runs[0]
    request = requests_of(plan, record_of(plan))[run.name]
    return specs.solve_spec(plan.machine, request, str(plan.folder_of(run))) | request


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
    asked = resources.resources_of(job_of(plan), len(attempts) + 1)
    assert (asked["runtime"], asked["nodes"]) == (minutes, nodes)
    assert asked["mem"] == min(memory_mb * 100 // nodes + 300, 64_000)
    assert (asked["tasks"], asked["slurm_partition"]) == (100, "big")
    assert asked["slurm_extra"] == f"'--wckey=a; b' --ntasks-per-node={100 // nodes} --exclusive"
    assert asked.keys() == set(resources.SLURM_RESOURCES)


def test_a_run_that_is_final_asks_for_next_to_nothing(study):
    plan = study.plan(CAMPAIGN, CLUSTER)
    spec = job_of(plan)
    write_json(plan.folder_of(plan.runs[0]) / "summary.json", {"status": "done"})
    asked = resources.resources_of(spec, 1)
    assert [asked[key] for key in ("tasks", "nodes", "mem", "runtime")] == [1, 1, 500, 5]
    assert "--exclusive" not in asked["slurm_extra"]


def test_the_site_file_is_read_as_typed(study):
    text = "account: 012345\npartition: 1e3\nqos: True\nmodules: [gcc/12.10, 3.10]\nmax_nodes: 08"
    assert read_site(study.write("site.yaml", text)) == {
        "account": "012345",
        "partition": "1e3",
        "qos": "True",
        "modules": ["gcc/12.10", "3.10"],
        "max_nodes": 8,
    }


@pytest.mark.parametrize(
    ("options", "resource", "value"),
    [
        *((own, "qos", "long") for own in ("--qos=long", "--qos long", "-q, long", "-qlong")),
        *((own, "constraint", "a&b") for own in ("-C a&b", "--constraint=a&b", "--constr a&b")),
        ("-A 012", "slurm_account", "012"),
        ("--partition big", "slurm_partition", "big"),
        ("--gres=tmpfs:10G", "gres", "tmpfs:10G"),
        ("--ntasks-per-node=2", "nodes", 2),
    ],
)
def test_options_that_the_executor_sets_reach_it_as_resources(study, options, resource, value):
    file = study.write("site.yaml", f"sbatch_options: [--mail-type END, {options}, --time-min=1]")
    site = read_site(file, for_sbatch=True)
    machine = replace(CLUSTER, site=site, cores_per_node=site.get("cores_per_node", 64))
    asked = resources.resources_of(resources.job_spec(machine, 4, 1, 1) | {"step": "tables"}, 1)
    assert asked[resource] == value
    assert asked["slurm_extra"].startswith("--mail-type END --time-min=1 --ntasks-per-node=")


def test_no_option_that_the_executor_forbids_is_left_to_it(study):
    from snakemake_executor_plugin_slurm.validation import get_forbidden_slurm_options

    patterns = "|".join(get_forbidden_slurm_options())
    options = [pattern.split("[")[0].split("\\")[0] for pattern in patterns.split("|")]
    assert {"--qos", "-C", "--mem"} < set(options)
    for option in options:
        file = study.write("site.yaml", f"sbatch_options: {option} 1")
        try:
            assert read_site(file, for_sbatch=True)["sbatch_options"] == []
        except InvalidInput as error:
            assert f"site.yaml, line 1: sbatch_options: {option} cannot be given; " in str(error)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sbatch_options: -t30", "-t cannot be given; set max_minutes"),
        ("sbatch_options: [--qos]", "expected one argument"),
        ("sbatch_options: [qos=long]", "'qos=long' is no option"),
        ("sbatch_options: --wckey='a", "cannot be split into words"),
        ("sbatch_options: -q long\nqos: short", "gives long, but the key qos gives short"),
    ],
)
def test_a_wrong_option_stops_only_what_is_submitted(study, text, cause):
    file = study.write("site.yaml", text)
    with pytest.raises(InvalidInput, match=f"line 1: sbatch_options: .*{cause}"):
        find_machine(file, None, slurm=True)
    assert find_machine(file, 1, slurm=False).cores == 1


@pytest.mark.parametrize(
    ("memory", "megabytes"), [({"PER_NODE": "9000"}, 9000), ({"PER_CPU": "100"}, 500)]
)
def test_an_uneven_allocation_gives_its_own_memory_and_fewest_nodes(monkeypatch, memory, megabytes):
    granted = {"NTASKS": "15", "TASKS_PER_NODE": "3,6(x2)", "JOB_CPUS_PER_NODE": "3,6(x2)"}
    granted |= {f"MEM_{name}": value for name, value in memory.items()}
    monkeypatch.setattr("os.environ", {f"SLURM_{name}": own for name, own in granted.items()})
    machine = find_machine(None, None, slurm=False)
    assert machine.memory_per_node_mb == megabytes
    assert [machine.fewest_nodes(ranks) for ranks in (1, 6, 7, 12, 13, 15)] == [1, 1, 2, 2, 3, 3]


@pytest.mark.parametrize(
    ("kind", "exported", "seen"),
    [
        ("local", "self,sm", "self,sm"),
        ("slurm", "self,sm", "ofi"),
        ("allocation", "rc,sm", "rc,sm"),
    ],
)
def test_only_our_own_limit_on_transports_is_lifted_on_a_cluster(monkeypatch, kind, exported, seen):
    monkeypatch.setenv("UCX_TLS", exported)
    spec = resources.job_spec(replace(CLUSTER, kind=kind), 2, 1, 1)
    names = "$UCX_TLS $MPIR_CVAR_CH4_NETMOD $OMPI_MCA_rmaps_base_oversubscribe"
    spec["launcher"] = ["sh", "-c", f"echo {names}"]
    output = launch(spec, [], stdout=subprocess.PIPE).communicate()[0]
    assert output.decode().split() == [seen, "1"]


def test_the_executor_hears_of_every_ending(study, monkeypatch):
    from snakemake_executor_plugin_slurm import job_status_query as queries

    for name in ("squeue", "sacct"):
        study.write(f"bin/{name}", "#!/bin/sh\ncat answer").chmod(0o755)
    monkeypatch.chdir(study.folder)
    monkeypatch.setenv("PATH", f"{study.folder}/bin:{os.environ['PATH']}")
    endings.reveal_endings()

    def heard(command, answer):
        study.write("answer", answer)
        return subprocess.check_output(command, shell=True, text=True).split()

    squeue, sacct = queries.query_job_status_squeue("a"), queries.query_job_status_sacct("a")
    assert heard(squeue, "1|PREEMPTED\n2|RUNNING\n") == ["1|CANCELLED", "2|RUNNING"]
    assert heard(squeue, "1|COMPLETED\n") == ["1|COMPLETED", "2|UNKNOWN"]
    assert heard(sacct, "3|CANCELLED by 1000\n") == ["3|CANCELLED"]
    assert heard("squeue --me", "1|PREEMPTED\n") == ["1|PREEMPTED"]


# A solver that has 100 MB to spare, as under a job's cgroup.
SHORT_OF_MEMORY = """
import resource, sys, psutil
from stokesgmls import _run
from stokesweep._cli import main
_run.warm_up(basis="polynomial")
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**8, -1))
sys.exit(main(sys.argv[sys.argv.index("solve") :]))
"""


def test_a_run_that_stops_short_of_its_jobs_memory_is_tried_with_more(study, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.chdir(study.folder)
    plan = study.plan(
        "set: {discretization: {order: 4, spacing: 0.002}}\nresources: {memory_mb: 600}", CLUSTER
    )
    launcher = [sys.executable, "-c", SHORT_OF_MEMORY]
    spec = job_of(plan) | {"launcher": launcher, "folder": "run"}
    folder, first = study.folder / "run", spec["request"]["solver"]
    assert solve(spec, 1) == 1
    assert resources.resources_of(spec, 2)["mem"] == 2 * 600 + 300

    # The last try keeps what it has, and says why.
    monkeypatch.setattr("stokesweep._jobs.solve.solver_fingerprint", lambda: "newer")
    spec["may_mix_solvers"] = True
    assert solve(spec, spec["tries"]) == 0
    assert "GB are free" in state_of(folder).cause
    assert [own["solver"] for own in attempts_of(folder)] == [first, "newer"]
    assert read_json(folder / "request.json")["solver"] == first


def test_a_solver_that_changed_since_the_plan_is_not_started(study, monkeypatch):
    job = job_of(study.plan("analyses: []"))
    monkeypatch.setattr("stokesweep._jobs.solve.solver_fingerprint", lambda: "newer")
    assert solve(job, 1) == 0
    [run] = study.plan("analyses: []").having("failed")
    assert "the solver was changed" in run.state.cause and not run.state.is_final
    assert not list(study.folder.rglob("solve.log"))


def ending(log, status):
    return ["sh", "-c", f"echo '{log}'; exit {status}"]


@pytest.mark.parametrize(
    ("launcher", "cause"),
    [
        (["no-such-launcher"], "no-such-launcher cannot be started"),
        (["env"], "2 ranks"),
        # srun kills the other ranks after the first has ended, and returns their status.
        (ending("stokesweep: why\nsrun: error: a: task 0: Exited with exit code 2", 137), "why"),
        (ending("stokesweep: why\napplication called MPI_Abort", 137), "why"),
    ],
)
def test_a_wrong_launcher_fails_the_run_with_its_cause(study, launcher, cause, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    plan = study.plan("ranks: 2")
    assert solve(job_of(plan) | {"launcher": launcher}, 1) == 0
    [run] = study.plan("ranks: 2").having("failed")
    assert cause in run.state.cause


@pytest.mark.parametrize(
    ("steps", "config", "cores"), [(0, {}, 1), (7, {}, 2), (0, {"workers": 2}, 2)]
)
def test_small_tables_wait_for_only_one_core(study, steps, config, cores):
    plan = study.plan(f"set: {{refinement: {{mode: uniform, steps: {steps}}}}}")
    request = requests_of(plan, record_of(plan))["tables"]
    spec = specs.tables_spec(plan.machine, read_settings(config), request)
    assert resources.resources_of(spec, 1)["slots"] == spec["dask"]["workers"] == cores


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
