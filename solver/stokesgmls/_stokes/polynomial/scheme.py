"""The polynomial basis as the adaptive loop sees it."""

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.features import corner_spacings
from stokesgmls._cloud.refine import Refiner
from stokesgmls._cloud.rules import RULES
from stokesgmls._compiled import Flags, Floats
from stokesgmls._linalg.krylov import LinearResult
from stokesgmls._linalg.operator import Vector
from stokesgmls._parallel.exchange import Comm
from stokesgmls._parallel.signals import stop_if_asked
from stokesgmls._stokes.polynomial.estimate import estimate
from stokesgmls._stokes.polynomial.hierarchy import Hierarchy, solve_linear
from stokesgmls._stokes.polynomial.supports import Tables
from stokesgmls._stokes.polynomial.system import PolynomialSystem
from stokesgmls._stokes.problem import Data, Problem
from stokesgmls._stokes.scheme import Detour, Estimate
from stokesgmls._timing import Timers

# With fewer nodes a rank, nearly all lie at a cut and smooth badly. Such a level is factorised.
_FEWEST = 32


class PolynomialScheme:
    """`wishes` are refinements to make before the first solve."""

    def __init__(
        self,
        comm: Comm,
        problem: Problem,
        timers: Timers,
        linear_tolerance: float,
        wishes: Floats | None = None,
    ) -> None:
        self._comm, self._problem, self._timers = comm, problem, timers
        settings, order = problem.case.refinement, problem.case.discretization.order
        assert order is not None
        tolerance = settings.tolerance if settings.mode == "adaptive" else None
        corners = corner_spacings(problem.walls, tolerance)
        self._refiner = Refiner(
            comm,
            problem.walls,
            problem.periods,
            problem.lattice,
            RULES[order],
            corners,
            problem.too_coarse,
        )
        self._order, self._tables = order, Tables(linear_tolerance)
        with timers("cloud"):
            clouds = self._refiner.starting_levels(wishes)
        if problem.case.linear_solver.preconditioner != "multigrid":
            del clouds[:-1]
        while len(clouds) > 1 and comm.allreduce(clouds[1].count) < _FEWEST * comm.size:
            del clouds[0]
        # Levels that only correct others cost several times less at order 2, and do as well.
        orders = [2] * (len(clouds) - 1) + [order]
        coarsest = self._discretise(clouds[0], orders[0])
        with timers("multigrid_setup"):
            self.hierarchy = Hierarchy(coarsest)
        for cloud, own_order in zip(clouds[1:], orders[1:], strict=True):
            system = self._discretise(cloud, own_order)
            with timers("multigrid_setup"):
                self.hierarchy.add(system)

    @property
    def finest(self) -> PolynomialSystem:
        return self.hierarchy.finest

    def solve(self, rhs: Vector, guess: Vector | None, tolerance: float) -> LinearResult:
        limit = self._problem.case.linear_solver.max_iterations
        return solve_linear(self.hierarchy, rhs, guess, tolerance, limit)

    def estimate(self, data: Data, x: Vector, detour: Detour) -> Estimate:
        return estimate(self.finest, data, x.nodes, self._problem.case.refinement.tolerance)

    def refine(self, marked: Flags, x: Vector) -> Vector | None:
        with self._timers("cloud"):
            cloud = self._refiner.refine(self.finest.cloud, marked)
        system = self._discretise(cloud, self._order)
        with self._timers("multigrid_setup"):
            transfer = self.hierarchy.add(system)
            if self._problem.case.linear_solver.initial_guess == "zero":
                return None
            guess = system.zeros()
            transfer.add_interpolated(x.nodes, guess.nodes)
            guess.shared[:] = x.shared
            return guess

    def _discretise(self, cloud: Cloud, order: int) -> PolynomialSystem:
        stop_if_asked(self._comm)
        with self._timers("stencils"):
            return PolynomialSystem(self._problem, cloud, self._tables, order)
