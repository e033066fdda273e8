"""Copies of rows that other ranks own, kept current by a PETSc star forest."""

import functools

import numpy as np
from mpi4py import MPI

from stokesgmls._compiled import Flags, Floats, Ints
from stokesgmls._parallel.exchange import Comm
from stokesgmls._parallel.petsc import PETSc


@functools.cache
def _row_of_doubles(width: int) -> MPI.Datatype:
    return MPI.DOUBLE if width == 1 else MPI.DOUBLE.Create_contiguous(width).Commit()


class Halo:
    """Copy k stands for row `indices[k]` of rank `ranks[k]`. Arrays are two-dimensional doubles."""

    def __init__(self, comm: Comm, owned: int, ranks: Ints, indices: Ints) -> None:
        self.owned, self.copies = owned, len(ranks)
        self.ranks, self.indices = ranks, indices
        self._forest = PETSc.SF().create(comm)
        remote = np.column_stack([ranks, indices]).astype(PETSc.IntType)
        self._forest.setGraph(owned, None, remote.ravel())

    def fetch(self, originals: Floats, copies: Floats) -> None:
        row = _row_of_doubles(originals.shape[1])
        self._forest.bcastBegin(row, originals, copies, MPI.REPLACE)
        self._forest.bcastEnd(row, originals, copies, MPI.REPLACE)

    def combine(self, copies: Floats, originals: Floats, operation: MPI.Op = MPI.SUM) -> None:
        row = _row_of_doubles(originals.shape[1])
        self._forest.reduceBegin(row, copies, originals, operation)
        self._forest.reduceEnd(row, copies, originals, operation)

    def update(self, values: Floats) -> None:
        """Refreshes the copies that follow the owned rows."""
        self.fetch(values[: self.owned], values[self.owned :])

    def extend(self, values: Floats | Flags) -> Floats:
        """The owned rows, followed by current copies."""
        extended = np.empty((self.owned + self.copies, values.shape[1]))
        extended[: self.owned] = values[: self.owned]
        self.update(extended)
        return extended
