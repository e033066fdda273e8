"""How the Stokes basis's levels are solved: by their factors, or by a cycle down to the last level
that has some."""

from dataclasses import replace
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from mpi4py import MPI

from stokesgmls._compiled import Floats
from stokesgmls._linalg.cycle import Level, Smoother, Transfer, v_cycle
from stokesgmls._linalg.direct import DirectSolver
from stokesgmls._linalg.krylov import LinearResult, Preconditioned, iterate, norm
from stokesgmls._linalg.operator import BlockOperator, Vector
from stokesgmls._parallel.exchange import reduce_all

_THINNEST = 0.2  # of the gaps, for factors in single precision
_SLOW = 0.03  # of the residual: those may leave no more in an iteration, or the estimate would err
_TRIAL, _PATIENCE = 6, 120  # iterations: of those, and of the cycle
_ROUGHLY = 1e-3  # the residual of a solve for an error


class _System(BlockOperator, Protocol):
    problem: Any
    block_count: int
    thinness: Floats


Discretised = TypeVar("Discretised", bound=_System)


class Levels(Generic[Discretised]):
    """`precision` is that of the factors, which turn to doubles if singles prove too coarse."""

    def __init__(self, coarsest: Discretised, precision: type = np.float32) -> None:
        self.finest = self._coarsest = coarsest
        self._levels: list[Level] = []
        thinnest = reduce_all(coarsest.comm, coarsest.thinness.min(initial=1), MPI.MIN)
        self._factorise(np.float64 if thinnest < _THINNEST else precision)

    @property
    def factors(self) -> DirectSolver | None:
        """Those of the finest level."""
        return None if self._levels else self._factors

    def stack(self, system: Discretised, transfer: Transfer, smoother: Smoother) -> None:
        self.finest = system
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
        term = Vector(system.source * result.x.nodes[: system.count, -1], rhs.shared)
        residual = result.residual * min(norm(system, rhs) / norm(system, term), 1)
        return replace(result, residual=residual, converged=residual <= tolerance)

    def solve_roughly(self, rhs: Vector, tolerance: float = _ROUGHLY) -> Vector:
        if factors := self.factors:
            return factors.solve(rhs)
        return self.solve(rhs, tolerance).x

    def _iterate(self, rhs: Vector, tolerance: float, limit: int) -> LinearResult:
        def cycle(residual: Vector) -> Vector:
            return v_cycle(self._levels, self._factors.solve, residual)

        return iterate(Preconditioned(self.finest, cycle), rhs, None, tolerance, limit)

    def _factorise(self, precision: type) -> None:
        system, self.precision = self._coarsest, precision
        self._factors = DirectSolver(system, system.block_count, precision)
