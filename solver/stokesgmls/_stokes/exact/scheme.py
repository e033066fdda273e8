"""The Stokes basis as the adaptive loop sees it."""

from dataclasses import replace

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.refine import Refiner
from stokesgmls._cloud.rules import Rules
from stokesgmls._compiled import Flags
from stokesgmls._linalg.krylov import LinearResult
from stokesgmls._linalg.operator import Vector
from stokesgmls._parallel.exchange import Comm
from stokesgmls._parallel.signals import stop_if_asked
from stokesgmls._stokes.exact.estimate import LARGE, estimate
from stokesgmls._stokes.exact.fitter import NEIGHBOURS, REACH, SUPPORT, Fitter
from stokesgmls._stokes.exact.hierarchy import Hierarchy
from stokesgmls._stokes.exact.poles import find_poles
from stokesgmls._stokes.exact.spacing import Spacing
from stokesgmls._stokes.exact.system import ExactSystem
from stokesgmls._stokes.exact.tables import Tables
from stokesgmls._stokes.problem import Data, Problem
from stokesgmls._stokes.scheme import Detour, Estimate
from stokesgmls._timing import Timers

# A gap needs no node inside it, but round-off would show in one far below the spacing.
_RULES = Rules(SUPPORT, NEIGHBOURS, REACH, gap=1 / 20, bend=0.0, lining=0.51, grading=1.2)
_COARSE_GRADING = 1.7  # or a coarse cloud has spurious modes beside fillets
# Bodies keep the factors' separators short. A node so many spacings from any counts for more.
_OPEN, _OPEN_WEIGHT = 4, 8
# A large cloud that gains so few nodes is patched: it is solved by a cycle on the factors it had.
_SLIGHT = 0.25
_WORTHWHILE = 0.6  # the most nodes of a coarser cloud, as a share of those of the next


class ExactScheme:
    factorisable = 250_000  # nodes among bodies, whose factors beat the cycle and take about 3 GB

    def __init__(self, comm: Comm, problem: Problem, timers: Timers) -> None:
        self._comm, self._problem, self._timers = comm, problem, timers
        self._tables: Tables | None = None
        self._is_patched = False
        with timers("cloud"):
            self._poles, self._corners = find_poles(problem.walls, problem.openings.kinds)
            self._refiner = self._refiner_of(0)
            clouds = self._starting_clouds()
        systems = (self._discretise(cloud, cloud is not clouds[-1]) for cloud in clouds)
        self._restart(next(systems))
        for system in systems:
            self._add(system)

    def solve(self, rhs: Vector, guess: Vector | None, tolerance: float) -> LinearResult:
        result = self.hierarchy.solve(rhs, tolerance)
        limit = self._problem.case.linear_solver.max_iterations
        if result.converged or self.hierarchy.factors or result.iterations >= limit:
            return result
        self._factorise(self.finest)
        more = self.hierarchy.solve(rhs, tolerance)
        return replace(more, iterations=result.iterations + more.iterations, remedy="factorised")

    def estimate(self, data: Data, x: Vector, detour: Detour) -> Estimate:
        found = estimate(self.hierarchy, self._corners, data, x, detour)
        if self._is_patched and not found.worst <= self._problem.tolerance:
            self._factorise(self.finest)  # whose transposes tell best where to refine
            return estimate(self.hierarchy, self._corners, data, x, detour)
        return found

    def refine(self, marked: Flags, x: Vector) -> None:
        with self._timers("cloud"):
            cloud = self._refiner.refine(self.finest.cloud, marked)
        before, is_factorised = self.finest.total, self._is_factorised(cloud)
        is_slight = before > LARGE and self._total(cloud) < (1 + _SLIGHT) * before
        may_wait = self._problem.case.linear_solver.preconditioner != "direct"
        self._is_patched = is_factorised and is_slight and may_wait and bool(self.hierarchy.factors)
        if is_factorised and not self._is_patched:
            precision = self.hierarchy.precision
            del self.hierarchy  # to make room
            self._restart(self._discretise(cloud), precision)
        else:
            self._add(self._discretise(cloud))

    def _refiner_of(self, coarsenings: int) -> Refiner:
        problem, walls = self._problem, self._problem.walls
        known = self._poles, self._corners, problem.around_jumps, problem.spacing_factor
        misses_poles = Spacing(*known, coarsenings).too_coarse
        plain = np.full(len(walls.pieces), np.inf)
        rules = _RULES._replace(grading=_COARSE_GRADING) if coarsenings else _RULES
        return Refiner(
            self._comm,
            walls,
            problem.periods,
            problem.lattice,
            rules,
            plain,
            problem.too_coarse,
            misses_poles,
        )

    def _starting_clouds(self) -> list[Cloud]:
        """That of the first solve, after those that serve the multigrid alone."""
        cloud, refiners = self._refiner.starting_cloud(), [self._refiner]
        while not self._is_factorised(cloud):
            coarser = (refiner := self._refiner_of(len(refiners))).starting_cloud()
            if self._total(coarser) > _WORTHWHILE * self._total(cloud):
                break
            cloud, refiners = coarser, [refiner, *refiners]
        clouds = [cloud]
        for refiner in refiners[1:]:
            clouds.append(refiner.completed(clouds[-1]))
        return clouds

    def _total(self, cloud: Cloud) -> int:
        return int(self._comm.allreduce(cloud.count))

    def _is_factorised(self, cloud: Cloud) -> bool:
        is_asked = self._problem.case.linear_solver.preconditioner == "direct"
        in_the_open = np.count_nonzero(cloud.nodes["clearance"] > _OPEN * cloud.nodes["spacing"])
        weight = self._comm.allreduce(cloud.count + (_OPEN_WEIGHT - 1) * int(in_the_open))
        return is_asked or bool(weight <= self.factorisable)

    def _discretise(self, cloud: Cloud, only_corrects: bool = False) -> ExactSystem:
        stop_if_asked(self._comm)
        with self._timers("stencils"):
            fitter = Fitter(self._problem, cloud, self._poles, self._tables, only_corrects)
            self._tables = None if only_corrects else fitter.tables
            self.finest = ExactSystem(self._problem, cloud, fitter)
        return self.finest

    def _factorise(self, system: ExactSystem) -> None:
        del self.hierarchy  # to make room
        self._is_patched = False
        self._restart(system)

    def _restart(self, system: ExactSystem, precision: type = np.float32) -> None:
        with self._timers("multigrid_setup"):
            self.hierarchy = Hierarchy(system, precision)

    def _add(self, system: ExactSystem) -> None:
        with self._timers("multigrid_setup"):
            self.hierarchy.add(system)
