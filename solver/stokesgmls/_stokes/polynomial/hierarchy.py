"""The polynomial basis's levels: which smoother each has, and what is tried when GMRES is slow."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stokesgmls._compiled import Floats
from stokesgmls._linalg.cycle import Level, Smoother, v_cycle
from stokesgmls._linalg.direct import DirectSolver
from stokesgmls._linalg.krylov import LinearResult, Preconditioned, iterate, norm
from stokesgmls._linalg.operator import Vector
from stokesgmls._parallel.memory import OutOfMemory
from stokesgmls._stokes.polynomial.interpolation import Interpolation
from stokesgmls._stokes.polynomial.smoothers import BandSmoother, PaperSmoother
from stokesgmls._stokes.polynomial.system import PolynomialSystem
from stokesgmls._stokes.transfer import Transfer

_SUPPORT = (1.87, 12, 3.9)  # of the interpolation, in the coarser level's spacings
_FACTORISABLE = 8e5  # nodes × order², for about 3 GB of factors
_UNDAMPED = 0.008  # the α h² at which damping takes over a smooth error; fitted to iteration counts
_ESTIMATE_BYTES = 12  # a neighbour, for the error estimate that follows a solve


class Hierarchy:
    """With the `direct` preconditioner, each new level replaces all that went before."""

    finest: PolynomialSystem
    _below: PolynomialSystem | None

    def __init__(self, coarsest: PolynomialSystem) -> None:
        self._kind = coarsest.problem.case.linear_solver.preconditioner
        self.is_papers = self._kind == "paper"
        self.restart(coarsest)

    def add(self, system: PolynomialSystem) -> Transfer:
        powers, clouds = _powers(system.damping, self.is_papers), (self.finest.cloud, system.cloud)
        units = (
            cloud.nodes["spacing"][:, None] ** powers[cloud.nodes["is_arc"].astype(int)]
            for cloud in clouds
        )

        def quadratic(targets: Floats) -> Interpolation:
            return Interpolation(clouds[0], system.problem.walls, targets, 2, _SUPPORT, np.float32)

        transfer = Transfer(*clouds, quadratic, *units)
        if self._kind == "direct":
            del self._direct  # to make room for the new factors
            self.restart(system)
            return transfer
        # The level below keeps its cloud: should this one fail, that is the result.
        if self._below:
            self._below.retire()
        self._below, self.finest = self.finest, system
        smoother: Smoother
        if self.is_papers:
            smoother = PaperSmoother(system)
        else:
            system.take_over_loads()
            smoother = BandSmoother(system, transfer.is_new | (system.order != self._below.order))
        self._levels.append(Level(system, transfer, smoother))
        return transfer

    def cycle(self, rhs: Vector) -> Vector:
        return v_cycle(self._levels, self._direct.solve, rhs)

    @property
    def preconditioned(self) -> Preconditioned:
        # A smooth error hides behind a small residual, the more so the finer the cloud. The share
        # of boundary nodes goes as the spacing; its power is fitted to errors of the pressure.
        system = self.finest
        share = (3 * system.total_arcs / system.total) ** (4 / 3)
        reserve = _ESTIMATE_BYTES * len(system.pattern.columns)
        return Preconditioned(system, self.cycle, share, reserve)

    def remedies(self) -> Iterator[str]:
        """Makes our cycle stronger and dearer at each step, and names what it did."""
        finest = self.finest
        everywhere = BandSmoother(finest, np.ones(finest.count, bool))
        self._levels[-1] = self._levels[-1]._replace(smoother=everywhere)
        for level in self._levels:
            assert isinstance(level.smoother, BandSmoother)
            level.smoother.make_thorough()
        yield "smoothed everywhere"
        if finest.total * finest.order**2 <= _FACTORISABLE * finest.comm.size**0.5:
            self.restart(finest)
            yield "factorised"

    @property
    def has_remedies(self) -> bool:
        return self._kind == "multigrid" and bool(self._levels)

    def restart(self, coarsest: PolynomialSystem) -> None:
        """Forgets all levels below this one, unless there is no memory for its factors."""
        self._direct = DirectSolver(coarsest, int(coarsest.pattern.length.sum()))
        self._levels: list[Level] = []
        self._below = None
        self.finest = coarsest


def _powers(damping: float, is_paper: bool) -> Floats:
    """The powers of the spacing in a cell's and in an arc's three rows, for the restriction.

    A boundary's pressure row is a flux, which is one power less than the paper takes. Where damping
    rules a cell's pressure row, that is α h³ ∇·u with α = 1/h², which is two powers less.
    """
    inside = 3 + math.log2((_UNDAMPED + damping / 4) / (_UNDAMPED + damping))
    return np.array([[2, 2, inside], [0, 0, 3 if is_paper else 2]])


def solve_linear(
    hierarchy: Hierarchy, rhs: Vector, guess: Vector | None, tolerance: float, limit: int
) -> LinearResult:
    """Where our cycle makes slow progress, the hierarchy's remedies are tried in turn.

    The guess becomes the solution, in place.
    """
    if hierarchy.is_papers and not hierarchy.finest.damping:
        return _solve_as_the_paper(hierarchy, rhs, guess, tolerance, limit)
    if not hierarchy.has_remedies:
        return iterate(hierarchy.preconditioned, rhs, guess, tolerance, limit)
    result = iterate(hierarchy.preconditioned, rhs, guess, tolerance, limit, impatient=True)
    remedies, shortage = hierarchy.remedies(), None
    while not result.converged and result.iterations < limit:
        try:
            remedy = next(remedies, None)
        except OutOfMemory as error:  # patience may still do without it
            remedy, shortage = None, str(error)
        guess = result.x if result.residual < 1 else None
        more = iterate(
            hierarchy.preconditioned, rhs, guess, tolerance, limit - result.iterations, bool(remedy)
        )
        iterations = result.iterations + more.iterations
        result = replace(more, iterations=iterations, remedy=remedy or result.remedy)
        if remedy is None:
            break
    if shortage and not result.converged:
        raise OutOfMemory(f"stalls in its linear solve, whose remedy {shortage}")
    return result


def _solve_as_the_paper(
    hierarchy: Hierarchy, rhs: Vector, guess: Vector | None, tolerance: float, limit: int
) -> LinearResult:
    """The paper's counts are to a tolerance on its own rows, which are not scaled by the spacing.

    That norm all but ignores the bodies, and meets round-off early. So ours judges the result.
    """
    system = hierarchy.finest
    weights = system.points[: system.count, 2:3] ** -np.array([2.0, 2.0, 3.0])
    weights[system.arcs, :2] = 1
    first = iterate(hierarchy.preconditioned, rhs, guess, tolerance, limit, weights=weights)
    residual = norm(system, system.residual(rhs, first.x)) / (norm(system, rhs) or 1)
    if residual <= tolerance:
        return replace(first, residual=residual, converged=True)
    more = iterate(hierarchy.preconditioned, rhs, first.x, tolerance, limit - first.iterations)
    return replace(more, iterations=first.iterations + more.iterations)
