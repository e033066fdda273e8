"""A run that outgrows its memory ends with status 3, and keeps what it has."""

import json
import sys

import pytest
import xarray as xr

import stokesweep
from solving import BOX, UNDER_TEST, circle, command, execute, load, summary
from stokesgmls._limits import Room
from stokesgmls._linalg import krylov
from stokesgmls._parallel import memory
from stokesgmls._stokes.polynomial.hierarchy import Hierarchy

pytestmark = pytest.mark.usefixtures("polynomials")
GROWING = {
    "domain": BOX | {"velocity": {"top": ["1 - x^4", 0]}},
    "refinement": {"mode": "uniform", "steps": 7},
}
# The limit is set once the kernels are loaded, since their size differs between machines.
LIMITED = """
import resource, sys
from pathlib import Path
import psutil
from mpi4py import MPI
from stokesgmls import _limits, _run
from stokesgmls._parallel import memory
from stokesweep._cli import main

def limit(kind, usage, more):
    resource.setrlimit(kind, (usage + more, resource.getrlimit(kind)[1]))

_run.warm_up(MPI.COMM_WORLD, basis="polynomial")
rank, used = MPI.COMM_WORLD.rank, psutil.Process().memory_info()
{}
sys.exit(main(sys.argv[1:]))
"""
ADDRESSES = "limit(resource.RLIMIT_AS, used.vms, 250_000_000)"
# Alone, the level of 66,560 nodes needs about 230 MB, which varies by 20; the next needs 470.
ON_ONE_RANK = "limit(resource.RLIMIT_AS, used.vms, 330_000_000)"
DATA = "limit(resource.RLIMIT_DATA, used.data, 330_000_000)"
NO_FORECAST = "memory._shortage = lambda comm, needed: None"


def limited(lines, case, folder, overrides=None, ranks=1):
    """The one message of a run that ends with status 3."""
    arguments = [*command(case, folder, overrides, ranks), "--quiet"]
    start = arguments.index(sys.executable) + 1
    arguments[start : start + 2] = "-c", LIMITED.format("\n".join(lines))
    (message,) = execute(arguments, 3, {"OPENBLAS_NUM_THREADS": "1"}).splitlines()
    assert summary(folder)["status"] == "not_converged"
    return message


def kept_nodes(folder):
    nodes = summary(folder)["levels"][-1]["nodes"]
    fields = xr.open_zarr(folder / "fields.zarr")
    assert fields.sizes["node"] == nodes
    assert 0.99 < fields.velocity.values.max() <= 1
    return nodes


@pytest.mark.parametrize(
    ("lines", "ranks", "cause"),
    [
        ([ON_ONE_RANK], 1, "GB are free under ulimit -v"),
        ([ADDRESSES], 2, "GB are free under ulimit -v"),
        ([DATA], 1, "GB are free under ulimit -d"),
        ([ADDRESSES, NO_FORECAST], 1, "ran out of memory under ulimit -v"),
    ],
)
def test_the_last_level_that_fits_is_kept(folder, lines, ranks, cause):
    assert cause in limited(lines, GROWING, folder, ranks=ranks)
    assert kept_nodes(folder) == 66_560


def test_the_factors_of_the_direct_solver_are_forecast(folder):
    message = limited([ADDRESSES], GROWING, folder, {"linear_solver.preconditioner": "direct"})
    assert "GB are free" in message and "preconditioner to multigrid" in message
    assert kept_nodes(folder) > 1000


def test_the_stokes_basis_keeps_its_last_level_too(folder, monkeypatch):
    monkeypatch.delitem(UNDER_TEST, "discretization.basis")
    lines = [
        "_run.warm_up(MPI.COMM_WORLD, basis='stokes')",
        "used = psutil.Process().memory_info()",
    ]
    message = limited([*lines, ADDRESSES], GROWING, folder)
    assert "GB are free" in message and "refinement.steps" in message
    assert kept_nodes(folder) > 500


def test_a_starting_cloud_that_cannot_fit(folder):
    settings = {"discretization.spacing": 1e-3, "refinement.steps": 0}
    message = limited([ADDRESSES], GROWING, folder, settings)
    assert "the first level needs" in message and "discretization.spacing" in message


@pytest.mark.parametrize(
    ("function", "failing_ranks", "error"),
    [
        ("_stokes.polynomial.supports.fill_stencils", [1], "MemoryError"),
        ("_stokes.polynomial.scheme.estimate", [0, 1], "MemoryError"),
        ("_stokes.polynomial.scheme.solve_linear", [0, 1], "PETSc.Error(55)"),
        ("_stokes.polynomial.smoothers.sweep", [0, 1], "MemoryError"),  # called by PETSc
    ],
)
def test_ranks_agree_on_an_allocation_that_fails(folder, function, failing_ranks, error):
    module, _, name = function.rpartition(".")
    lines = [
        f"import stokesgmls.{module} as module",
        "from stokesgmls._parallel.petsc import PETSc",
        "from stokesgmls._adapt.memory import MemoryWatch",
        f"def fail(*_): raise {error}",
        f"def check(*_): rank in {failing_ranks} and setattr(module, {name!r}, fail)",
        "MemoryWatch.check_refinement = check",
    ]
    assert "ran out of memory" in limited(lines, GROWING, folder, ranks=2)
    assert kept_nodes(folder) == 320


@pytest.mark.parametrize(("pool", "nodes"), [("'shared'", 16_896), ("str(rank)", 66_560)])
def test_the_ranks_in_one_cgroup_share_its_room(folder, pool, nodes):
    room = f"memory.memory_rooms = lambda: [_limits.Room(1e8, 'in a cgroup', {pool})]"
    assert "0.10 GB are free in a cgroup" in limited([room], GROWING, folder, ranks=2)
    assert kept_nodes(folder) == nodes


def test_a_run_in_time_keeps_its_checkpoint_and_resumes(folder, monkeypatch):
    case = {
        "domain": BOX,
        "bodies": [circle(0, 0, 0.3, motion="driven", velocity=[0.1, 0])],
        "refinement": {"steps": 1},
        "time": {"end": 0.2, "first_step": 0.05},
    }

    def rooms():
        saved = list(folder.glob("checkpoint*"))
        is_full = saved and json.loads(saved[0].read_text())["time"] > 0
        return [Room(0 if is_full else 1e10, "here", None)]

    with monkeypatch.context() as patch:
        patch.setattr(memory, "memory_rooms", rooms)
        with pytest.raises(stokesweep.NotConverged, match=r"at t = 0\.05, .* GB are free here"):
            stokesweep.run(load(case), folder)
    assert (summary(folder)["status"], summary(folder)["time"]) == ("not_converged", 0.05)
    run = stokesweep.run(load(case), folder)
    assert float(run.trajectory.center[-1, 0, 0]) == pytest.approx(0.02)


def test_a_remedy_that_does_not_fit_is_left_out(monkeypatch):
    def no_room(hierarchy, system, restart=Hierarchy.restart):
        if hasattr(hierarchy, "finest"):
            raise memory.OutOfMemory("needs more")
        restart(hierarchy, system)

    monkeypatch.setattr(Hierarchy, "restart", no_room)
    monkeypatch.setattr(krylov, "_PATIENCE", 1)
    flow = stokesweep.solve(load(GROWING, {"refinement.steps": 1}))
    assert flow.levels.residual[-1] < 1e-6
    with pytest.raises(stokesweep.NotConverged, match="whose remedy needs more"):
        stokesweep.solve(load(GROWING, {"linear_solver.max_iterations": 3}))
