"""The error that comes from data which the cloud does not resolve.

It leaves a flow that is smooth and wrong, so the recovered error cannot see it.
"""

import math

import numpy as np

from stokesgmls._compiled import Floats, Records
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.polynomial.system import PolynomialSystem
from stokesgmls._stokes.problem import Data, Problem

_SCATTER = 0.02  # of a force about its cell's mean; exact for a thin sheet across the cell
_DIFFERENCE = 0.1  # fitted to the flows that a pure gradient drives
_SPARSE = 16


def unresolved_data(system: PolynomialSystem, data: Data, recovered: Floats) -> Floats:
    """Collective. Each node's share of ∫|∇u − ∇u_h|², as `recovered` has."""
    errors = np.zeros(system.count)
    errors[system.arcs] = data.velocity.unresolved
    if data.force is None:
        return errors
    errors += _SCATTER * data.force.unresolved
    # A force that drives the flow is as smooth as that, so a few nodes tell that it can be ignored.
    nodes, problem = system.cloud.nodes, system.problem
    some = _beyond_the_fits(problem, nodes[::_SPARSE], system.order)
    guess, known = reduce_all(system.comm, [_SPARSE * some.sum(), recovered.sum()])
    return errors + _beyond_the_fits(problem, nodes, system.order) if guess > known else errors


def _beyond_the_fits(problem: Problem, nodes: Records, order: int) -> Floats:
    """What the pressure's fits miss of a gradient drives a flow, however well that is balanced."""
    errors, inside = np.zeros(len(nodes)), nodes["clearance"] > (order + 1) / 4 * nodes["spacing"]
    nodes = nodes[inside]
    h, points = nodes["spacing"], np.column_stack([nodes["x"], nodes["y"]])
    signs = [(-1) ** k * math.comb(order + 1, k) for k in range(order + 2)]
    offsets = (np.arange(order + 2) - (order + 1) / 2) / 2
    squares = np.zeros(len(nodes))
    for direction in ((1, 0), (0, 1), (0.8, 0.6)):
        line = points + np.multiply.outer(np.outer(offsets, h), direction)
        force = problem.force.at(line.reshape(-1, 2)).reshape(line.shape)
        squares += ((2 ** (order + 1) * np.tensordot(signs, force, 1)) ** 2).sum(axis=1)
    is_smooth = np.isfinite(squares) & ~problem.force.switches_near(nodes, offsets[-1])
    errors[inside] = np.where(is_smooth, (_DIFFERENCE * h * h) ** 2 * squares, 0.0)
    return errors
