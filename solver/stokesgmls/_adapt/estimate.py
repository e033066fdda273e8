"""How accurate a solution is, and which nodes to refine."""

import math
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from stokesgmls._adapt.oscillation import unresolved_data
from stokesgmls._adapt.recovery import recovered_errors
from stokesgmls._compiled import Flags, Floats
from stokesgmls._geometry.boxtree import items_near
from stokesgmls._parallel.exchange import Comm, failing_together, reduce_all
from stokesgmls._stokes.problem import Data
from stokesgmls._stokes.system import System

# Near a body, a velocity gradient below this share of the mean speed over the domain's half-width
# counts as that much. Otherwise a body in a quiet spot would be refined for the solver's noise.
_LEAST_GRADIENT = 3e-3
_SUPPORT = 3.0  # the spacings over which an error of the gradient adds up to one of the velocity
_BINS_PER_OCTAVE, _OCTAVES = 16, 64


@dataclass(frozen=True)
class Estimate:
    recovered: float  # the root of the paper's quotient
    near_bodies: float  # the same around the worst body, against the most loaded
    shares: Floats  # each node's, in the square of `recovered`
    body_shares: Floats  # and in that of its nearest body's quotient
    indicators: Floats  # each node's share of what is still above the tolerance
    strength: float  # the root of ∫|∇u|²
    forcing: float  # what that would be if all of the body force went into the flow
    speed: float  # the root mean square, as seen from the frame

    @property
    def worst(self) -> float:
        return max(self.recovered, self.near_bodies)


def estimate(system: System, data: Data, values: Floats, tolerance: float | None) -> Estimate:
    """The paper's quotient cannot see a small body in a large flow, so each body has its own. Nor
    can it see the far field of a narrow inlet, so the error of the velocity itself counts too."""
    comm, problem, nodes = system.comm, system.problem, system.cloud.nodes
    errors, gradients = recovered_errors(system, values)
    errors = (errors + unresolved_data(system, data, errors)) * _away_from_jumps(system)
    area = nodes["spacing"] ** 2
    drifts = _SUPPORT**2 * area * errors
    force = 0.0 if data.force is None else area @ (data.force.values**2).sum(axis=1)
    energy = area @ (values[: system.count, :2] ** 2).sum(axis=1)
    totals = reduce_all(comm, [errors.sum(), gradients.sum(), drifts.sum(), energy, force])
    error, gradient, drift, energy, force = totals
    sizes = math.sqrt(gradient), problem.width * math.sqrt(force), math.sqrt(energy / problem.area)
    gradient, energy = max(gradient, 1e-6 * error, 1e-300), max(energy, 1e-6 * drift, 1e-300)
    shares, recovered = errors / gradient, math.sqrt(max(error / gradient, drift / energy))
    if drift / energy > error / gradient:
        shares = np.maximum(shares, drifts / energy)
    if not problem.shapes:
        return Estimate(recovered, 0.0, shares, 0 * shares, shares, *sizes)

    boundary = problem.walls.boundary[nodes["piece"]]
    radius = problem.radii[boundary]
    closeness = (radius / (radius + nodes["clearance"])) ** 4
    local = [
        np.bincount(boundary, closeness * part, len(problem.radii)) for part in (errors, gradients)
    ]
    sums, floor = (
        reduce_all(comm, np.array(local)[:, 1:]),
        _LEAST_GRADIENT**2 * energy / problem.area,
    )
    # Forces compare with the largest force, and rotations with the largest rate of strain.
    squares = problem.radii[1:] ** 2
    loading = np.maximum(sums[1], floor * squares + 1e-300)
    scale = np.minimum(loading.max(), squares * (loading / squares).max())
    quotients = sums[0] / scale
    body_shares = errors * closeness * np.concatenate([[0], 1 / scale])[boundary]
    indicators = shares
    if tolerance is not None and (unmet := quotients > tolerance**2).any():
        near_unmet = body_shares * np.concatenate([[False], unmet])[boundary]
        indicators = (recovered > tolerance) * shares + near_unmet / unmet.sum()
    return Estimate(recovered, math.sqrt(quotients.max()), shares, body_shares, indicators, *sizes)


def hidden_flow(strength: float, noise: float, tolerance: float) -> str | None:
    """Says so if there is a flow, and round-off leaves it less accurate than the tolerance."""
    if not 0 < tolerance * strength < noise:
        return None
    return (
        f"round-off hides the flow: it may be wrong by {noise / strength:.2g} of itself, since what"
        " drives it is so small beside the uniform motion, or the weight, that it is added to;"
        " take that part out of the case"
    )


def _away_from_jumps(system: System) -> Flags:
    with failing_together(system.comm):
        discs = system.problem.around_jumps
    away = np.ones(len(system.cloud.points), dtype=bool)
    found = np.empty(len(away), np.int64)
    for x, y, radius in discs:
        away[found[: items_near(system.cloud.tree, x, y, radius, found)]] = False
    return away[: system.count]


def mark(comm: Comm, indicators: Floats, fraction: float) -> Flags:
    """Dörfler's marking: the largest indicators that make up this fraction of their sum.

    The threshold comes from a histogram, so nothing is sorted across ranks. Nodes that differ by
    round-off fall in one bin and are marked together, which keeps symmetries.
    """
    top = float(reduce_all(comm, indicators.max(initial=0), MPI.MAX))
    if top == 0 or fraction >= 1:
        return np.ones(len(indicators), dtype=bool)
    shares = np.maximum(indicators / top, 2.0**-_OCTAVES)
    bins = (0.5 - _BINS_PER_OCTAVE * np.log2(shares)).astype(np.int64)
    totals = reduce_all(comm, np.bincount(bins, shares, _BINS_PER_OCTAVE * _OCTAVES + 1)).cumsum()
    return np.asarray(bins <= np.searchsorted(totals, fraction * totals[-1]))
