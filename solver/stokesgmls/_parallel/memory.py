"""Whether the ranks have room for what they are about to allocate.

Under a cgroup's or the machine's limit the kernel kills without warning, so each large allocation
is forecast. Under a ulimit it fails instead, and the ranks can still agree on that afterwards.
"""

import ctypes
import functools
import gc
import mmap
import platform
import threading
import time
import traceback
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import cast

from mpi4py import MPI

from stokesgmls._errors import NotConverged
from stokesgmls._limits import has_ulimit, memory_rooms
from stokesgmls._parallel.exchange import Comm, failing_together

# Bytes a rank. The margin covers the needs that are too small to be worth a look at the limits.
_NEGLIGIBLE, _MARGIN = 6e6, 24e6
_FOR_OUTPUT, _STACK = 2**26, 2**21  # of address space; zarr may start 32 threads
_M_ARENA_MAX = -8
_PETSC_ERR_MEM = 55
_ALLOWED = 0.25  # of the room at the last look, until the next
_FRESH, _PATIENCE = 2.0, 20.0  # seconds


class OutOfMemory(NotConverged):
    """The message lacks its subject, which only the refinement loop knows."""


@dataclass
class _Allowance:
    """What this rank may take before it reads the limits again, which costs half a millisecond."""

    left: float = 0.0
    until: float = 0.0


_allowance = _Allowance()


def require_memory(comm: Comm, needed: float, look_afresh: bool = False) -> None:
    """Collective. Raises OutOfMemory unless each rank can have its `needed` bytes more."""
    fits = not _shortage(comm, needed) if look_afresh else has_memory(comm, needed)
    if fits:
        return
    # Memory that is free but not yet given back counts as used.
    gc.collect()
    _call_allocator("malloc_trim", 0)
    if shortage := _shortage(comm, needed):
        raise OutOfMemory(shortage)


def has_memory(comm: Comm, needed: float) -> bool:
    """Collective."""
    _allowance.left -= needed
    is_allowed = needed < _NEGLIGIBLE or (
        _allowance.left > 0 and time.monotonic() < _allowance.until
    )
    return comm.allreduce(is_allowed, MPI.LAND) or not _shortage(comm, needed)


@contextmanager
def allocating(comm: Comm, needed: float = 0.0) -> Iterator[None]:
    """Collective, around a block with no communication. Raises OutOfMemory on every rank if any
    lacks the `needed` bytes, or runs out all the same."""
    require_memory(comm, needed)
    with failing_together(comm):
        try:
            yield
        except MemoryError:
            raise _ran_out() from None


@contextmanager
def surviving_failed_allocations(comm: Comm, will_retry: bool) -> Iterator[None]:
    """Collective, around any block. Holds back room for the output. If all ranks run out before
    they next communicate, they raise OutOfMemory; a rank that does so alone raises MemoryError.
    """
    spare = _spare_communicator(comm)
    _allowance.left = 0  # the caller may have taken any amount since the last block
    try:
        with _room_for_output():
            yield
    except Exception as error:
        if not _is_failed_allocation(error):
            raise
        if not _all_arrive(spare):
            raise MemoryError from None
        # Ranks that left PETSc at different places no longer agree on the tags of its messages.
        if will_retry and len(set(spare.allgather(_place_of(error)))) > 1:
            raise MemoryError from None
        raise _ran_out() from None


def _shortage(comm: Comm, needed: float) -> str | None:
    """The ranks of one machine, or of one cgroup on it, share its room."""
    ranks = comm.allgather((platform.node(), needed + _MARGIN, memory_rooms()))
    host, _, rooms = ranks[comm.rank]
    sharers = sum(other == host for other, _, _ in ranks)
    _allowance.left = _ALLOWED * min(room.free for room in rooms) / sharers - needed
    _allowance.until = time.monotonic() + _FRESH
    asked: dict[tuple[str, str | int], float] = defaultdict(float)
    pools = {}
    for rank, (host, own, rooms) in enumerate(ranks):
        for room in rooms:
            pool = (host, room.pool) if room.pool else (room.limit, rank)
            asked[pool] += own
            pools[pool] = room
    tightest = max(pools, key=lambda pool: asked[pool] - pools[pool].free)
    room = pools[tightest]
    if asked[tightest] <= room.free:
        return None
    each = " a rank" * (room.pool is None and comm.size > 1)
    return (
        f"needs about {asked[tightest] / 1e9:,.2f} GB more{each}, and"
        f" {max(room.free, 0) / 1e9:,.2f} GB are free {room.limit}"
    )


def _ran_out() -> OutOfMemory:
    return OutOfMemory(f"ran out of memory {min(memory_rooms(), key=lambda r: r.free).limit}")


@contextmanager
def _room_for_output() -> Iterator[None]:
    with ExitStack() as stack:
        if has_ulimit():
            # Or each thread would take 8 MB for its stack, and 64 MB for a heap of its own.
            threading.stack_size(threading.stack_size() or _STACK)
            _call_allocator("mallopt", _M_ARENA_MAX, 1)
            with suppress(OSError):
                stack.enter_context(mmap.mmap(-1, _FOR_OUTPUT, flags=mmap.MAP_PRIVATE))
        yield


def _call_allocator(name: str, *arguments: int) -> None:
    """Only glibc has these functions."""
    if function := getattr(ctypes.CDLL(None), name, None):
        function(*arguments)


def _is_failed_allocation(error: BaseException | None) -> bool:
    """PETSc has a code of its own, and wraps the errors of our callbacks."""
    return error is not None and (
        isinstance(error, MemoryError)
        or getattr(error, "ierr", None) == _PETSC_ERR_MEM
        or (hasattr(error, "ierr") and _is_failed_allocation(error.__cause__ or error.__context__))
    )


def _place_of(error: BaseException) -> tuple[int, ...]:
    return tuple(line for _, line in traceback.walk_tb(error.__traceback__))


@functools.cache
def _spare_key() -> int:
    return MPI.Comm.Create_keyval(delete_fn=lambda comm, key, spare: spare.Free())


def _spare_communicator(comm: Comm) -> Comm:
    """One on which no other rank can be waiting for something else."""
    if comm.Get_attr(_spare_key()) is None:
        comm.Set_attr(_spare_key(), comm.Dup())
    return cast(Comm, comm.Get_attr(_spare_key()))


def _all_arrive(comm: Comm) -> bool:
    barrier, deadline = comm.Ibarrier(), time.monotonic() + _PATIENCE
    while not (arrived := barrier.Test()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return arrived
