"""Three dimensions as the adaptive loop sees them. Each cloud is made anew from its sizes."""

from dataclasses import replace

import numpy as np

from stokesgmls._cloud.octree.cloud import SpaceCloud, make_cloud
from stokesgmls._cloud.octree.sizes import Sizes
from stokesgmls._compiled import Flags
from stokesgmls._linalg.krylov import LinearResult
from stokesgmls._linalg.operator import Vector
from stokesgmls._linalg.schwarz import Grouping, SchwarzSmoother
from stokesgmls._parallel.exchange import Comm
from stokesgmls._parallel.signals import stop_if_asked
from stokesgmls._stokes.hierarchy import Levels
from stokesgmls._stokes.lamb.estimate import estimate
from stokesgmls._stokes.lamb.fits import CORRECTING
from stokesgmls._stokes.lamb.poles import Poles
from stokesgmls._stokes.lamb.problem import SpaceProblem
from stokesgmls._stokes.lamb.resolution import first_sizes, is_crowded, with_spots
from stokesgmls._stokes.lamb.stencils import Stencils, recipe_of
from stokesgmls._stokes.lamb.system import SpaceSystem
from stokesgmls._stokes.lamb.transfer import SpaceTransfer
from stokesgmls._stokes.scheme import Detour, Estimate
from stokesgmls._timing import Timers

# With less overlap a group lacks the cells across its faces, and graded clouds can stall the cycle.
_GROUPING = Grouping(size=24, overlap=1.07, tamest=300.0)
_COARSENING, _WIDEST = 2.2, 0.6  # the second is in the domain's least half-widths
_CORRECTING = 0.8  # the largest factor at which a cloud still corrects a finer one
_WORTHWHILE = 0.7  # the most nodes of a coarser cloud, as a share of those of the next
_AFFORDABLE = 40  # times the root of the nodes: the factors of so many cost a tenth of their fits
_LAST_RESORT = 40_000  # nodes that are factorised if the cycle fails
_SPLITTING = 11  # the nodes that each marked one adds
_LOCAL = 2.0  # the most by which marking may multiply the nodes: wider marks leave a ragged cloud
_STALLED = 0.7  # of the error: if marking leaves more, that shrinks too
_AIM, _ORDER, _SHRINKING = 0.7, 4.5, (0.62, 0.88)


class SpaceScheme:
    _levels: Levels[SpaceSystem]
    factorisable = 3000  # nodes whose factors beat the cycle

    def __init__(self, comm: Comm, problem: SpaceProblem, timers: Timers) -> None:
        self._comm, self._problem, self._timers, self._worst = comm, problem, timers, np.inf
        # The sizes and the error before the last refinement, if that was local.
        self._unmarked: tuple[Sizes, float] | None = None
        with timers("cloud"):
            self.poles = Poles(problem)
            sizes = first_sizes(problem, self.poles)
        self._build(sizes)

    @property
    def finest(self) -> SpaceSystem:
        return self._levels.finest

    def solve(self, rhs: Vector, guess: Vector | None, tolerance: float) -> LinearResult:
        result, system = self._levels.solve(rhs, tolerance), self.finest
        is_spent = result.iterations >= self._problem.case.linear_solver.max_iterations
        if result.converged or self._levels.factors or is_spent or system.total > _LAST_RESORT:
            return result
        del self._levels  # to make room
        self._levels = Levels(system)
        more = self._levels.solve(rhs, tolerance)
        return replace(more, iterations=result.iterations + more.iterations, remedy="factorised")

    def estimate(self, data: None, x: Vector, detour: Detour) -> Estimate:
        found = estimate(self._levels, x)
        self._worst = found.worst
        return found

    def refine(self, marked: Flags, x: Vector) -> None:
        cloud, settings = self.finest.cloud, self._problem.case.refinement
        sizes, worst = cloud.sizes, self._worst
        before, self._unmarked = self._unmarked, None
        may_mark = settings.mode != "uniform" and not is_crowded(self._problem)
        if before:
            may_mark &= worst <= _STALLED * before[1]
            if worst > before[1]:  # a ragged cloud can do harm, which would outlast finer ones
                sizes, worst = before
        needed = (_AIM * (settings.tolerance or 0) / max(worst, 1e-300)) ** (1 / _ORDER)
        ratio = 0.5 if settings.mode == "uniform" else float(np.clip(needed, *_SHRINKING))
        # Whichever adds fewer nodes.
        share = self._comm.allreduce(int(marked.sum())) / self.finest.total
        if may_mark and 1 + _SPLITTING * share < min(ratio**-3, _LOCAL):
            sizes, self._unmarked = with_spots(self._problem, cloud, marked), (sizes, worst)
        else:
            sizes = sizes.scaled(ratio)
        del self._levels, cloud  # to make room
        self._build(sizes)

    def _build(self, sizes: Sizes) -> None:
        with self._timers("cloud"):
            clouds = self._clouds(sizes)
        systems = (self._discretise(cloud, cloud is not clouds[0]) for cloud in reversed(clouds))
        coarsest = next(systems)
        with self._timers("multigrid_setup"):
            self._levels = levels = Levels(coarsest)
        for system in systems:
            with self._timers("multigrid_setup"):
                everywhere = np.ones(system.count, bool)
                smoother = SchwarzSmoother(system, system.block_count, everywhere, _GROUPING)
                levels.stack(system, SpaceTransfer(levels.finest, system), smoother)

    def _clouds(self, sizes: Sizes) -> list[SpaceCloud]:
        """That of the solve, and then those that serve the multigrid alone."""
        problem = self._problem
        clouds = [make_cloud(self._comm, problem, problem.faces, sizes)]
        most = (
            np.inf if problem.case.linear_solver.preconditioner == "direct" else self.factorisable
        )
        while (total := self._comm.allreduce(clouds[-1].count)) > most:
            factor = min(_COARSENING * sizes.factor, _CORRECTING)
            sizes = replace(sizes.scaled(_COARSENING), factor=factor)
            sizes = replace(sizes, widest=min(sizes.widest, _WIDEST * problem.half.min()))
            coarser = make_cloud(self._comm, problem, problem.faces, sizes)
            most = max(most, _AFFORDABLE * total**0.5)
            if factor == _CORRECTING and self._comm.allreduce(coarser.count) > most:
                sizes = replace(sizes, poles=self.poles.essential)
                coarser = make_cloud(self._comm, problem, problem.faces, sizes)
            if self._comm.allreduce(coarser.count) > _WORTHWHILE * total:
                break
            clouds.append(coarser)
        return clouds

    def _discretise(self, cloud: SpaceCloud, only_corrects: bool) -> SpaceSystem:
        stop_if_asked(self._comm)
        with self._timers("stencils"):
            recipe = CORRECTING if only_corrects else recipe_of(self._problem, self.poles)
            stencils = Stencils(self._problem, cloud, self.poles, recipe, only_corrects)
            return SpaceSystem(self._problem, cloud, stencils)
