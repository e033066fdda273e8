"""Gives each node a support and its stencil, and tries wider supports where that one is wild."""

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.neighbours import Neighbourhoods, find_neighbours
from stokesgmls._cloud.rules import RULES
from stokesgmls._compiled import Floats, Ints
from stokesgmls._gmls.sharing import StencilTable, signatures
from stokesgmls._stokes.problem import Problem
from stokesgmls._stokes.stencils import BOUNDARY_WIDTH, Scheme, Stored, Targets, fill_stencils
from stokesgmls._stokes.traction import describe_arcs

_WIDENINGS = (1.0, 1.15, 1.33, 1.61)
# Down to this linear tolerance, rounding the weights to singles errs less than the solve does.
_SINGLE_PRECISION = 0.99e-6


class Tables:
    """The stencils of all levels of one problem, for solves to this relative residual."""

    def __init__(self, tolerance: float = 1.0) -> None:
        self.rows = StencilTable(9, np.float32, split=tolerance < _SINGLE_PRECISION)
        self.boundary = StencilTable(BOUNDARY_WIDTH)


def discretise(
    problem: Problem, cloud: Cloud, tables: Tables, order: int, damping: Floats
) -> tuple[Neighbourhoods, Ints, Ints, Floats]:
    """The neighbourhoods, each node's offsets in the two tables, and the arcs' normals."""
    walls, nodes = problem.walls, cloud.nodes
    rules = RULES[order]
    all_targets = np.column_stack([cloud.points[: cloud.count], nodes["clearance"]])
    all_traits = describe_arcs(nodes, walls.pieces)

    def attempt(rows: Ints, widening: float) -> tuple[Neighbourhoods, Ints, Floats]:
        targets, traits, is_arc = all_targets[rows], all_traits[rows], nodes["is_arc"][rows]
        support = widening * rules.support, round(widening**2 * rules.neighbours), rules.reach
        near = find_neighbours(targets, cloud.points, cloud.tree, cloud.ranking, walls, *support)
        keys = signatures(targets, traits, cloud.points, near) + order
        offsets = np.zeros((2, len(rows)), dtype=np.int64)
        offsets[0], fresh = tables.rows.reserve(keys, near.length + 2)
        offsets[1, is_arc], lacking = tables.boundary.reserve(keys[is_arc], near.length[is_arc])
        fresh = np.concatenate([fresh, np.setdiff1d(np.flatnonzero(is_arc)[lacking], fresh)])
        stored = Stored(
            offsets[0],
            tables.rows.entries,
            tables.rows.remainders,
            offsets[1],
            tables.boundary.entries,
        )
        for on_wall, strength in enumerate(damping):
            scheme = Scheme(order, strength, float(rules.steepness), float(rules.dominance))
            alike, wanting = fresh[is_arc[fresh] == on_wall], Targets(rows, targets, traits)
            fill_stencils(alike, wanting, near, nodes, cloud.points, walls.pieces, scheme, stored)
        wildness = tables.rows.entries[offsets[0] + near.length + 1, 0]
        return near, offsets, np.nan_to_num(wildness, nan=np.inf)

    near, offsets, wildness = attempt(np.arange(cloud.count), _WIDENINGS[0])
    columns = [near.columns]
    for widening in _WIDENINGS[1:]:
        if not len(wild := np.flatnonzero(wildness > 1)):
            break
        wider, wider_offsets, wider_wildness = attempt(wild, widening)
        tamer = wider_wildness < 0.99 * wildness[wild]
        rows = wild[tamer]
        near.start[rows] = wider.start[tamer] + sum(map(len, columns))
        near.length[rows], near.radius[rows] = wider.length[tamer], wider.radius[tamer]
        offsets[:, rows], wildness[rows] = wider_offsets[:, tamer], wider_wildness[tamer]
        columns.append(wider.columns)
    near = near._replace(columns=np.concatenate(columns))
    return near, offsets[0], offsets[1], all_traits[nodes["is_arc"], :2]
