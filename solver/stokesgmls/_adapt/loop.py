"""One steady solve: the levels up to the starting cloud, then solve, estimate, mark and refine."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from mpi4py import MPI

from stokesgmls._adapt.detours import Detours
from stokesgmls._adapt.marking import mark
from stokesgmls._adapt.memory import MemoryWatch
from stokesgmls._adapt.solution import Solution
from stokesgmls._case.model import Case
from stokesgmls._compiled import Flags, Floats
from stokesgmls._errors import NotConverged
from stokesgmls._linalg.krylov import LinearResult
from stokesgmls._linalg.operator import Vector
from stokesgmls._parallel.exchange import Comm, reduce_all
from stokesgmls._parallel.petsc import PETSc
from stokesgmls._stokes.polynomial.scheme import PolynomialScheme
from stokesgmls._stokes.problem import Problem
from stokesgmls._stokes.scheme import Estimate, Scheme
from stokesgmls._stokes.system import System
from stokesgmls._timing import Timers

if TYPE_CHECKING:
    from stokesgmls._stokes.lamb.problem import SpaceProblem

AnyProblem: TypeAlias = "Problem | SpaceProblem"

# The algebraic error must stay well below the one that refinement is asked to remove.
_LINEAR_SHARE = 1e-3
_TIGHTEST = 1e-11  # for a flow that is weak beside its body force


@dataclass(frozen=True)
class Start:
    """What an earlier stage knows of this one."""

    wishes: Floats | None = None  # refinements to make before the first solve
    guess: Callable[[System], Vector] | None = None


@dataclass
class Outcome:
    """`solution` is that of the last of `levels`. With a `failure`, it falls short."""

    levels: list[dict[str, Any]] = field(default_factory=list)
    solution: Any = None  # a `Solution`, or its like in three dimensions
    failure: str | None = None
    noise: float = 0.0  # what round-off may add to the solution's strength


class _Swamped(Exception):
    """The linear tolerance is too loose for so weak a flow."""


class SteadySolve:
    """`report` hears of each level once it is solved, and may raise to stop the loop.

    A stage of a run in time may be lost in round-off, as while a flow reverses.
    """

    def __init__(
        self,
        comm: Comm,
        problem: AnyProblem,
        timers: Timers,
        report: Callable[[Outcome], None] = lambda outcome: None,
        is_stage: bool = False,
    ) -> None:
        self._is_stage = is_stage
        self._comm, self._problem, self._timers, self._report = comm, problem, timers, report
        self._settings = problem.case.refinement
        self._linear_tolerance = linear_tolerance(problem.case)
        self._memory = MemoryWatch(comm, problem)
        self._detours = (
            Detours(problem, comm.rank, comm.size) if isinstance(problem, Problem) else None
        )
        self.outcome = Outcome()

    def run(self, start: Start | None = None) -> Outcome:
        # Halos of earlier solves can only be freed by all ranks together.
        PETSc.garbage_cleanup(self._comm)
        try:
            # A solve that fails keeps no levels, which leaves its memory to the output.
            with self._memory.guarding():
                self.scheme = self._refine_until_accurate(start or Start())
            return self.outcome
        except NotConverged as error:
            self.outcome.failure = str(error)
            return self.outcome
        except _Swamped:
            self._linear_tolerance = _TIGHTEST
        self.outcome = Outcome()
        return self.run(start)

    def _refine_until_accurate(self, start: Start) -> Scheme:
        settings, started = self._settings, time.perf_counter()
        known = self._comm, self._problem, self._timers, self._linear_tolerance, start.wishes
        scheme, guess = scheme_of(*known), None
        if start.guess and self._problem.case.linear_solver.initial_guess == "previous":
            with self._timers("multigrid_setup"):
                guess = start.guess(scheme.finest)
        for step in range(settings.steps + 1):
            system = scheme.finest
            with self._timers("stencils"):
                data = system.data()
                rhs = system.right_hand_side(data)
            before = self._timers.seconds["linear_solve"]
            solve = partial(self._solve, scheme, rhs)
            result, is_settled, detours = solve(guess), True, self._detours
            if detours:
                result, corrections, is_settled = detours.settle(system, rhs, result, solve)
            seconds = self._timers.seconds["linear_solve"] - before
            del rhs, solve
            with self._timers("estimate"):
                detour = partial(detours.corrections, system) if detours else no_detour
                accuracy = scheme.estimate(data, result.x, detour)
                self._check_balance(accuracy)
                solution = (
                    Solution(system, result.x, accuracy, detours, corrections)
                    if detours
                    else _solution_in_space(system, result.x, accuracy)
                )
                level = _describe(solution, result, accuracy)
            level |= {"linear_solve_seconds": seconds, "seconds": time.perf_counter() - started}
            started = time.perf_counter()
            self.outcome.levels.append(level)
            self.outcome.solution = solution
            self.outcome.noise = self._problem.round_off + self._linear_tolerance * accuracy.forcing
            self._report(self.outcome)
            if cause := hidden_flow(accuracy.strength, self.outcome.noise, self._problem.tolerance):
                if self._is_stage:
                    return scheme
                raise NotConverged(cause)
            if is_settled and settings.tolerance and accuracy.worst <= settings.tolerance:
                return scheme
            if step < settings.steps:
                with self._timers("cloud"):
                    marked = marked_sites(system, accuracy, self._memory)
                guess = scheme.refine(marked, result.x)
        if not is_settled:
            raise NotConverged(
                "the loads of a surface_flow that jumps or is narrow did not settle after"
                f" {settings.steps} refinements; raise refinement.steps"
            )
        if settings.tolerance is not None:
            where = "" if accuracy.worst == accuracy.recovered else " near a body"
            raise NotConverged(
                f"refinement.tolerance {settings.tolerance:g} was not reached: the recovered error"
                f"{where} is {accuracy.worst:.3g} after {settings.steps} refinements;"
                " raise refinement.steps"
            )
        return scheme

    def _check_balance(self, accuracy: Estimate) -> None:
        """The residual is relative to the body force, which a pressure may all but balance."""
        noise, allowed = self._linear_tolerance * accuracy.forcing, 0.1 * self._problem.tolerance
        if self._linear_tolerance > _TIGHTEST and noise > allowed * accuracy.strength:
            raise _Swamped

    def _solve(self, scheme: Scheme, rhs: Vector, guess: Vector | None) -> LinearResult:
        system, tolerance = scheme.finest, self._linear_tolerance
        with self._timers("linear_solve"):
            result = scheme.solve(rhs, guess, tolerance)
        if not result.converged:
            raise NotConverged(
                f"the linear solve on level {len(self.outcome.levels)} ({system.total} nodes)"
                f" stopped at a relative residual of {result.residual:.3g} after"
                f" {result.iterations} iterations, short of linear_solver.tolerance {tolerance:g}"
            )
        return result


def linear_tolerance(case: Case) -> float:
    return min(
        case.linear_solver.tolerance, _LINEAR_SHARE * (case.refinement.tolerance or math.inf)
    )


def problem_of(case: Case, *more: Any, **options: Any) -> Any:
    """A `Problem` of the case's dimension."""
    if case.dimension == 2:
        return Problem(case, *more, **options)
    from stokesgmls._stokes.lamb.problem import SpaceProblem

    return SpaceProblem(case, *more, **options)


