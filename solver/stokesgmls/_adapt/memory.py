"""Stops refinement before memory runs out, which would lose every level."""

from collections.abc import Iterator
from contextlib import contextmanager

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._compiled import Flags
from stokesgmls._errors import NotConverged
from stokesgmls._parallel.exchange import Comm
from stokesgmls._parallel.memory import OutOfMemory, require_memory
from stokesgmls._stokes.problem import Problem

_BYTES_A_NODE = 900


class MemoryWatch:
    """Every method is collective."""

    def __init__(self, comm: Comm, problem: Problem) -> None:
        self._comm, self._problem = comm, problem

    @contextmanager
    def guarding(self) -> Iterator[None]:
        """Around the whole solve. Raises NotConverged if memory is short."""
        try:
            yield
        except OutOfMemory as error:
            raise NotConverged(f"the next level {error}") from None

    def check_refinement(self, cloud: Cloud, marked: Flags) -> None:
        require_memory(self._comm, _BYTES_A_NODE * (cloud.count + 3 * int(marked.sum())))
