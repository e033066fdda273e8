"""What a boundary node knows of its arc: the normal, a rule for its load, and the gap before it."""

import numpy as np

from stokesgmls._cloud.features import gap_before
from stokesgmls._compiled import Flags, Floats, Records, kernel
from stokesgmls._geometry.outline import END, START
from stokesgmls._geometry.pieces import divide, normal_at, point_at, tangent_at
from stokesgmls._geometry.quadrature import gauss_rule
from stokesgmls._geometry.walls import Walls

_POINTS, _WEIGHTS = map(np.ravel, gauss_rule(5, 1))
# The traction may be infinite at a corner, and then the points crowd towards it.
_ROOTS, _ROOT_WEIGHTS = map(np.ravel, gauss_rule(14, 1))
_CROWDED, _CROWDED_WEIGHTS = _ROOTS**5, 5 * _ROOTS**4 * _ROOT_WEIGHTS


@kernel
def describe_arcs(arcs: Records, walls: Walls, is_singular: Flags) -> tuple[Floats, Floats, Floats]:
    """The normals; rows (x, y, nx ds, ny ds) about each node, padded with zeros; and the gaps,
    as far as they are less than the spacing."""
    widest = len(_POINTS)
    for flag in is_singular:
        widest = len(_CROWDED) if flag else widest
    normals, gaps = np.empty((len(arcs), 2)), np.empty(len(arcs))
    rules, found = np.zeros((len(arcs), widest, 4)), np.empty(len(walls.pieces), np.int64)
    for i, arc in enumerate(arcs):
        k, span = arc["piece"], arc["b"] - arc["a"]
        piece = walls.pieces[k]
        normals[i, 0], normals[i, 1] = normal_at(piece, divide(piece, arc["a"], arc["b"], 0.5))
        gaps[i] = gap_before(arc, walls, arc["spacing"], found)
        at_start = arc["a"] < piece[START] + 1e-3 * span and is_singular[walls.preceding[k]]
        at_end = arc["b"] > piece[END] - 1e-3 * span and is_singular[k]
        is_crowded = at_start or at_end
        for g in range(len(_CROWDED) if is_crowded else len(_POINTS)):
            share = _CROWDED[g] if is_crowded else _POINTS[g]
            weight = span * (_CROWDED_WEIGHTS[g] if is_crowded else _WEIGHTS[g])
            t = arc["b"] - share * span if at_end else arc["a"] + share * span
            (x, y), (dx, dy) = point_at(piece, t), tangent_at(piece, t)
            rules[i, g, 0], rules[i, g, 1] = x - arc["x"], y - arc["y"]
            rules[i, g, 2], rules[i, g, 3] = dy * weight, -dx * weight
    return normals, rules, gaps
