"""How accurate a solution is, and which nodes to refine."""

import math
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from stokesgmls._adapt.recovery import recovered_errors
from stokesgmls._compiled import Flags, Floats
from stokesgmls._geometry.boxtree import items_near
from stokesgmls._parallel.exchange import Comm, failing_together, reduce_all
from stokesgmls._stokes.system import System

# A velocity gradient below this share of the speed over the domain's half-width counts as that
# much. Otherwise a fluid at rest or in uniform motion would be refined for its round-off.
_LEAST_GRADIENT = 3e-3
_UNSTATED_TOLERANCE = 1e-2
_MOST_LEFT_OUT = 0.03  # of the side beside a corner where the velocity jumps
_BINS_PER_OCTAVE, _OCTAVES = 16, 64


@dataclass(frozen=True)
class Estimate:
    recovered: float  # the root of the paper's quotient
    near_bodies: float  # the same around the worst body, against the most loaded
    shares: Floats  # each node's, in the square of `recovered`
    body_shares: Floats  # and in that of its nearest body's quotient
    indicators: Floats  # each node's share of what is still above the tolerance

    @property
    def worst(self) -> float:
        return max(self.recovered, self.near_bodies)


def estimate(system: System, values: Floats, tolerance: float | None) -> Estimate:
    """The paper's quotient cannot see a small body in a large flow, so each body has its own."""
    comm, problem, nodes = system.comm, system.problem, system.cloud.nodes
    errors, gradients = recovered_errors(system, values)
    errors *= _away_from_jumps(system, tolerance or _UNSTATED_TOLERANCE)
    floor = (_LEAST_GRADIENT * _speed_scale(system, values)) ** 2 + 1e-300

    boundary = problem.walls.boundary[nodes["piece"]]
    radius = problem.radii[boundary]
    closeness = (radius / (radius + nodes["clearance"])) ** 4
    local = [
        np.bincount(boundary, closeness * part, len(problem.radii)) for part in (errors, gradients)
    ]
    sums = reduce_all(comm, np.column_stack([[errors.sum(), gradients.sum()], np.array(local)]))
    error, gradient = sums[0, 0], max(sums[1, 0], floor * problem.area)
    shares, recovered = errors / gradient, math.sqrt(error / gradient)
    if not problem.shapes:
        return Estimate(recovered, 0.0, shares, 0 * shares, shares)

    # Forces compare with the largest force, and rotations with the largest rate of strain.
    squares = problem.radii[1:] ** 2
    loading = np.maximum(sums[1, 2:], floor * squares)
    scale = np.minimum(loading.max(), squares * (loading / squares).max())
    quotients = sums[0, 2:] / scale
    body_shares = errors * closeness * np.concatenate([[0], 1 / scale])[boundary]
    indicators = shares
    if tolerance is not None and (unmet := quotients > tolerance**2).any():
        near_unmet = body_shares * np.concatenate([[False], unmet])[boundary]
        indicators = (recovered > tolerance) * shares + near_unmet / unmet.sum()
    return Estimate(recovered, math.sqrt(quotients.max()), shares, body_shares, indicators)


def _away_from_jumps(system: System, tolerance: float) -> Flags:
    """No refinement reduces the error at the end of a cavity's lid, where ∇u goes as 1/r. So the
    nodes within `tolerance` times the side's length of such a corner are left out."""
    with failing_together(system.comm):
        jumps = system.problem.velocity_jumps()
    away = np.ones(len(system.cloud.points), dtype=bool)
    found = np.empty(len(away), np.int64)
    for x, y, side in jumps:
        count = items_near(system.cloud.tree, x, y, min(tolerance, _MOST_LEFT_OUT) * side, found)
        away[found[:count]] = False
    return away[: system.count]


def _speed_scale(system: System, values: Floats) -> float:
    """The greatest speed, or what the body force could drive if that is more."""
    problem, speed = system.problem, np.abs(values[:, :2]).max(initial=0)
    force = problem.body_force(system.points)
    if force is not None:
        width = problem.area / problem.walls.perimeter.sum()
        speed = max(speed, np.abs(force).max(initial=0) * width**2)
    return float(reduce_all(system.comm, speed, MPI.MAX))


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
