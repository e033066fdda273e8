"""How the Stokes basis's levels are solved: by their factors, or by a cycle down to the last level
that has some."""

from dataclasses import replace

import numpy as np
from mpi4py import MPI

from stokesgmls._compiled import Floats
from stokesgmls._linalg.cycle import Level, v_cycle
from stokesgmls._linalg.direct import DirectSolver
from stokesgmls._linalg.krylov import LinearResult, Preconditioned, iterate, norm
from stokesgmls._linalg.operator import Vector
from stokesgmls._linalg.schwarz import SchwarzSmoother
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.exact.fitter import Fitter
from stokesgmls._stokes.exact.system import ExactSystem
from stokesgmls._stokes.transfer import Transfer

_THINNEST = 0.2  # of the gaps, for factors in single precision
_SLOW = 0.03  # of the residual: those may leave no more in an iteration, or the estimate would err
_TRIAL, _PATIENCE = 6, 120  # iterations: of those, and of the cycle
_ROUGHLY = 1e-3  # the residual of a solve for an error


class Hierarchy:
    """`precision` is that of the factors, which turn to doubles if singles prove too coarse."""

    def __init__(self, coarsest: ExactSystem, precision: type = np.float32) -> None:
        self.finest = self._coarsest = coarsest
        self._levels: list[Level] = []
        thinnest = reduce_all(coarsest.comm, coarsest.thinness.min(initial=1), MPI.MIN)
        # The doubts at a jump on a body are so large that their round-off would pass for an error.
        has_jumps = coarsest.problem.rough_boundaries.any()
        self._factorise(np.float64 if thinnest < _THINNEST or has_jumps else precision)

    @property
    def factors(self) -> DirectSolver | None:
        """Those of the finest level."""
        return None if self._levels else self._factors

    def add(self, system: ExactSystem) -> None:
        below, self.finest = self.finest, system
        fitter = Fitter(system.problem, below.cloud, below.poles, only_corrects=True)
        units = _units(below), _units(system)
        transfer = Transfer(below.cloud, system.cloud, fitter.interpolation, *units)
        smoother = SchwarzSmoother(system, len(system.near.columns), transfer.is_new)
        self._levels.append(Level(system, transfer, smoother))

    def solve(self, rhs: Vector, tolerance: float) -> LinearResult:
        system, limit = self.finest, self.finest.problem.case.linear_solver.max_iterations
        if self.precision is np.float32 and not self._levels:
            result = self._iterate(rhs, tolerance, min(_TRIAL, limit))
            if result.converged and result.residual <= _SLOW**result.iterations:
                return result
            del self._factors
            self._factorise(np.float64)
        result = self._iterate(rhs, tolerance, min(limit, _PATIENCE) if self._levels else limit)
        if result.converged:
            return result
        # Between flat faces the pressure, and so its round-off, can dwarf the right-hand side. The
        # residual then counts against that term of its rows, and the estimate sees what it does.
        term = Vector(system.source * result.x.nodes[: system.count, 2], rhs.shared)
        residual = result.residual * min(norm(system, rhs) / norm(system, term), 1)
        return replace(result, residual=residual, converged=residual <= tolerance)

    def solve_roughly(self, rhs: Vector) -> Vector:
        if factors := self.factors:
            return factors.solve(rhs)
        return self.solve(rhs, _ROUGHLY).x

    def _iterate(self, rhs: Vector, tolerance: float, limit: int) -> LinearResult:
        def cycle(residual: Vector) -> Vector:
            return v_cycle(self._levels, self._factors.solve, residual)

        return iterate(Preconditioned(self.finest, cycle), rhs, None, tolerance, limit)

    def _factorise(self, precision: type) -> None:
        system, self.precision = self._coarsest, precision
        self._factors = DirectSolver(system, len(system.near.columns), precision)


def _units(system: ExactSystem) -> Floats:
    """Of the rows: their residuals for a unit force, or a unit source."""
    h = system.points[: system.count, 2]
    units = np.column_stack([h**2, h**2, h * system.source_weights])
    units[system.arcs, :2] = np.where(system.conditions.is_wall, 1, h[system.arcs])[:, None]
    return units
