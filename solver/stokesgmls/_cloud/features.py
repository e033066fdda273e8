"""Which arcs are too coarse for the geometry: its gaps, bends and corners."""

import math

import numpy as np

from stokesgmls._cloud.rules import Rules
from stokesgmls._compiled import Flags, Floats, Ints, Record, Records, kernel, leaf_kernel
from stokesgmls._geometry.boxtree import items_near
from stokesgmls._geometry.outline import END, START
from stokesgmls._geometry.pieces import (
    curvature_at,
    length_between,
    nearest_parameter,
    normal_at,
    places_along,
    point_at,
)
from stokesgmls._geometry.walls import Walls

_WEDGE_TIP = 0.1  # the share of a wedge's sides along which it counts as no narrower
_SHARP = 0.1  # radians


def corner_spacings(walls: Walls, tolerance: float | None) -> Floats:
    """The spacing wanted at the end of each piece.

    Where a solid juts into the fluid the velocity goes as r^λ with λ < 1, and the recovered error
    as the spacing to the same power. Grading the corner at once saves a solve for each halving.
    """
    side = np.minimum(walls.length, walls.length[walls.following])
    ratio = np.full(len(side), 0.26)
    if tolerance is not None:
        exponent = np.interp(walls.turn, [0, 0.5, 1.05, 1.57, 3.15], [1, 0.75, 0.62, 0.545, 0.5])
        strength = 0.3 * np.clip(walls.turn, _SHARP, 1.0)
        ratio = np.clip((tolerance / strength) ** (1 / exponent), 1e-7, ratio)
    return np.where(walls.turn > _SHARP, side * ratio, np.inf)


def near_corners(sites: Records, walls: Walls, spacings: float) -> tuple[Ints, Floats]:
    """The sites within so many of their spacings of a corner that juts out, and those corners."""
    if walls.turn.max() <= _SHARP:
        return np.empty(0, dtype=np.int64), np.empty((0, 2))
    pieces = np.arange(len(walls.turn))
    ends = places_along(walls.pieces, pieces, np.ones(len(pieces)))[:, :2] @ [1, 1j]
    ends[walls.turn <= _SHARP] = np.inf
    rows = np.flatnonzero(sites["clearance"] < spacings * sites["spacing"])
    places, piece = sites["x"][rows] + 1j * sites["y"][rows], sites["piece"][rows]
    start, end = ends[walls.preceding[piece]], ends[piece]
    corners = np.where(abs(places - start) < abs(places - end), start, end)
    is_near = abs(places - corners) < spacings * sites["spacing"][rows]
    return rows[is_near], np.column_stack([corners.real, corners.imag])[is_near]


@kernel
def unresolved(sites: Records, walls: Walls, rules: Rules, corners: Floats) -> Flags:
    found = np.empty(len(walls.pieces), np.int64)
    coarse = np.zeros(len(sites), np.bool_)
    for i, arc in enumerate(sites):
        if not arc["is_arc"]:
            continue
        k, h = arc["piece"], arc["spacing"]
        piece = walls.pieces[k]
        bend = max(abs(curvature_at(piece, arc["a"])), abs(curvature_at(piece, arc["b"])))
        slack = 1e-3 * (arc["b"] - arc["a"])
        coarse[i] = (
            h * bend * rules.bend > 1
            or (arc["b"] > piece[END] - slack and h > corners[k])
            or (arc["a"] < piece[START] + slack and h > corners[walls.preceding[k]])
            or gap_before(arc, walls, rules.gap * h, found) < rules.gap * h
        )
    return coarse


@leaf_kernel
def gap_before(arc: Record, walls: Walls, limit: float, found: Ints) -> float:
    """The width of the fluid between an arc and what faces it, or `limit` if that is less."""
    own, x, y = arc["piece"], arc["x"], arc["y"]
    piece, chain = walls.pieces[own], walls.chain[own]
    middle = (arc["a"] + arc["b"]) / 2
    nx, ny = normal_at(piece, middle)
    here = walls.offset[own] + length_between(piece, piece[START], middle)
    gap = limit
    for k in found[: items_near(walls.tree, x, y, limit, found)]:
        other = walls.pieces[k]
        t = nearest_parameter(other, x, y)
        px, py = point_at(other, t)
        distance = math.hypot(px - x, py - y)
        ahead = (px - x) * nx + (py - y) * ny
        if k == own or distance >= gap or ahead < -0.51 * distance:
            continue
        if walls.chain[k] == chain:
            # A boundary faces itself where the way round is much longer than the way across.
            around = abs(walls.offset[k] + length_between(other, other[START], t) - here)
            if ahead < 0.31 * distance or min(around, walls.perimeter[chain] - around) < (
                1.81 * distance
            ):
                continue
            if k == walls.following[own] or k == walls.preceding[own]:
                turn = walls.turn[own if k == walls.following[own] else k]
                side = min(walls.length[own], walls.length[k])
                distance = max(distance, _WEDGE_TIP * side * abs(math.sin(turn)))
        gap = min(gap, distance)
    return gap
