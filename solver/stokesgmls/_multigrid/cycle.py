"""The hierarchy of levels, and its V-cycle."""

import os
from dataclasses import dataclass

import numpy as np

from stokesgmls._multigrid.direct import DirectSolver
from stokesgmls._multigrid.smoothers import BandSmoother, PaperSmoother, Smoother
from stokesgmls._multigrid.transfer import Transfer
from stokesgmls._stokes.system import System, Vector


@dataclass(frozen=True)
class _Level:
    system: System
    transfer: Transfer  # to and from the level below
    smoother: Smoother


class Hierarchy:
    """With the `direct` preconditioner, each new level replaces all that went before."""

    def __init__(self, coarsest: System) -> None:
        self.finest = coarsest
        self._kind = coarsest.problem.case.linear_solver.preconditioner
        self._direct = DirectSolver(coarsest)
        self._levels: list[_Level] = []

    def add(self, system: System) -> Transfer:
        # The rows carry powers of the spacing. A boundary's pressure row is a flux, which is one
        # power less; the paper takes a plain mean.
        powers = np.array([[2.0, 2, float(os.environ.get("PI", 3 if not system.problem.case.discretization.divergence_damping else 1.5))], [0, 0, 3 if self._kind == "paper" else float(os.environ.get("PB", 2))]])
        transfer = Transfer(self.finest.cloud, system.cloud, system.problem.walls, powers)
        if self._kind == "direct":
            del self._direct
            self._direct = DirectSolver(system)
        elif self._kind == "paper":
            self._levels.append(_Level(system, transfer, PaperSmoother(system)))
        else:
            self._levels.append(_Level(system, transfer, BandSmoother(system, transfer.is_new)))
        self.finest = system
        return transfer

    def cycle(self, rhs: Vector, below: int = 0) -> Vector:
        """An approximate solution on the level that is `below` the finest, with current ghosts."""
        if below == len(self._levels):
            return self._direct.solve(rhs)
        level = self._levels[-1 - below]
        x = level.system.zeros()
        level.smoother.before(x, rhs)
        residual = level.system.rough_residual(rhs, x, level.smoother.reach)
        coarse_rhs = Vector(level.transfer.restrict(residual.nodes), residual.rigid)
        correction = self.cycle(coarse_rhs, below + 1)
        level.transfer.add_interpolated(correction.nodes, x.nodes)
        x.rigid[:] += correction.rigid
        level.system.halo.update(x.nodes)
        level.smoother.after(x, rhs)
        return x
