"""Stops refinement before the machine runs out of memory, which would lose every level."""

import platform

import psutil
from mpi4py import MPI

from stokesgmls._errors import NotConverged
from stokesgmls._parallel.exchange import Comm


class MemoryWatch:
    """Expects new nodes to cost as much as those since it was made."""

    def __init__(self, comm: Comm) -> None:
        self._comm, self._before = comm, psutil.Process().memory_info().rss

    def check(self, nodes: int, next_nodes: int) -> None:
        comm = self._comm
        used = comm.allreduce(psutil.Process().memory_info().rss - self._before)
        machines = len(set(comm.allgather(platform.node())))
        free = machines * comm.allreduce(psutil.virtual_memory().available, MPI.MIN)
        needed = used * (next_nodes / nodes - 1)
        if needed > free:
            raise NotConverged(
                f"the next level, of {next_nodes:,} nodes, needs about {needed / 1e9:.1f} GB more"
                f" and {free / 1e9:.1f} GB are free; raise refinement.tolerance or lower"
                " refinement.steps"
            )
