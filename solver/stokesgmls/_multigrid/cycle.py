"""The hierarchy of levels, and its V-cycle."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stokesgmls._compiled import Floats
from stokesgmls._multigrid.direct import DirectSolver
from stokesgmls._multigrid.smoothers import BandSmoother, PaperSmoother, Smoother
from stokesgmls._multigrid.transfer import Transfer
from stokesgmls._stokes.system import System, Vector

_FACTORISABLE = 8e5  # nodes × order², for about 3 GB of factors
_UNDAMPED = 0.008  # the α h² at which damping takes over a smooth error; fitted to iteration counts


@dataclass(frozen=True)
class _Level:
    system: System
    transfer: Transfer  # to and from the level below
    smoother: Smoother


class Hierarchy:
    """With the `direct` preconditioner, each new level replaces all that went before."""

    finest: System
    _below: System | None

    def __init__(self, coarsest: System) -> None:
        self._kind = coarsest.problem.case.linear_solver.preconditioner
        self.is_papers = self._kind == "paper"
        self.restart(coarsest)

    def add(self, system: System) -> Transfer:
        powers = _powers(system.damping, self.is_papers)
        transfer = Transfer(self.finest.cloud, system.cloud, system.problem.walls, powers)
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
        self._levels.append(_Level(system, transfer, smoother))
        return transfer

    def cycle(self, rhs: Vector, below: int = 0) -> Vector:
        """An approximate solution on the level that is `below` the finest, with current ghosts."""
        if below == len(self._levels):
            return self._direct.solve(rhs)
        level = self._levels[-1 - below]
        x = level.system.zeros()
        residual = level.smoother.before(x, rhs)
        coarse_rhs = Vector(level.transfer.restrict(residual.nodes), residual.rigid)
        correction = self.cycle(coarse_rhs, below + 1)
        level.transfer.add_interpolated(correction.nodes, x.nodes)
        x.rigid[:] += correction.rigid
        level.system.halo.update(x.nodes)
        level.smoother.after(x, rhs)
        return x

    def remedies(self) -> Iterator[str]:
        """Makes our cycle stronger and dearer at each step, and names what it did."""
        finest = self.finest
        everywhere = BandSmoother(finest, np.ones(finest.count, bool))
        self._levels[-1] = _Level(finest, self._levels[-1].transfer, everywhere)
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

    def restart(self, coarsest: System) -> None:
        """Forgets all levels below this one, unless there is no memory for its factors."""
        self._direct = DirectSolver(coarsest)
        self._levels: list[_Level] = []
        self._below = None
        self.finest = coarsest


def _powers(damping: float, is_paper: bool) -> Floats:
    """The powers of the spacing in a cell's and in an arc's three rows, for the restriction.

    A boundary's pressure row is a flux, which is one power less than the paper takes. Where damping
    rules a cell's pressure row, that is α h³ ∇·u with α = 1/h², which is two powers less.
    """
    inside = 3 + math.log2((_UNDAMPED + damping / 4) / (_UNDAMPED + damping))
    return np.array([[2, 2, inside], [0, 0, 3 if is_paper else 2]])
