"""Signals that ask a run to end. Any rank may get one, and all then stop at the same place."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI

from stokesgmls._errors import Stopped
from stokesgmls._parallel.exchange import Comm

_received = [0]


@contextmanager
def catching_signals() -> Iterator[None]:
    def note(number: int, _: object) -> None:
        _received[0] = number

    caught = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
    previous = [signal.signal(number, note) for number in caught]
    try:
        yield
    finally:
        _received[0] = 0
        for number, handler in zip(caught, previous, strict=True):
            signal.signal(number, handler)


def pending_signal(comm: Comm) -> int:
    """Collective. Zero if no rank has had one."""
    return int(comm.allreduce(_received[0], MPI.MAX))


def stop_if_asked(comm: Comm) -> None:
    if number := pending_signal(comm):
        raise Stopped(f"stopped by {signal.Signals(number).name}")
