"""Stops a solve before memory runs out, which would lose every level."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.rules import RULES
from stokesgmls._compiled import Flags
from stokesgmls._errors import NotConverged
from stokesgmls._parallel.exchange import Comm
from stokesgmls._parallel.memory import OutOfMemory, require_memory, surviving_failed_allocations

# The bytes of a node and of each of its neighbours on a lattice, where a level is cheapest. They
# exceed those of making any cloud; what else a level needs is forecast where it is allocated.
_NODE_BYTES, _NEIGHBOUR_BYTES = 450, 14


class MemoryWatch:
    """Every method is collective."""

    def __init__(self, comm: Comm, problem: Any) -> None:
        self._comm, self._problem = comm, problem
        neighbours = RULES[problem.case.discretization.order or 4].neighbours
        self._node_bytes = _NODE_BYTES + _NEIGHBOUR_BYTES * neighbours
        self._is_refining = False

    @contextmanager
    def guarding(self) -> Iterator[None]:
        """Around the whole solve. Raises NotConverged where memory is short."""
        comm, problem = self._comm, self._problem
        nodes = 0.0  # an octree forecasts its own
        if problem.case.dimension == 2:
            spacing = problem.lattice.spacing
            nodes = problem.area / spacing**2 + problem.perimeter / spacing
        try:
            with surviving_failed_allocations(comm, will_retry=problem.case.time is not None):
                require_memory(comm, self._node_bytes * nodes / comm.size)
                yield
        except OutOfMemory as error:
            raise NotConverged(self._explain(error)) from None

    def check_refinement(self, cloud: Cloud, marked: Flags) -> None:
        """Before the marked sites are split."""
        self._is_refining = True
        if self._problem.case.dimension == 3:
            return
        split = cloud.nodes["is_arc"][marked[: cloud.count]]
        nodes = self._comm.allreduce(cloud.count + 3 * len(split) - 2 * np.count_nonzero(split))
        require_memory(self._comm, self._node_bytes * nodes / self._comm.size, look_afresh=True)

    def _explain(self, error: OutOfMemory) -> str:
        case = self._problem.case
        if self._is_refining:
            subject, advice = "next", "raise refinement.tolerance or lower refinement.steps"
        elif case.discretization.basis == "stokes":
            subject, advice = "first", "raise refinement.tolerance or discretization.spacing"
        else:
            subject, advice = "first", "raise discretization.spacing or lower discretization.order"
            if case.time is not None:  # a stage starts with the refinements of the last
                advice += ", or raise refinement.tolerance"
        if case.linear_solver.preconditioner == "direct":
            advice += ", or set linear_solver.preconditioner to multigrid"
        return f"the {subject} level {error}; {advice}"
