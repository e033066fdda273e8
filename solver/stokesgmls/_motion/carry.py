"""What one stage hands to the next: where the cloud should be fine, and the flow as a first guess.

Both ride with the nearest body. The estimate says which depth each node should have had, so the
cloud also coarsens where it is no longer needed.
"""

import numpy as np

from stokesgmls._adapt.solution import Solution
from stokesgmls._cloud.routing import at_nearest_nodes
from stokesgmls._compiled import Floats, Records
from stokesgmls._linalg.operator import Vector
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.polynomial.interpolation import Interpolation
from stokesgmls._stokes.problem import Problem
from stokesgmls._stokes.scheme import Estimate
from stokesgmls._stokes.system import System

_REFINE_ABOVE, _COARSEN_BELOW = 0.4, -0.6  # ideal changes of depth
_RIDING = 6.0  # radii from a body
_GUESS_SUPPORT = (1.87, 12, 5.9)


class Carried:
    """Holds no stencils, so that the last stage's memory is free for the next."""

    def __init__(self, solution: Solution, aim: float) -> None:
        system = solution.system
        self._problem, self._cloud, self._x = system.problem, system.cloud, solution.x
        nodes, lattice = system.cloud.nodes, system.problem.lattice
        change = _ideal_change(system, solution.accuracy, aim)
        depth = nodes["depth"] + (change > _REFINE_ABOVE) - (change < _COARSEN_BELOW).astype(int)
        nodes, depth = nodes[depth > 0], depth[depth > 0]
        # One wish at the centre of each cell that must split: a shifted lattice of such points
        # meets as many cells, so the fine region does not spread from stage to stage.
        size = 0.5 ** (depth - 1.0)
        x = ((nodes["a"] // size + 0.5) * size - lattice.columns / 2) * lattice.width
        y = ((nodes["b"] // size + 0.5) * size - lattice.rows / 2) * lattice.height
        places = np.where(nodes["is_arc"], nodes["x"] + 1j * nodes["y"], x + 1j * y)
        _, distinct = np.unique(places, return_index=True)
        self._places, self._depth, self._nodes = places[distinct], depth[distinct], nodes[distinct]

    def wishes(self, problem: Problem) -> Floats:
        places = _ride(self._places, self._nodes, self._problem, problem)
        radius = 1e-3 * self._nodes["spacing"]
        return np.column_stack(
            [places.real, places.imag, radius, self._depth, self._nodes["is_arc"]]
        )

    def guess(self, system: System) -> Vector:
        nodes = system.cloud.nodes
        origins = _ride(nodes["x"] + 1j * nodes["y"], nodes, system.problem, self._problem)
        points = np.column_stack([origins.real, origins.imag, np.full(len(nodes), np.inf)])
        values = at_nearest_nodes(self._cloud, points, self._interpolate)
        guess = system.zeros()
        guess.nodes[: system.count], guess.shared[:-1] = values, self._x.shared[:-1]
        return guess

    def _interpolate(self, targets: Floats) -> Floats:
        fit = Interpolation(self._cloud, self._problem.walls, targets, 2, _GUESS_SUPPORT)
        return fit(self._x.nodes)


def _ride(places: Records, nodes: Records, old: Problem, new: Problem) -> Records:
    """Moves complex places with the nearest body. The flow round a plain circle keeps its axes."""
    turns = [
        (before.kind != "circle" or k in old.rough_boundaries) * (after.angle - before.angle)
        for k, (before, after) in enumerate(zip(old.shapes, new.shapes, strict=True), start=1)
    ]
    boundary = old.walls.boundary[nodes["piece"]]
    start, end = (problem.centers[boundary] @ [1, 1j] for problem in (old, new))
    moved = end + (places - start) * np.exp(1j * np.array([0.0, *turns]))[boundary]
    grip = np.clip(2 - 2 * nodes["clearance"] / (_RIDING * old.radii[boundary]), 0, 1)
    return np.asarray(places + grip * (moved - places))


def _ideal_change(system: System, accuracy: Estimate, aim: float) -> Floats:
    """The change of depth that would reach a recovered error of `aim` with the fewest nodes.

    At order m a node's share η of the squared error goes as its spacing to the power 2m + 2, and
    the best cloud has equal shares. The whole fluid and each body's surroundings ask apart.
    """
    problem = system.problem
    m = problem.case.discretization.order
    assert m is not None
    boundary = problem.walls.boundary[system.cloud.nodes["piece"]]
    change = np.full(system.count, -np.inf)
    for shares, group in zip(accuracy.shares, (0 * boundary, boundary), strict=True):
        roots = (shares + 1e-200) ** (1 / (m + 1))
        sums = reduce_all(system.comm, np.bincount(group, roots, len(problem.radii))) + 1e-200
        ideal = (np.log2(roots) + np.log2(sums / aim**2)[group] / m) / 2
        change = np.maximum(change, ideal)
    return change
