"""The Stokes basis as the adaptive loop sees it. Each level is factorised."""

from dataclasses import replace

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.refine import Refiner
from stokesgmls._cloud.rules import Rules
from stokesgmls._compiled import Flags
from stokesgmls._errors import InvalidInput
from stokesgmls._linalg.direct import DirectSolver
from stokesgmls._linalg.krylov import LinearResult, Preconditioned, iterate, norm
from stokesgmls._linalg.operator import Vector
from stokesgmls._parallel.exchange import Comm
from stokesgmls._parallel.signals import stop_if_asked
from stokesgmls._stokes.exact.estimate import estimate
from stokesgmls._stokes.exact.fitter import NEIGHBOURS, REACH, SUPPORT
from stokesgmls._stokes.exact.poles import find_poles
from stokesgmls._stokes.exact.spacing import Spacing
from stokesgmls._stokes.exact.system import ExactSystem
from stokesgmls._stokes.problem import Data, Problem
from stokesgmls._stokes.scheme import Estimate
from stokesgmls._timing import Timers

# A gap needs no node inside it, but round-off would show in one far below the spacing.
_RULES = Rules(SUPPORT, NEIGHBOURS, REACH, gap=1 / 20, bend=0.0, lining=0.51, grading=1.2)


class ExactScheme:
    def __init__(self, comm: Comm, problem: Problem, timers: Timers) -> None:
        self._comm, self._problem, self._timers = comm, problem, timers
        _refuse_rough_drives(problem)
        walls, factor = problem.walls, problem.spacing_factor
        with timers("cloud"):
            self._poles, corners = find_poles(walls)
            spacing = Spacing(self._poles, corners, problem.around_jumps, factor)
            plain = np.full(len(walls.pieces), np.inf)
            self._refiner = Refiner(
                comm, walls, problem.lattice, _RULES, plain, problem.too_coarse, spacing.too_coarse
            )
            cloud = self._refiner.starting_cloud()
        self._discretise(cloud)

    def solve(self, rhs: Vector, guess: Vector | None, tolerance: float) -> LinearResult:
        system, limit = self.finest, self._problem.case.linear_solver.max_iterations
        result = iterate(Preconditioned(system, self._factors.solve), rhs, None, tolerance, limit)
        if result.converged:
            return result
        # Between flat faces the pressure, and so its round-off, can dwarf the right-hand side. The
        # residual then counts against that term of its rows, and the estimate sees what it does.
        term = Vector(system.source * result.x.nodes[: system.count, 2], rhs.shared)
        residual = result.residual * min(norm(system, rhs) / norm(system, term), 1)
        return replace(result, residual=residual, converged=residual <= tolerance)

    def estimate(self, data: Data, x: Vector) -> Estimate:
        return estimate(self.finest, self._factors, data, x)

    def refine(self, marked: Flags, x: Vector) -> None:
        del self._factors  # to make room for the new ones
        with self._timers("cloud"):
            cloud = self._refiner.refine(self.finest.cloud, marked)
        self._discretise(cloud)

    def _discretise(self, cloud: Cloud) -> None:
        stop_if_asked(self._comm)
        with self._timers("stencils"):
            self.finest = ExactSystem(self._problem, cloud, self._poles)
        with self._timers("multigrid_setup"):
            self._factors = DirectSolver(self.finest, len(self.finest.near.columns))


def _refuse_rough_drives(problem: Problem) -> None:
    """The estimate would miss what the fits cannot follow, and so pass a wrong flow."""
    case = problem.case
    rough = list(case.body_force) * problem.force.is_rough
    for body in (case.bodies[k - 1] for k in problem.rough_boundaries if k):
        rough += [body.normal_flow, body.tangential_flow]
    for formula in rough:
        if formula.constant is None:
            place = formula.origin.rpartition(".")[0]
            raise InvalidInput(
                f"{place}: has a jump or a narrow feature, which discretization.basis:"
                " stokes can resolve only in the wall's velocity; choose polynomial"
            )
