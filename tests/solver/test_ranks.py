"""Real MPI ranks give one rank's answer, and fail together."""

import sys

import numpy as np
import pytest
import threadpoolctl

import stokesweep
from solving import PAPERS_EQUATIONS, command, execute, load, sorted_fields, summary
from stokesgmls._adapt.loop import SteadySolve

full_size = pytest.mark.full_size


def compare_with_one_rank(folder, case, settings, ranks):
    execute(command(case, folder, settings, ranks))
    stokesweep.run(load(case, settings), folder.with_name("serial"))
    found, serial = sorted_fields(folder), sorted_fields(folder.with_name("serial"))
    assert summary(folder)["ranks"] == ranks
    np.testing.assert_allclose(found.position, serial.position, atol=1e-12)
    for name in ("velocity", "pressure"):
        np.testing.assert_allclose(found[name], serial[name], atol=3e-5 * abs(serial[name]).max())
    return [level["iterations"] for level in summary(folder)["levels"]]


@pytest.mark.parametrize(
    ("order", "steps", "ranks"),
    [
        (2, 2, 2),
        *(
            pytest.param(order, 4, ranks, marks=full_size)
            for order in (2, 4)
            for ranks in (2, 3, 9, 16)
        ),
    ],
)
def test_the_vortex(folder, order, steps, ranks):
    settings = {"discretization.order": order, "refinement.steps": steps}
    assert max(compare_with_one_rank(folder, "taylor_green", settings, ranks)) <= 10


@pytest.mark.usefixtures("polynomials")
def test_adaptive_clouds_with_bodies(folder):
    settings = {"refinement.tolerance": 0.1}
    assert max(compare_with_one_rank(folder, "square_and_ellipse", settings, 3)) <= 12


@full_size
@pytest.mark.parametrize("count", [1, 10])
def test_close_cylinders_on_nine_ranks(folder, count):
    settings = {f"bodies.{k}.grid.counts": [count, count] for k in range(4)}
    settings |= PAPERS_EQUATIONS | {"domain.size": [2 * count] * 2, "refinement.steps": 3}
    execute(command("cells", folder, settings, 9))
    assert max(level["iterations"] for level in summary(folder)["levels"]) <= 15


# Only the first rank keeps any nodes, on every level but the last.
LOPSIDED = """
import numpy as np, stokesweep
from mpi4py import MPI
from stokesgmls._cloud import refine
case = {"domain": {"shape": "circle", "radius": 1}, "refinement": {"steps": 1},
        "linear_solver": {"tolerance": 1e-8}, "discretization": {"order": 4},
        "bodies": [{"shape": "circle", "radius": 0.4, "center": [0.2, 0], "force": [0, 1]}]}
case, point = stokesweep.load_case(case), [[-0.5, 0.1 * MPI.COMM_WORLD.rank]]
alone = stokesweep.solve(case, MPI.COMM_SELF)
bisect = refine.bisect
refine.bisect = lambda comm, at, *rest: bisect(comm, at, *rest) * (comm.allreduce(len(at)) > 900)
together = stokesweep.solve(case)
assert together.levels.nodes[0] < 900 < together.levels.nodes[1]
np.testing.assert_allclose(together.bodies.velocity, alone.bodies.velocity, atol=1e-7)
np.testing.assert_allclose(together.sample(point).velocity, alone.sample(point).velocity, atol=1e-7)
print("agreed", file=__import__("sys").stderr)
"""


def test_ranks_with_no_nodes_on_coarse_levels():
    output = execute(["mpiexec", "-n", "3", sys.executable, "-m", "mpi4py", "-c", LOPSIDED])
    assert output.count("agreed") == 3


ONE_RANK_FAILS = """
import sys
from mpi4py import MPI
from stokesgmls import _run
if MPI.COMM_WORLD.rank == 1:
    _run.problem_of = None
sys.exit(_run.solve_command(sys.argv[1], sys.argv[3], []))
"""


def test_a_crash_on_one_rank_ends_all(folder):
    arguments = command("taylor_green", folder)[4:]
    output = execute(["mpiexec", "-n", "2", sys.executable, "-c", ONE_RANK_FAILS, *arguments], 1)
    assert "rank 1 failed" in output
    assert not (folder / "summary.json").exists()


def test_bad_input_and_a_wrong_rank_count_get_one_message(folder):
    output = execute([*command("taylor_green", folder, ranks=2), "--ranks", "3"], 2)
    assert output.splitlines() == ["stokesweep: --ranks: 3 ranks were meant, but MPI started 2"]
    unjoined = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
    assert "world of 1" in execute(command("taylor_green", folder), 2, unjoined)
    assert not folder.exists()


def test_a_script_solves_with_one_thread_and_gets_its_threads_back(folder, monkeypatch):
    def threads():
        pools = threadpoolctl.threadpool_info()
        return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}

    case, seen, run = load("taylor_green", {"refinement.steps": 0}), [], SteadySolve.run
    stokesweep.solve(case)
    monkeypatch.setattr(SteadySolve, "run", lambda self: seen.append(threads()) or run(self))
    with threadpoolctl.threadpool_limits(2, "blas"):
        before = threads()
        stokesweep.solve(case)
        stokesweep.run(case, folder)
        assert seen == [{1}, {1}]
        assert threads() == before >= {2}
