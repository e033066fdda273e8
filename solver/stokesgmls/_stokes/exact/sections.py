"""Rules that integrate along a rank's part of the boundaries, and of a periodic cell's edges.

The mean velocity over a cell is one of those, since ∫ u dA = ∮ x (u·n) ds where ∇·u = 0.
"""

from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints, Records, kernel
from stokesgmls._geometry.boxtree import items_near
from stokesgmls._geometry.clearance import clearance, nearest_pieces
from stokesgmls._geometry.outline import END, START
from stokesgmls._geometry.pieces import crossings
from stokesgmls._geometry.quadrature import gauss_rule
from stokesgmls._geometry.walls import Walls
from stokesgmls._stokes.problem import Problem

_SHARES, _WEIGHTS = map(np.ravel, gauss_rule(3, 1))
_ON_BOUNDARY = 1e-13


class Section(NamedTuple):
    """Points, and for each the matrix that gives its velocity's part in the cell's mean."""

    targets: Floats  # in the fluid: rows (x, y, spacing, clearance)
    wet: Floats
    bodies: Ints  # the boundaries of the others
    arms: Floats
    dry: Floats


def across_cell(problem: Problem, sites: Records) -> Section:
    """Along the cell's left and bottom edges, on the sides of this rank's cells there."""
    periods, lattice, walls = problem.periods, problem.lattice, problem.walls
    low, size = periods.box[:2], np.array(periods.size)
    cells = sites[~sites["is_arc"]]
    half = 0.5 ** (cells["depth"] + 1.0)
    parts = []
    for axis in np.flatnonzero(periods.axes).tolist():
        way = np.eye(2)[1 - axis] * size
        offset = periods.strain * size[1] / size[0] % 1 * axis  # of the row above, in widths
        ends = np.unique([0, *_cuts(walls, low, low + way)[0].clip(0, 1), 1 - offset, 1])
        middles = low + np.outer((ends[1:] + ends[:-1]) / 2, way)
        depth, pieces = nearest_pieces(walls, middles)

        is_beside = cells["ab"[axis]] == half
        middle, count = cells["ba"[axis]][is_beside], lattice[1 - axis]
        below, above = ((middle + sign * half[is_beside]) / count for sign in (-1, 1))
        cell, stretch, shares, weights = _divided(below, above, ends)
        is_wet = depth[stretch] > -_ON_BOUNDARY
        points = low + np.outer(shares[is_wet], way)
        distance = clearance(walls, points @ [1, 1j], lattice.spacing)[0].clip(0)
        targets = np.column_stack([points, cells["spacing"][is_beside][cell[is_wet]], distance])
        wet = _of_mean(axis, shares[is_wet], weights[is_wet], offset, size)

        solid = np.flatnonzero(depth <= -_ON_BOUNDARY)
        _, stretch, shares, weights = _divided(ends[solid], ends[solid + 1], ends)
        bodies = walls.boundary[pieces[stretch]]
        arms = (
            low
            + np.outer(shares, way)
            - problem.centers[bodies]
            - problem.outlines.shifts[pieces[stretch]]
        )
        parts.append((targets, wet, bodies, arms, _of_mean(axis, shares, weights, offset, size)))
    empty = (
        np.empty((0, 4)),
        np.empty((0, 2, 2)),
        np.empty(0, int),
        np.empty((0, 2)),
        np.empty((0, 2, 2)),
    )
    return Section(*map(np.concatenate, zip(empty, *parts, strict=True)))


def _of_mean(axis: int, shares: Floats, weights: Floats, offset: float, size: Floats) -> Floats:
    """What leaves through the top has entered through the bottom, `offset` further back."""
    matrices = np.zeros((len(shares), 2, 2))
    matrices[:, axis, axis] = weights
    matrices[:, 0, axis] += weights * (offset - (shares > 1 - offset)) * size[0] / size[1]
    return matrices


def along_arcs(problem: Problem, arcs: Records) -> tuple[Ints, Floats, Floats]:
    """Each point's arc, its place, and the normal times its weight. No part of the rule passes a
    switch of the given velocity, or an edge of the cell."""
    walls, periods = problem.walls, problem.periods
    breaks = [np.add(*problem.boundary_flow.switches()), np.arange(len(walls.pieces) + 1.0)]
    for axis in np.flatnonzero(periods.axes).tolist():
        _, cells = periods.copies(periods.box[None, :2], 2 * max(periods.size))
        for corner in periods.box[:2] + periods.shifts(cells):
            breaks.append(_cuts(walls, corner, corner + np.eye(2)[1 - axis] * periods.size)[1])
    start, end = walls.pieces[arcs["piece"], START:].T
    low, high = (arcs["piece"] + ((arcs[name] - start) / (end - start)).clip(0, 1) for name in "ab")
    arc, _, places, weights = _divided(low, high, np.unique(np.concatenate(breaks)))
    piece = arcs["piece"][arc]
    arm, normal = problem.arms(piece, (places - piece)[:, None])
    points = problem.centers[walls.boundary[piece]] + arm.view(float)
    return arc, points, normal.view(float) * weights[:, None]


def _divided(low: Floats, high: Floats, breaks: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Gauss points on the parts of intervals that lie between two of the ascending breaks: the
    interval of each, the break before it, its place and its weight."""
    first = np.searchsorted(breaks, low, "right") - 1
    counts = np.searchsorted(breaks, high.clip(max=breaks[-1])) - first
    owner = np.repeat(np.arange(len(low)), counts)
    before = np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]
    start, end = np.maximum(low[owner], breaks[before]), np.minimum(high[owner], breaks[before + 1])
    places, weights = (
        start[:, None] + np.outer(end - start, _SHARES),
        np.outer(end - start, _WEIGHTS),
    )
    return owner.repeat(len(_SHARES)), before.repeat(len(_SHARES)), places.ravel(), weights.ravel()


@kernel
def _cuts(walls: Walls, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Where a segment crosses pieces: its own shares, and the pieces' numbers plus their shares."""
    found, rows = np.empty(len(walls.pieces), np.int64), np.empty((2, 2))
    x, y, dx, dy = start[0], start[1], end[0] - start[0], end[1] - start[1]
    shares, places, count = np.empty(2 * len(found)), np.empty(2 * len(found)), 0
    for k in found[: items_near(walls.tree, x + dx / 2, y + dy / 2, abs(dx) + abs(dy), found)]:
        piece = walls.pieces[k]
        for c in range(crossings(piece, x, y, dx, dy, rows)):
            shares[count] = rows[c, 0]
            places[count] = k + (rows[c, 1] - piece[START]) / (piece[END] - piece[START])
            count += 1
    return shares[:count], places[:count]