def no_detour(x: Vector) -> Any:
    return 0.0


def _solution_in_space(system: Any, x: Vector, accuracy: Estimate) -> Any:
    from stokesgmls._adapt.space_solution import SpaceSolution

    return SpaceSolution(system, x, accuracy)


def scheme_of(
    comm: Comm,
    problem: AnyProblem,
    timers: Timers,
    tolerance: float | None = None,
    wishes: Floats | None = None,
) -> Scheme:
    """`tolerance` is that of the linear solves, if not the case's."""
    if not isinstance(problem, Problem):
        from stokesgmls._stokes.lamb.scheme import SpaceScheme

        return cast(Scheme, SpaceScheme(comm, problem, timers))
    if problem.case.discretization.basis == "stokes":
        from stokesgmls._stokes.exact.scheme import ExactScheme  # which is slow to import

        return ExactScheme(comm, problem, timers)
    tolerance = tolerance or linear_tolerance(problem.case)
    return PolynomialScheme(comm, problem, timers, tolerance, wishes)


def marked_sites(system: System, accuracy: Estimate, memory: MemoryWatch) -> Flags:
    """Those to split."""
    cloud, settings = system.cloud, system.problem.case.refinement
    marked = np.full(len(getattr(cloud, "sites", cloud.nodes)), settings.mode == "uniform")
    if settings.mode == "adaptive":
        fraction = max(settings.fraction, accuracy.fraction)
        marked[: cloud.count] = mark(system.comm, accuracy.indicators, fraction)
    memory.check_refinement(cloud, marked)
    return marked


def hidden_flow(strength: float, noise: float, tolerance: float) -> str | None:
    """Says so if there is a flow, and round-off leaves it less accurate than the tolerance."""
    if not 0 < tolerance * strength < noise:
        return None
    return (
        f"round-off hides the flow: it may be wrong by {noise / strength:.2g} of itself, since what"
        " drives it is so small beside the uniform motion, or the weight, that it is added to;"
        " take that part out of the case"
    )


def _describe(solution: Solution, result: LinearResult, accuracy: Estimate) -> dict[str, Any]:
    system, dimension = solution.system, solution.system.problem.case.dimension
    finest = reduce_all(system.comm, system.cloud.nodes["spacing"].min(initial=np.inf), MPI.MIN)
    velocity_error, pressure_error = solution.true_errors()
    return {
        "nodes": system.total,
        "boundary_nodes": system.total_arcs,
        "dofs": (dimension + 1) * system.total + 3 * (dimension - 1) * len(system.problem.free),
        "iterations": result.iterations,
        "residual": result.residual,
        "remedy": result.remedy,
        "recovered_error": accuracy.recovered,
        "recovered_error_near_bodies": accuracy.near_bodies if system.problem.shapes else None,
        "velocity_error": velocity_error,
        "pressure_error": pressure_error,
        "min_spacing": float(finest) * system.problem.length,
        "preconditioner_apply_seconds": result.seconds_per_cycle,
        "bodies": solution.describe_bodies(),
    }
