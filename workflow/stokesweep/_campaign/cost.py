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
# The Stokes basis at a tolerance of 1e-3, and the power of that with which its nodes grow.
_STOKES_NODES_PER_BODY = {"circle": 200, "ellipse": 500}
_STOKES_NODES_WITH_CORNERS, _STOKES_POWER = 1200, 0.24
_STOKES_SECONDS, _STOKES_MB = 1e-4, 25e-3  # for a node
# In three dimensions, at a tolerance of 1e-2.
_SPACE_NODES, _SPACE_POWER = {"sphere": 900, "ellipsoid": 4000}, 0.55
_SPACE_SECONDS, _SPACE_MB = 1.5e-3, 45e-3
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
    if len(case["body_force"]) == 3:
        return _cost_in_space(case, ranks)
    order, spacing = case["discretization"]["order"], case["discretization"]["spacing"]
    bodies = list(zip(body_counts(case), case["bodies"], strict=True))
    solid = sum(count * area(shape_of(body)) for count, body in bodies)
    fluid = max(area(shape_of(case["domain"])) - solid, 0)
    nodes = fluid / spacing**2 if spacing else _DEFAULT_NODES
    nodes += sum(count * _nodes_around(body["shape"], order) for count, body in bodies)
    nodes *= _growth(case["refinement"], order)
    if is_uniform := case["refinement"]["mode"] == "uniform":
        nodes += 4 * math.sqrt(nodes)

    seconds, megabytes = nodes * _STOKES_SECONDS, nodes * _STOKES_MB
    if order:
        is_lattice = is_uniform and not bodies
        seconds = nodes * (_UNIFORM_SECONDS if is_lattice else _ADAPTIVE_SECONDS)[order]
        megabytes = nodes * (_UNIFORM_MB if is_lattice else _ADAPTIVE_MB)[order]
    return _cost_of(case, ranks, nodes, seconds, megabytes)


def _cost_in_space(case: Mapping[str, Any], ranks: int) -> Cost:
    spacing, refinement = case["discretization"]["spacing"], case["refinement"]
    bodies = zip(body_counts(case), case["bodies"], strict=True)
    nodes = area(shape_of(case["domain"])) / spacing**3 if spacing else _SPACE_NODES["sphere"]
    nodes += sum(count * _SPACE_NODES[body["shape"]] for count, body in bodies)
    if refinement["tolerance"]:
        nodes *= max(1e-2 / refinement["tolerance"], 1) ** _SPACE_POWER
    else:
        nodes *= (8.0 if refinement["mode"] == "uniform" else 3.0) ** refinement["steps"]
    return _cost_of(case, ranks, nodes, nodes * _SPACE_SECONDS, nodes * _SPACE_MB)


def _cost_of(
    case: Mapping[str, Any], ranks: int, nodes: float, seconds: float, megabytes: float
) -> Cost:
    if time := case["time"]:
        seconds *= _SOLVES_PER_FIRST_STEP * time["end"] / (time["first_step"] or time["end"] / 10)
    return Cost(
        nodes=nodes,
        memory_mb=_START_MB + megabytes / ranks,
        seconds=_START_SECONDS + seconds / ranks,
        ranks=ranks,
    )


def _nodes_around(shape: str, order: int | None) -> int:
    if order:
        return _NODES_PER_BODY[order]
    return _STOKES_NODES_PER_BODY.get(shape, _STOKES_NODES_WITH_CORNERS)


def _growth(refinement: Mapping[str, Any], order: int | None) -> float:
    step = 4.0 if refinement["mode"] == "uniform" else _GROWTH_PER_STEP
    most, tolerance = float(step ** refinement["steps"]), refinement["tolerance"]
    if not tolerance:
        return most
    if not order:
        return float(max(1e-3 / tolerance, 1) ** _STOKES_POWER)
    # The error falls as the spacing to the power of the order.
    return float(min(most, max(_FIRST_ERROR / tolerance, 1) ** (2 / order)))
