"""Rough forecasts of a run's size, for plans and for what cluster jobs ask for.

The constants are rounded from runs of the bundled campaigns on one core. Uniform clouds are
counted; adaptive ones can be off several times either way.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stokesgmls._case.resolve import body_counts
from stokesgmls._case.shapes import area, shape_of

_START_SECONDS = 3.0
_START_MB = 300.0  # Python, PETSc and the compiled kernels, on each rank
_SECONDS_PER_NODE = {2: 6e-5, 4: 1.5e-4, 6: 5e-4}
_MB_PER_NODE = {2: 5e-3, 4: 12e-3, 6: 30e-3}
_DEFAULT_NODES = 256
_NODES_PER_BODY = 250
_GROWTH_PER_STEP = 1.6
_FIRST_ERROR = 0.1
_SOLVES_PER_FIRST_STEP = 12


@dataclass(frozen=True)
class Cost:
    nodes: float
    memory_mb: float  # of each rank
    seconds: float
    ranks: int

    @property
    def total_mb(self) -> float:
        return self.memory_mb * self.ranks

    @property
    def core_hours(self) -> float:
        return self.seconds * self.ranks / 3600


def estimate_cost(case: Mapping[str, Any], ranks: int) -> Cost:
    order, spacing = case["discretization"]["order"], case["discretization"]["spacing"]
    nodes = area(shape_of(case["domain"])) / spacing**2 if spacing else _DEFAULT_NODES
    nodes += _NODES_PER_BODY * sum(body_counts(case))

    refinement = case["refinement"]
    is_uniform = refinement["mode"] == "uniform"
    growth = (4.0 if is_uniform else _GROWTH_PER_STEP) ** refinement["steps"]
    if refinement["tolerance"]:
        # The error falls as the spacing to the power of the order.
        growth = min(growth, max(_FIRST_ERROR / refinement["tolerance"], 1) ** (2 / order))
    nodes *= growth
    if is_uniform:
        nodes += 4 * math.sqrt(nodes)

    solves = 1.33 if is_uniform else 2.5  # the earlier levels, in units of the last
    if time := case["time"]:
        solves *= _SOLVES_PER_FIRST_STEP * time["end"] / (time["first_step"] or time["end"] / 10)
    return Cost(
        nodes=nodes,
        memory_mb=_START_MB + _MB_PER_NODE[order] * nodes / ranks,
        seconds=_START_SECONDS + _SECONDS_PER_NODE[order] * nodes * solves / ranks,
        ranks=ranks,
    )
