"""Collective operations on NumPy arrays."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar, cast

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from stokesgmls._compiled import Floats, Ints, Records
from stokesgmls._errors import StokesError

Comm = MPI.Intracomm
Result = TypeVar("Result")


def reduce_all(comm: Comm, values: ArrayLike, operation: MPI.Op = MPI.SUM) -> Floats:
    result = np.array(values, dtype=np.float64, order="C")
    comm.Allreduce(MPI.IN_PLACE, result, operation)
    return result


@functools.cache
def _row_type(size: int) -> MPI.Datatype:
    return MPI.BYTE.Create_contiguous(size).Commit()


def send_rows(comm: Comm, rows: Records, destinations: Ints) -> tuple[Records, Ints]:
    """Sends each row to its rank. Returns the rows that arrive, in order, and their senders."""
    sent = np.bincount(destinations, minlength=comm.size)
    arriving = np.empty_like(sent)
    comm.Alltoall(sent, arriving)
    outgoing = np.take(rows, np.argsort(destinations, kind="stable"), axis=0)
    incoming = np.empty((arriving.sum(), *rows.shape[1:]), dtype=rows.dtype)
    row = _row_type(rows.itemsize * int(np.prod(rows.shape[1:])))
    comm.Alltoallv(
        [outgoing.reshape(-1).view(np.uint8), sent, row],
        [incoming.reshape(-1).view(np.uint8), arriving, row],
    )
    return incoming, np.repeat(np.arange(comm.size), arriving)


@contextmanager
def failing_together(comm: Comm) -> Iterator[None]:
    """Raises on every rank the error that any rank meets in a block with no communication."""
    error = None
    try:
        yield
    except StokesError as local:
        error = local
    first = comm.allreduce(comm.size if error is None else comm.rank, MPI.MIN)
    if first < comm.size:
        raise comm.bcast(error, root=first)


def on_first_rank(comm: Comm, action: Callable[[], Result]) -> Result:
    """Every rank gets the result, or the error."""
    with failing_together(comm):
        result = action() if comm.rank == 0 else None
    return cast(Result, comm.bcast(result))
