"""PETSc's GMRES on a block operator, with any preconditioner."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stokesgmls._compiled import Floats
from stokesgmls._linalg.operator import BlockOperator, Vector
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._parallel.memory import has_memory, require_memory
from stokesgmls._parallel.petsc import PETSc
from stokesgmls._parallel.signals import pending_signal, stop_if_asked

_RESTART = 60
_SHORT_RESTARTS = 24, 12  # where memory is short
_WORK_VECTORS = 16  # beside the basis, with those of a cycle
# Up to this many nodes a rank, flexible GMRES saves one cycle for twice the vectors.
_FLEXIBLE = 100_000
_PATIENCE = 24  # iterations
_SLOW, _STALLED = 1e-5, 0.8  # of the residual, left after those and after a restart
# A good guess can meet the tolerance before the new nodes round a small body are solved for.
_LEAST_GAIN, _ROUND_OFF = 0.01, 1e-13
_USELESS = 1e3  # the residual of a guess from before the flow died away


@dataclass(frozen=True)
class LinearResult:
    x: Vector
    iterations: int
    residual: float  # the true one, relative to the right-hand side
    converged: bool
    seconds_per_cycle: float | None
    remedy: str | None = None  # the last that the cycle needed


@dataclass(frozen=True)
class Preconditioned:
    operator: BlockOperator
    cycle: Callable[[Vector], Vector]
    from_zero: float = 1.0  # the share of the tolerance at which a solve with no guess aims
    reserve: float = 0.0  # bytes that must be free afterwards


class _Operators:
    """What PETSc calls. Every rank's part of a PETSc vector ends with all of `shared`, divided by
    the root of the rank count so that it counts once in inner products. `weights` multiply the
    nodes' rows, and so choose the norm that GMRES minimises."""

    def __init__(self, problem: Preconditioned, weights: Floats | None) -> None:
        self.cycle, self.system, self.weights = problem.cycle, problem.operator, weights
        self.share = 1 / math.sqrt(self.system.comm.size)
        self.zero = self.system.zeros()
        self.zero = self.zero._replace(nodes=self.zero.nodes[: self.system.count])
        self.cycle_seconds: list[float] = []

    def pack(self, vector: Vector, into: Floats, sign: float = 1.0) -> None:
        rows, count = into.reshape(-1, vector.nodes.shape[1]), self.system.count
        np.multiply(vector.nodes[:count], sign, out=rows[:count])
        rows[count:] = sign * self.share * vector.shared

    def weighted(self, residual: Vector) -> Vector:
        if self.weights is None:
            return residual
        return residual._replace(nodes=residual.nodes * self.weights)

    def unpack(self, packed: Floats, ghosts: bool) -> Vector:
        rows, count = packed.reshape(-1, self.zero.nodes.shape[1]), self.system.count
        nodes = self.system.halo.extend(rows) if ghosts else rows[:count]
        return Vector(nodes, rows[count:] / self.share)

    def mult(self, _: Any, x: Any, product: Any) -> None:
        negated = self.system.residual(self.zero, self.unpack(x.array_r, ghosts=True))
        self.pack(self.weighted(negated), product.array_w, sign=-1.0)

    def apply(self, _: Any, residual: Any, correction: Any) -> None:
        started = time.perf_counter()
        rhs = self.unpack(residual.array_r, ghosts=False)
        if self.weights is not None:
            rhs = rhs._replace(nodes=rhs.nodes / self.weights)
        self.pack(self.cycle(rhs), correction.array_w)
        self.cycle_seconds.append(time.perf_counter() - started)


def iterate(
    problem: Preconditioned,
    rhs: Vector,
    guess: Vector | None,
    tolerance: float,
    limit: int,
    impatient: bool = False,
    weights: Floats | None = None,
) -> LinearResult:
    """The guess becomes the solution, in place. An `impatient` solve gives up early."""
    system, operators = problem.operator, _Operators(problem, weights)
    remainder = operators.weighted(rhs)
    scale = norm(system, remainder)
    if scale == 0:
        return LinearResult(system.zeros(), 0, 0.0, True, None)
    is_small = system.total < _FLEXIBLE * system.comm.size
    restart = _restart_that_fits(problem, rhs.nodes.nbytes, is_small)
    size = (rhs.nodes.size + rhs.shared.size, PETSc.DECIDE)
    matrix = PETSc.Mat().createPython((size, size), operators, comm=system.comm)
    matrix.setUp()
    step, left = matrix.createVecs()
    solver = PETSc.KSP().create(system.comm)
    solver.setOperators(matrix)
    solver.setType("fgmres" if is_small else "gmres")
    solver.setPCSide(PETSc.PC.Side.RIGHT)
    solver.setGMRESRestart(restart)
    solver.getPC().setType("python")
    solver.getPC().setPythonContext(operators)
    broken_off = PETSc.KSP.ConvergedReason.DIVERGED_BREAKDOWN
    solver.addConvergenceTest(lambda *_: broken_off if pending_signal(system.comm) else None)

    x = system.zeros()
    if guess is not None:
        x = guess
        system.halo.update(x.nodes)
        remainder = operators.weighted(system.residual(rhs, x))
    iterations, residual = 0, norm(system, remainder) / scale
    if residual > _USELESS and weights is None:
        x, remainder, residual, guess = system.zeros(), rhs, 1.0, None
    target = min(tolerance, max(_LEAST_GAIN * residual, _ROUND_OFF))
    if weights is not None:
        # On fine cells even a good guess has a huge residual in that norm, and so has round-off.
        target = max(target, _ROUND_OFF * residual)
    elif guess is None:
        target = min(target, max(problem.from_zero * tolerance, _ROUND_OFF))
    # GMRES's running estimate can fall while the true residual stalls, so that decides.
    while residual > target and iterations < limit:
        operators.pack(remainder, left.array_w)
        del remainder
        most = min(limit - iterations, _PATIENCE if impatient else _RESTART)
        solver.setTolerances(rtol=0, atol=target * scale, divtol=1e300, max_it=most)
        solver.solve(left, step)
        iterations += solver.getIterationNumber()
        for part, change in zip(x, operators.unpack(step.array_r, ghosts=True), strict=True):
            part += change
        remainder = operators.weighted(system.residual(rhs, x))
        previous, residual = residual, norm(system, remainder) / scale
        is_overdue = impatient and solver.getIterationNumber() == _PATIENCE
        needed = (_SLOW if is_overdue else _STALLED) * previous
        if not residual < needed or pending_signal(system.comm):
            break
    for thing in (solver, matrix, step, left):
        thing.destroy()
    stop_if_asked(system.comm)
    cycles = operators.cycle_seconds
    typical = float(np.median(cycles)) if cycles else None
    return LinearResult(x, iterations, residual, residual <= tolerance, typical)


def _restart_that_fits(problem: Preconditioned, vector_bytes: int, is_flexible: bool) -> int:
    """Most solves end within the shortest, and then never allocate the rest."""
    for restart in (_RESTART, *_SHORT_RESTARTS):
        vectors = _WORK_VECTORS + restart * (1 + is_flexible)
        needed = max(vector_bytes * vectors, problem.reserve)
        if has_memory(problem.operator.comm, needed):
            return restart
    require_memory(problem.operator.comm, needed)
    return restart


def norm(system: BlockOperator, vector: Vector) -> float:
    squares = reduce_all(system.comm, np.vdot(vector.nodes, vector.nodes))
    return math.sqrt(squares + np.vdot(vector.shared, vector.shared))
