"""PETSc's flexible GMRES on the finest level, with one V-cycle as its preconditioner."""

import math
import os
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from stokesgmls._compiled import Floats
from stokesgmls._multigrid.cycle import Hierarchy
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._parallel.petsc import PETSc
from stokesgmls._parallel.signals import pending_signal, stop_if_asked
from stokesgmls._stokes.system import Vector

_RESTART = 60


@dataclass(frozen=True)
class LinearResult:
    x: Vector
    iterations: int
    residual: float  # the true one, relative to the right-hand side
    converged: bool
    seconds_per_cycle: float | None


class _Operators:
    """What PETSc calls. Every rank's part of a PETSc vector ends with all of `rigid`, divided by
    the root of the rank count so that it counts once in inner products."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self.hierarchy, self.system = hierarchy, hierarchy.finest
        self.share = 1 / math.sqrt(self.system.comm.size)
        self.zero = self.system.zeros()
        self.zero = self.zero._replace(nodes=self.zero.nodes[: self.system.count])
        self.cycle_seconds: list[float] = []

    def pack(self, vector: Vector, into: Floats, sign: float = 1.0) -> None:
        rows, count = into.reshape(-1, 3), self.system.count
        np.multiply(vector.nodes[:count], sign, out=rows[:count])
        rows[count:] = sign * self.share * vector.rigid

    def unpack(self, packed: Floats, ghosts: bool) -> Vector:
        rows, count = packed.reshape(-1, 3), self.system.count
        nodes = self.system.halo.extend(rows) if ghosts else rows[:count].copy()
        return Vector(nodes, rows[count:] / self.share)

    def mult(self, _: Any, x: Any, product: Any) -> None:
        negated = self.system.residual(self.zero, self.unpack(x.array_r, ghosts=True))
        self.pack(negated, product.array_w, sign=-1.0)

    def apply(self, _: Any, residual: Any, correction: Any) -> None:
        started = time.perf_counter()
        x = self.hierarchy.cycle(self.unpack(residual.array_r, ghosts=False))
        self.pack(x, correction.array_w)
        self.cycle_seconds.append(time.perf_counter() - started)


def solve_linear(
    hierarchy: Hierarchy, rhs: Vector, guess: Vector | None, tolerance: float, limit: int
) -> LinearResult:
    system, operators = hierarchy.finest, _Operators(hierarchy)
    size = (3 * (system.count + len(rhs.rigid)), PETSc.DECIDE)
    matrix = PETSc.Mat().createPython((size, size), operators, comm=system.comm)
    matrix.setUp()
    x, b = matrix.createVecs()
    operators.pack(rhs, b.array_w)
    scale = b.norm()
    if guess is not None and scale > 0:
        operators.pack(guess, x.array_w)
    solver = PETSc.KSP().create(system.comm)
    solver.setOperators(matrix)
    solver.setType("fgmres")
    solver.setGMRESRestart(_RESTART)
    solver.setInitialGuessNonzero(guess is not None)
    solver.getPC().setType("python")
    solver.getPC().setPythonContext(operators)
    broken_off = PETSc.KSP.ConvergedReason.DIVERGED_BREAKDOWN
    solver.addConvergenceTest(lambda *_: broken_off if pending_signal(system.comm) else None)

    iterations, residual = 0, math.inf if scale else 0.0
    solution = system.zeros()
    while scale:
        solver.setTolerances(rtol=0, atol=tolerance * scale, divtol=1e300, max_it=limit - iterations)
        solver.solve(b, x)
        iterations += solver.getIterationNumber()
        solution = operators.unpack(x.array_r, ghosts=True)
        # GMRES's running estimate can fall while the true residual stalls.
        left = system.residual(rhs, solution)
        squares = reduce_all(system.comm, np.vdot(left.nodes, left.nodes)) + np.sum(left.rigid**2)
        previous, residual = residual, math.sqrt(squares) / scale
        if not tolerance < residual < previous / 2 or iterations >= limit:
            break
        solver.setInitialGuessNonzero(True)
    for thing in (solver, matrix, x, b):
        thing.destroy()
    stop_if_asked(system.comm)
    cycles = operators.cycle_seconds
    typical = float(np.median(cycles)) if cycles else None
    return LinearResult(solution, iterations, residual, residual <= tolerance, typical)
