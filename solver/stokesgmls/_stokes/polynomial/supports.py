"""Gives each node a support and its stencil, and tries wider supports where that one is wild."""

from typing import NamedTuple

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.neighbours import CROWDED, Neighbourhoods, find_neighbours
from stokesgmls._cloud.rules import RULES
from stokesgmls._compiled import Floats, Ints
from stokesgmls._parallel.memory import allocating
from stokesgmls._stokes.polynomial.stencils import (
    BOUNDARY_WIDTH,
    Scheme,
    Stored,
    Targets,
    fill_stencils,
)
from stokesgmls._stokes.polynomial.traction import describe_arcs
from stokesgmls._stokes.problem import Problem
from stokesgmls._stokes.sharing import StencilTable, signatures
from stokesgmls._stokes.widening import Fitted, widen

_WIDENINGS = (1.15, 1.33, 1.61)
# Down to this linear tolerance, rounding the weights to singles errs less than the solve does.
_SINGLE_PRECISION = 0.99e-6
_NODE_BYTES, _NEIGHBOUR_BYTES = 200, 10  # at the peak, without the tables
_WITH_WIDER = 1.2  # the tables' growth, over that for the first supports


class Tables:
    """The stencils of all levels of one problem, for solves to this relative residual."""

    def __init__(self, tolerance: float = 1.0) -> None:
        self.rows = StencilTable(9, np.float32, split=tolerance < _SINGLE_PRECISION)
        self.boundary = StencilTable(BOUNDARY_WIDTH)

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + self.boundary.nbytes


class _Attempt(NamedTuple):
    """Supports for some of the nodes, and the places of their stencils in the two tables."""

    rows: Ints
    near: Neighbourhoods
    offsets: Ints
    fresh: Ints  # those whose stencils are yet to be computed


def discretise(
    problem: Problem, cloud: Cloud, tables: Tables, order: int, damping: Floats
) -> tuple[Neighbourhoods, Ints, Ints, Floats]:
    """Collective. The neighbourhoods, the nodes' offsets in both tables, and the arcs' normals."""
    walls, nodes = problem.walls, cloud.nodes
    rules = RULES[order]

    def attempt(rows: Ints, widening: float) -> _Attempt:
        targets, traits, is_arc = all_targets[rows], all_traits[rows], nodes["is_arc"][rows]
        support = widening * rules.support, round(widening**2 * rules.neighbours), rules.reach
        near = find_neighbours(
            targets, cloud.points, cloud.tree, cloud.ranking, walls, *support, CROWDED
        )
        keys = signatures(targets, traits, cloud.points, near) + order
        offsets = np.zeros((2, len(rows)), dtype=np.int64)
        offsets[0], fresh = tables.rows.reserve(keys, near.length + 2)
        offsets[1, is_arc], lacking = tables.boundary.reserve(keys[is_arc], near.length[is_arc])
        fresh = np.concatenate([fresh, np.setdiff1d(np.flatnonzero(is_arc)[lacking], fresh)])
        return _Attempt(rows, near, offsets, fresh)

    def fill(rows: Ints, near: Neighbourhoods, offsets: Ints, fresh: Ints) -> Fitted:
        stored = Stored(
            offsets[0],
            tables.rows.entries,
            tables.rows.remainders,
            offsets[1],
            tables.boundary.entries,
        )
        wanting = Targets(rows, all_targets[rows], all_traits[rows])
        for on_wall, strength in enumerate(damping):
            scheme = Scheme(order, strength, float(rules.steepness), float(rules.dominance))
            alike = fresh[nodes["is_arc"][rows[fresh]] == on_wall]
            fill_stencils(alike, wanting, near, nodes, cloud.points, walls.pieces, scheme, stored)
        wildness = tables.rows.entries[offsets[0] + near.length + 1, 0]
        return Fitted(near, offsets, np.nan_to_num(wildness, nan=np.inf))

    before = tables.nbytes
    with allocating(cloud.comm, cloud.count * (_NODE_BYTES + _NEIGHBOUR_BYTES * rules.neighbours)):
        all_targets = np.column_stack([cloud.points[: cloud.count], nodes["clearance"]])
        all_traits = describe_arcs(nodes, walls.pieces)
        first = attempt(np.arange(cloud.count), 1.0)
    with allocating(cloud.comm, _WITH_WIDER * (tables.nbytes - before)):
        near, offsets, _ = widen(fill(*first), _WIDENINGS, lambda *wider: fill(*attempt(*wider)))
    return near, offsets[0], offsets[1], all_traits[nodes["is_arc"], :2]
