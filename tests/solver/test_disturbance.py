"""A run that did not get its cores says so."""

import os
import signal
import subprocess
import time
from dataclasses import replace

import pytest

import stokesweep
from busy import CORES, competing
from solving import ENVIRONMENT, command, execute, load, summary
from stokesgmls._cores import Clocks, noting_suspensions
from stokesgmls._timing import LOST, Timers, is_disturbed

STEADY = {"discretization.spacing": 0.01, "refinement": {"steps": 0}}
IN_TIME = {
    "discretization.order": 2,
    "refinement": {"steps": 0},
    "time": {"end": 0.3, "first_step": 0.01, "fields_every": 0.02},
}
START = Clocks(0, 0, 0, 0, 0, 0, 0)


@pytest.mark.parametrize(
    ("changes", "is_writing", "lost"),
    [
        pytest.param({"running": 10}, False, 0, id="alone"),
        pytest.param({"running": 4}, False, 6, id="throttled"),
        pytest.param({"running": 4, "sleeps": 1}, False, 5.999, id="frozen"),
        pytest.param({"running": 10, "ticks": 1000, "stolen_ticks": 300}, False, 3, id="stolen"),
        pytest.param({"running": 4, "sleeps": 10**5}, False, 0, id="napping in MPI"),
        pytest.param({"running": 4, "sleeps": 10**5, "queued": 2}, False, 2, id="napping, queued"),
        pytest.param({"running": 1, "sleeps": 3}, True, 0, id="slow disk"),
        pytest.param({"running": 1, "suspensions": 1}, True, 9, id="suspended while writing"),
    ],
)
def test_what_counts_as_lost_of_ten_seconds(changes, is_writing, lost):
    assert replace(START, wall=10, **changes).lost_since(START, is_writing) == pytest.approx(lost)


def test_only_a_loss_that_is_both_long_and_a_large_share_disturbs():
    spans = [(0.03, 0.05), (5, 100), (0.2, 0.4), (20, 100)]
    assert [is_disturbed(*span) for span in spans] == [False, False, True, True]


def test_waiting_while_writing_is_no_loss_unless_the_process_was_stopped():
    with noting_suspensions():
        timers = Timers()
        with timers("output"):
            before = timers.seconds[LOST]
            time.sleep(0.2)
            assert timers.seconds[LOST] == before
            signal.raise_signal(signal.SIGCONT)
            assert timers.seconds[LOST] > before + 0.15


def test_a_busy_process_on_the_same_core(folder):
    pinned = ["taskset", "-c", str(CORES[0])]
    with competing(CORES[0]):
        execute([*pinned, *command("couette", folder, STEADY)])
    found = summary(folder)
    assert found["disturbed"] and found["lost_share"] > 0.25 and not found["oversubscribed"]
    assert LOST not in found["seconds"]


@pytest.mark.skipif(len(CORES) < 2, reason="needs two cores")
def test_a_busy_process_beside_the_second_rank_alone(folder):
    solver = command("couette", folder, STEADY)
    first, second = (["-n", "1", "taskset", "-c", str(core), *solver] for core in CORES[:2])
    with competing(CORES[1]):
        execute(["mpiexec", *first, ":", *second])
    assert summary(folder)["disturbed"] and not summary(folder)["oversubscribed"]


def test_a_suspension_is_remembered_when_the_run_is_resumed(folder):
    arguments = command("couette", folder, IN_TIME)
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL, env=ENVIRONMENT) as solver:
        while not (folder / "checkpoint.json").exists() and solver.poll() is None:
            time.sleep(0.005)
        os.kill(solver.pid, signal.SIGSTOP)
        time.sleep(3)
        os.kill(solver.pid, signal.SIGCONT)
    assert summary(folder)["disturbed"]
    resumed = stokesweep.run(load("couette", IN_TIME | {"time.end": 0.32}), folder).attrs
    assert resumed["disturbed"] and resumed["lost_share"] * resumed["seconds"]["total"] > 2.5
