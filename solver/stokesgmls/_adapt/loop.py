"""One steady solve: the levels up to the starting cloud, then solve, estimate, mark and refine."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from mpi4py import MPI

from stokesgmls._adapt.detours import Detours
from stokesgmls._adapt.estimate import Estimate, estimate, hidden_flow, mark
from stokesgmls._adapt.memory import MemoryWatch
from stokesgmls._adapt.solution import Solution
from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.features import corner_spacings
from stokesgmls._cloud.refine import Refiner
from stokesgmls._cloud.rules import RULES
from stokesgmls._compiled import Floats
from stokesgmls._errors import NotConverged
from stokesgmls._multigrid.cycle import Hierarchy
from stokesgmls._multigrid.krylov import LinearResult, solve_linear
from stokesgmls._parallel.exchange import Comm, reduce_all
from stokesgmls._parallel.petsc import PETSc
from stokesgmls._parallel.signals import stop_if_asked
from stokesgmls._stokes.problem import Problem
from stokesgmls._stokes.supports import Tables
from stokesgmls._stokes.system import System, Vector
from stokesgmls._timing import Timers

# The algebraic error must stay well below the one that refinement is asked to remove.
_LINEAR_SHARE = 1e-3
_TIGHTEST = 1e-11  # for a flow that is weak beside its body force
# With fewer nodes a rank, nearly all lie at a cut and smooth badly. Such a level is factorised.
_FEWEST = 32

Guesser = Callable[[System], Vector]


@dataclass
class Outcome:
    """`solution` is that of the last of `levels`. With a `failure`, it falls short."""

    levels: list[dict[str, Any]] = field(default_factory=list)
    solution: Solution | None = None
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
        problem: Problem,
        timers: Timers,
        report: Callable[[Outcome], None] = lambda outcome: None,
        is_stage: bool = False,
    ) -> None:
        self._is_stage = is_stage
        self._comm, self._problem, self._timers, self._report = comm, problem, timers, report
        self._settings = settings = problem.case.refinement
        self._order = problem.case.discretization.order
        adaptive = settings.mode == "adaptive"
        corners = corner_spacings(problem.walls, settings.tolerance if adaptive else None)
        self._refiner = Refiner(
            comm, problem.walls, problem.lattice, RULES[self._order], corners, problem.too_coarse
        )
        self._linear_tolerance = min(
            problem.case.linear_solver.tolerance, _LINEAR_SHARE * (settings.tolerance or math.inf)
        )
        self._tables, self._memory = Tables(self._linear_tolerance), MemoryWatch(comm, problem)
        self._detours = Detours(problem, comm.rank, comm.size)
        self.outcome = Outcome()

    def run(self, wishes: Floats | None = None, first_guess: Guesser | None = None) -> Outcome:
        """`wishes` are refinements to make before the first solve."""
        # Halos of earlier solves can only be freed by all ranks together.
        PETSc.garbage_cleanup(self._comm)
        try:
            # A solve that fails keeps no hierarchy, which leaves its memory to the output.
            with self._memory.guarding():
                self.hierarchy = self._refine_until_accurate(wishes, first_guess)
            return self.outcome
        except NotConverged as error:
            self.outcome.failure = str(error)
            return self.outcome
        except _Swamped:
            self._linear_tolerance, self._tables = _TIGHTEST, Tables(_TIGHTEST)
        self.outcome = Outcome()
        return self.run(wishes, first_guess)

    def _refine_until_accurate(
        self, wishes: Floats | None, first_guess: Guesser | None
    ) -> Hierarchy:
        settings, started = self._settings, time.perf_counter()
        hierarchy, guess = self._starting_hierarchy(wishes), None
        if first_guess and self._problem.case.linear_solver.initial_guess == "previous":
            with self._timers("multigrid_setup"):
                guess = first_guess(hierarchy.finest)
        for step in range(settings.steps + 1):
            system = hierarchy.finest
            with self._timers("stencils"):
                data = system.data()
                rhs = system.right_hand_side(data)
            before = self._timers.seconds["linear_solve"]
            solve = partial(self._solve, hierarchy, rhs)
            result, corrections, is_settled = self._detours.settle(system, rhs, solve(guess), solve)
            seconds = self._timers.seconds["linear_solve"] - before
            del rhs, solve
            with self._timers("estimate"):
                accuracy = estimate(system, data, result.x.nodes, settings.tolerance)
                self._check_balance(accuracy)
                solution = Solution(system, result.x, accuracy, corrections)
                level = _describe(solution, result, accuracy)
            level |= {"linear_solve_seconds": seconds, "seconds": time.perf_counter() - started}
            started = time.perf_counter()
            self.outcome.levels.append(level)
            self.outcome.solution = solution
            self.outcome.noise = self._problem.round_off + self._linear_tolerance * accuracy.forcing
            self._report(self.outcome)
            if cause := hidden_flow(accuracy.strength, self.outcome.noise, self._problem.tolerance):
                if self._is_stage:
                    return hierarchy
                raise NotConverged(cause)
            if is_settled and settings.tolerance and accuracy.worst <= settings.tolerance:
                return hierarchy
            if step < settings.steps:
                guess = self._add_level(hierarchy, accuracy, result.x)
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
        return hierarchy

    def _starting_hierarchy(self, wishes: Floats | None) -> Hierarchy:
        with self._timers("cloud"):
            clouds = self._refiner.starting_levels(wishes)
        if self._problem.case.linear_solver.preconditioner != "multigrid":
            del clouds[:-1]
        while len(clouds) > 1 and self._comm.allreduce(clouds[1].count) < _FEWEST * self._comm.size:
            del clouds[0]
        # Levels that only correct others cost several times less at order 2, and do as well.
        orders = [2] * (len(clouds) - 1) + [self._order]
        coarsest = self._discretise(clouds[0], orders[0])
        with self._timers("multigrid_setup"):
            hierarchy = Hierarchy(coarsest)
        for cloud, order in zip(clouds[1:], orders[1:], strict=True):
            system = self._discretise(cloud, order)
            with self._timers("multigrid_setup"):
                hierarchy.add(system)
        return hierarchy

    def _discretise(self, cloud: Cloud, order: int) -> System:
        stop_if_asked(self._comm)
        with self._timers("stencils"):
            return System(self._problem, cloud, self._tables, order)

    def _add_level(self, hierarchy: Hierarchy, accuracy: Estimate, x: Vector) -> Vector | None:
        """Returns the initial guess on the new level."""
        cloud = hierarchy.finest.cloud
        with self._timers("cloud"):
            marked = np.full(len(cloud.sites), self._settings.mode == "uniform")
            if self._settings.mode == "adaptive":
                marked[: cloud.count] = mark(
                    self._comm, accuracy.indicators, self._settings.fraction
                )
            self._memory.check_refinement(cloud, marked)
            cloud = self._refiner.refine(cloud, marked)
        system = self._discretise(cloud, self._order)
        with self._timers("multigrid_setup"):
            transfer = hierarchy.add(system)
            if self._problem.case.linear_solver.initial_guess == "zero":
                return None
            guess = system.zeros()
            transfer.add_interpolated(x.nodes, guess.nodes)
            guess.rigid[:] = x.rigid
            return guess

    def _check_balance(self, accuracy: Estimate) -> None:
        """The residual is relative to the body force, which a pressure may all but balance."""
        noise, allowed = self._linear_tolerance * accuracy.forcing, 0.1 * self._problem.tolerance
        if self._linear_tolerance > _TIGHTEST and noise > allowed * accuracy.strength:
            raise _Swamped

    def _solve(self, hierarchy: Hierarchy, rhs: Vector, guess: Vector | None) -> LinearResult:
        linear, system = self._problem.case.linear_solver, hierarchy.finest
        tolerance = self._linear_tolerance
        with self._timers("linear_solve"):
            result = solve_linear(hierarchy, rhs, guess, tolerance, linear.max_iterations)
        if not result.converged:
            raise NotConverged(
                f"the linear solve on level {len(self.outcome.levels)} ({system.total} nodes)"
                f" stopped at a relative residual of {result.residual:.3g} after"
                f" {result.iterations} iterations, short of linear_solver.tolerance {tolerance:g}"
            )
        return result


def _describe(solution: Solution, result: LinearResult, accuracy: Estimate) -> dict[str, Any]:
    system = solution.system
    finest = reduce_all(system.comm, system.cloud.nodes["spacing"].min(initial=np.inf), MPI.MIN)
    velocity_error, pressure_error = solution.true_errors()
    return {
        "nodes": system.total,
        "boundary_nodes": system.total_arcs,
        "dofs": 3 * (system.total + len(system.problem.free)),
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
