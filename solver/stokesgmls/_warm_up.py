"""Compiles or loads every kernel by solving a tiny case, so that no timer counts that."""

import contextlib
import fcntl
import functools
import gc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from mpi4py import MPI

from stokesgmls._adapt.loop import SteadySolve, no_detour, problem_of
from stokesgmls._adapt.result import result_of
from stokesgmls._case.load import load_case
from stokesgmls._case.model import Case
from stokesgmls._compile_ahead import compiling_ahead
from stokesgmls._errors import Stopped
from stokesgmls._geometry.boxtree import items_near
from stokesgmls._geometry.gaps import smallest_gap
from stokesgmls._geometry.pieces import nearest_points
from stokesgmls._kernel_cache import compiled_mark
from stokesgmls._linalg.direct import DirectSolver
from stokesgmls._linalg.fronts import add_at, reduce_front
from stokesgmls._linalg.schwarz import SchwarzSmoother
from stokesgmls._parallel.exchange import Comm
from stokesgmls._parallel.partition import bisect
from stokesgmls._parallel.signals import stop_if_asked
from stokesgmls._stokes.problem import Problem
from stokesgmls._timing import Timers

_CASE = Path(__file__).with_name("_warm_up.yaml")
_IN_SPACE = "lamb"
_CHANGES: dict[str, dict[str, object]] = {
    "polynomial": {},
    "stokes": {"discretization": {"basis": "stokes", "spacing": 0.25}, "bodies.0.radius": 0.4},
}


def kernels_of(case: Case) -> str:
    """The name of those that it needs."""
    return case.discretization.basis if case.dimension == 2 else _IN_SPACE


def warm_up(
    comm: Comm = MPI.COMM_SELF,
    say: Callable[[str], None] = lambda line: None,
    basis: str = "stokes",
) -> None:
    """One process compiles, while others of this run or of any other wait for its cache."""
    mark = compiled_mark(basis)
    if comm.rank == 0 and not mark.exists():
        say("compiling the kernels, once: about a minute")
        mark.parent.mkdir(parents=True, exist_ok=True)
        with open(mark.with_name("lock"), "a") as lock, contextlib.suppress(Stopped):
            with contextlib.suppress(OSError):  # some cluster file systems have no locks
                fcntl.flock(lock, fcntl.LOCK_EX)
            with compiling_ahead(basis), _seldom_collecting():
                _solve_tiny_case(basis)
                if basis == "stokes":
                    _solve_rare_case()
            mark.touch()
    stop_if_asked(comm)
    with contextlib.suppress(Stopped):
        _solve_tiny_case(basis)
    stop_if_asked(comm)


@contextlib.contextmanager
def _seldom_collecting() -> Iterator[None]:
    """The compiler makes so many lasting objects that searching them takes 8% of its time."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _solve_rare_case() -> None:
    """Fillets, marking, the multigrid and periodic cells. Their kernels load too quickly to disturb
    a timer.
    """
    from stokesgmls._stokes.exact.scheme import ExactScheme

    square = {"shape": "rectangle", "size": [0.9, 0.9], "corner_radius": 0.4}
    changes = {"bodies": [square], "body_force": [0, "x > 0.7 and y > 0"]}
    problem = Problem(load_case(_CASE, _CHANGES["stokes"] | changes))
    SteadySolve(MPI.COMM_SELF, problem, Timers()).run()
    scheme = ExactScheme(MPI.COMM_SELF, problem, Timers())
    scheme.factorisable = 0
    scheme.refine(scheme.finest.cloud.sites["is_arc"], scheme.finest.zeros())
    scheme.solve(scheme.finest.right_hand_side(scheme.finest.data()), None, 0.1)
    cell = {"domain.periodic": "x", "domain.boundaries.top.slip": True, "bodies.0.motion": "fixed"}
    cut = load_case(_CASE, _CHANGES["stokes"] | cell | {"bodies.0.center": [0, 1]})
    SteadySolve(MPI.COMM_SELF, Problem(cut), Timers()).run()


def _solve_in_space() -> None:
    from stokesgmls._stokes.lamb.scheme import SpaceScheme

    problem = problem_of(load_case(_CASE.with_name("_warm_up_in_space.yaml")))
    scheme = SpaceScheme(MPI.COMM_SELF, problem, Timers())
    scheme.estimate(None, scheme.solve(scheme.finest.right_hand_side(), None, 0.1).x, no_detour)
    bisect(MPI.COMM_SELF, np.eye(3), np.ones(3), 2)
    SchwarzSmoother(scheme.finest, 0, np.arange(scheme.finest.count) == 0).after(
        scheme.finest.zeros(), scheme.finest.right_hand_side()
    )


@functools.cache
def _solve_tiny_case(basis: str) -> None:
    if basis == _IN_SPACE:
        return _solve_in_space()
    case = load_case(_CASE, _CHANGES[basis])
    problem = Problem(case)
    outcome = SteadySolve(MPI.COMM_SELF, problem, Timers()).run()
    solution = outcome.solution
    assert solution is not None
    origin = np.zeros((1, 3))
    solution.sampler.carrying(origin[:, :2] + 0.1)
    result_of(problem, outcome)
    # These serve only several ranks, or cases that this one does not cover.
    bisect(MPI.COMM_SELF, np.eye(2), np.ones(2), 2)
    for precision in (np.float64, np.float32)[: 1 + (basis == "stokes")]:
        DirectSolver(solution.system, 0, precision)
        block = np.eye(3, dtype=precision)
        add_at(block, np.arange(1), block.copy())
        reduce_front(block, 3, block.flatten())
    items_near(problem.walls.tree, 0.0, 0.0, 0.0, np.arange(len(problem.walls.pieces)))
    problem.is_wet(origin[:, :2])
    nearest_points(problem.walls.pieces, 0.0, 0.0)
    smallest_gap(case.domain.shape, [body.shape for body in case.bodies])
