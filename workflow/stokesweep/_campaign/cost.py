"""Rough forecasts of a run's size, for plans and for what cluster jobs ask for.

The constants are rounded from runs of the bundled campaigns on one core. Uniform clouds are
counted; adaptive ones can be off several times either way.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stokesgmls._face.cases import area, body_counts, shape_of

_START_SECONDS = 2.0
_START_MB = 330.0  # Python, PETSc and the compiled kernels, on each rank
# By order, for a node of the last level, the earlier levels included.
_UNIFORM_SECONDS, _ADAPTIVE_SECONDS = {2: 2e-5, 4: 4e-5, 6: 2e-4}, {2: 8e-5, 4: 3e-4, 6: 1e-3}
_UNIFORM_MB, _ADAPTIVE_MB = {2: 2e-3, 4: 3e-3, 6: 10e-3}, {2: 6e-3, 4: 20e-3, 6: 40e-3}
_NODES_PER_BODY = {2: 400, 4: 600, 6: 900}
_DEFAULT_NODES = 256
_GROWTH_PER_STEP = 1.6
_FIRST_ERROR = 0.2
_STOKES_ORDER = 8  # with which that basis's nodes grow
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
    # The Stokes basis has no order. Its nodes cost about as much as those of order 4.
    order, spacing = case["discretization"]["order"] or 4, case["discretization"]["spacing"]
    counts = body_counts(case)
    solid = sum(n * area(shape_of(body)) for n, body in zip(counts, case["bodies"], strict=True))
    fluid = max(area(shape_of(case["domain"])) - solid, 0)
    nodes = fluid / spacing**2 if spacing else _DEFAULT_NODES
    nodes += _NODES_PER_BODY[order] * sum(counts)

    refinement = case["refinement"]
    is_uniform = refinement["mode"] == "uniform"
    growth = (4.0 if is_uniform else _GROWTH_PER_STEP) ** refinement["steps"]
    if refinement["tolerance"]:
        # The error falls as the spacing to the power of the order.
        power = 2 / (case["discretization"]["order"] or _STOKES_ORDER)
        growth = min(growth, max(_FIRST_ERROR / refinement["tolerance"], 1) ** power)
    nodes *= growth
    if is_uniform:
        nodes += 4 * math.sqrt(nodes)

    is_lattice = is_uniform and not counts
    seconds = nodes * (_UNIFORM_SECONDS if is_lattice else _ADAPTIVE_SECONDS)[order]
    megabytes = nodes * (_UNIFORM_MB if is_lattice else _ADAPTIVE_MB)[order]
    if time := case["time"]:
        seconds *= _SOLVES_PER_FIRST_STEP * time["end"] / (time["first_step"] or time["end"] / 10)
    return Cost(
        nodes=nodes,
        memory_mb=_START_MB + megabytes / ranks,
        seconds=_START_SECONDS + seconds / ranks,
        ranks=ranks,
    )
