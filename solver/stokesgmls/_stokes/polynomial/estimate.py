"""The paper's recovered error, and what it cannot see."""

import math
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Flags, Floats
from stokesgmls._geometry.boxtree import items_near
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.polynomial.oscillation import unresolved_data
from stokesgmls._stokes.polynomial.recovery import recovered_errors
from stokesgmls._stokes.polynomial.system import PolynomialSystem
from stokesgmls._stokes.problem import Data
from stokesgmls._stokes.scheme import Estimate

# Near a body, a velocity gradient below this share of the mean speed over the domain's half-width
# counts as that much. Otherwise a body in a quiet spot would be refined for the solver's noise.
_LEAST_GRADIENT = 3e-3
_SUPPORT = 6.0  # the spacings over which an error of the gradient adds up to one of the velocity
_CONCENTRATED = 0.02  # of the fluid's width: a flow whose speed over gradient is less is narrow
_SKIN = 0.3  # radii
_TINY = 1e-190  # a squared flow far out in the tail of a pulse, near where the system drops it


class _Quotient(NamedTuple):
    square: float
    shares: Floats  # each node's
    unmet: Floats  # its share of the part that is above the tolerance


def estimate(
    system: PolynomialSystem, data: Data, values: Floats, tolerance: float | None
) -> Estimate:
    """The paper's quotient cannot see a small body in a large flow, so each body has its own. Nor
    can it see the far field of a narrow inlet, so the error of the velocity itself counts too."""
    problem, area = system.problem, system.cloud.nodes["spacing"] ** 2
    errors, gradients, vorticity = recovered_errors(system, values)
    errors = (errors + unresolved_data(system, data, errors)) * _away_from_jumps(system)
    drifts = _SUPPORT**2 * area * errors
    force = 0.0 if data.force is None else area @ np.hypot(*data.force.values.T)
    energy = area @ (values[: system.count, :2] ** 2).sum(axis=1)
    totals = reduce_all(system.comm, [errors.sum(), gradients.sum(), drifts.sum(), energy, force])
    error, gradient, drift, energy, force = totals
    strength, speed = math.sqrt(gradient), math.sqrt(energy / problem.area)
    # Data that the nodes miss altogether leave an error, and no flow to compare it with.
    gradient, energy = max(gradient, 1e-6 * error, _TINY), max(energy, 1e-6 * drift, _TINY)
    overall = _Quotient(error / gradient, errors / gradient, errors / gradient)
    if not (
        problem.is_rough
        or speed * math.sqrt(problem.area) < _CONCENTRATED * problem.width * strength
    ):
        drift = 0.0
    far = _Quotient(drift / energy, drifts / energy, drifts / energy)
    near = [
        _near_bodies(system, weights * errors, weights * gradients, speed, tolerance)
        for weights in _weightings(system)
    ]

    def is_unmet(quotient: _Quotient) -> bool:
        return tolerance is not None and quotient.square > tolerance**2

    # The later quotients can be far larger at first, and would have all the marks to themselves.
    first, later = (list(filter(is_unmet, q)) for q in ((overall, *near[:1]), (far, *near[1:])))
    usual = max((quotient.square for quotient in first), default=0.0)
    parts = [quotient.unmet for quotient in first]
    parts += [q.unmet * (usual or 1) / q.square for q in later if q.square > usual]
    indicators = np.sum(parts or [overall.shares], axis=0)
    whole = np.maximum(overall.shares, far.shares * (far.square > overall.square))
    return Estimate(
        math.sqrt(max(overall.square, far.square)),
        math.sqrt(max((quotient.square for quotient in near), default=0.0)),
        indicators,
        strength,
        problem.width * force / math.sqrt(problem.area),
        speed,
        shares=(whole, np.max([0 * errors, *(quotient.shares for quotient in near)], axis=0)),
        vorticity=vorticity,
    )


def _weightings(system: PolynomialSystem) -> list[Floats | float]:
    """A narrow feature on a body would set the scale of its error, and its load is far smaller.
    So the quotient is also taken with less weight on what lies close to such a surface."""
    problem, nodes = system.problem, system.cloud.nodes
    if not problem.rough_boundaries.any():
        return [1.0] * bool(problem.shapes)
    boundary = problem.walls.boundary[nodes["piece"]]
    depth = (nodes["clearance"] + nodes["spacing"]) / (_SKIN * problem.radii[boundary])
    return [1.0, np.where(np.isin(boundary, problem.rough_boundaries), depth.clip(max=1) ** 2, 1)]


def _near_bodies(
    system: PolynomialSystem,
    errors: Floats,
    gradients: Floats,
    speed: float,
    tolerance: float | None,
) -> _Quotient:
    """Of the worst body."""
    problem, nodes = system.problem, system.cloud.nodes
    boundary = problem.walls.boundary[nodes["piece"]]
    radius = problem.radii[boundary]
    closeness = (radius / (radius + nodes["clearance"])) ** 4
    local = [
        np.bincount(boundary, closeness * part, len(problem.radii)) for part in (errors, gradients)
    ]
    error, gradient = reduce_all(system.comm, np.array(local)[:, 1:])
    # Forces compare with the largest force, and rotations with the largest rate of strain.
    squares = problem.radii[1:] ** 2
    loading = np.maximum(gradient, (_LEAST_GRADIENT * speed) ** 2 * squares + _TINY)
    scale = np.minimum(loading.max(), squares * (loading / squares).max())
    scale = np.maximum(scale, 1e-6 * error)
    shares = errors * closeness * np.concatenate([[0], 1 / scale])[boundary]
    is_unmet = error / scale > (tolerance or math.inf) ** 2
    unmet = shares * np.concatenate([[False], is_unmet])[boundary] / max(is_unmet.sum(), 1)
    return _Quotient(float((error / scale).max()), shares, unmet)


def _away_from_jumps(system: PolynomialSystem) -> Flags:
    away = np.ones(len(system.cloud.points), dtype=bool)
    found = np.empty(len(away), np.int64)
    for x, y, radius in system.problem.around_jumps:
        away[found[: items_near(system.cloud.tree, x, y, radius, found)]] = False
    return away[: system.count]
