"""The polynomial basis's cycle with our incomplete factors on its bands, and with PETSc's."""

from functools import partial
from unittest import mock

import numpy as np
from benchmarks.solver_speed.harness import CASES, STEADY, Settings, alternate, report
from mpi4py import MPI
from scipy.sparse import bsr_array

import stokesweep
from stokesgmls._adapt.loop import SteadySolve
from stokesgmls._compiled import Floats, Ints
from stokesgmls._parallel.petsc import PETSc
from stokesgmls._stokes.polynomial import smoothers
from stokesgmls._stokes.polynomial.band import Band
from stokesgmls._stokes.polynomial.products import residual_on
from stokesgmls._stokes.polynomial.system import PolynomialSystem
from stokesgmls._stokes.problem import Problem
from stokesgmls._timing import Timers
from stokesgmls._warm_up import warm_up

_PROBLEMS: dict[str, Settings] = {
    "vascular": {"refinement.steps": 3},
    "suspension_circles": STEADY,
}
_FILLS = (0, 1, 2)


class _PetscBand:
    """In the place of `Band`, on one rank. Boundary nodes go first here too."""

    def __init__(self, fill: int, system: PolynomialSystem, rows: Ints, _: float) -> None:
        self._system = system
        self.rows = rows[np.argsort(~np.isin(rows, system.arcs), kind="stable")]
        place = np.full(system.count, -1)
        place[self.rows] = np.arange(len(rows))
        own, columns, blocks = system.node_blocks(self.rows, np.float64)
        inside = place[columns] >= 0
        starts = np.searchsorted(own[inside], np.arange(len(rows) + 1))
        parts = blocks[inside].reshape(-1, 3, 3), place[columns[inside]], starts
        band = bsr_array(parts, shape=(3 * len(rows),) * 2).sorted_indices()
        matrix = PETSc.Mat().createBAIJ(band.shape, 3, comm=MPI.COMM_SELF)
        pattern = (part.astype(PETSc.IntType) for part in (band.indptr, band.indices))
        matrix.setPreallocationCSR((*pattern, band.data.ravel()))
        self._factors = PETSc.PC().create(MPI.COMM_SELF)
        self._factors.setOperators(matrix)
        self._factors.setType("ilu")
        self._factors.setFactorLevels(fill)
        self._factors.setUp()
        self._step, self._residual = matrix.createVecs()

    def correct(self, x: Floats, side: Floats) -> None:
        system, residual = self._system, self._residual.array.reshape(-1, 3)
        residual_on(system.pattern, system.tables.rows.entries, self.rows, x, side, residual)
        self._factors.apply(self._residual, self._step)
        x[self.rows] += self._step.array.reshape(-1, 3)


def against_petsc(repeats: int) -> None:
    """set-up and solves on one rank: with PETSc's block ILU at its best fill, over with ours"""
    warm_up(MPI.COMM_SELF, basis="polynomial")
    for name, settings in _PROBLEMS.items():
        case = stokesweep.load_case(CASES / f"{name}.yaml", settings)
        seconds = partial(_seconds, Problem(case))
        best = min(_FILLS, key=seconds)
        ours, theirs = alternate(repeats, partial(seconds, None), partial(seconds, best))
        report(
            f"{name}, ILU({best}); ours takes {np.median(ours):.2f} s",
            theirs / ours,
            "at least 1.5",
        )


def _seconds(problem: Problem, fill: int | None) -> float:
    band, timers = Band if fill is None else partial(_PetscBand, fill), Timers()
    with mock.patch.object(smoothers, "Band", band):
        outcome = SteadySolve(MPI.COMM_SELF, problem, timers).run()
    counts = [level["iterations"] for level in outcome.levels]
    print(f"  fill {fill}: {outcome.failure or counts}", flush=True)
    spent = timers.seconds["multigrid_setup"] + timers.seconds["linear_solve"]
    return np.inf if outcome.failure else spent
