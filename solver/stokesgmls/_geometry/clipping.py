"""The wetted parts of outlines that cut through each other, joined into chains."""

from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from stokesgmls._compiled import Flags, Floats, Ints, Records
from stokesgmls._geometry.boxtree import box_tree, items_near
from stokesgmls._geometry.outline import AX, BX, CX, END, IS_ARC, START, Outlines
from stokesgmls._geometry.pieces import bounding_boxes, nearest_parameter, places_along, point_at
from stokesgmls._geometry.polygon import point_text
from stokesgmls._geometry.separation import encloses

_SLACK = 1e-9  # of the root of the domain's area
_SLIVER = 1e-7  # of a piece; where two outlines graze, their crossing is no surer than this
_POCKET = 0.02  # of the domain: less fluid, sealed off from the rest, is taken for solid


def wetted(whole: Outlines, room: float) -> Outlines:
    """`whole` starts with the wall, and `room` is the domain's area. Raises ValueError."""
    rows, shares, chain = _wetted_parts(whole.pieces.tobytes(), whole.chain.tobytes(), room)
    parts = whole.take(rows)
    places = parts.places[:, :1] + shares * np.diff(parts.places)
    return parts._replace(pieces=_trimmed(parts.pieces, shares), chain=chain, places=places)


@lru_cache(maxsize=8)
def _wetted_parts(of_pieces: bytes, of_chains: bytes, room: float) -> tuple[Ints, Floats, Ints]:
    """Each part's piece, the shares of that at its ends, and its new chain. Fixed bodies stay
    where they are, so every stage of a run asks the same."""
    pieces, slack = np.frombuffer(of_pieces).reshape(-1, 9).copy(), _SLACK * np.sqrt(room)
    solid = np.unique(np.frombuffer(of_chains, np.int64), return_inverse=True)[1]
    rows, shares = _parts(pieces, solid, slack)
    is_wet = _are_wet(pieces, solid, rows, shares.mean(axis=1), slack)
    rows, shares = rows[is_wet], shares[is_wet]
    if not len(rows):
        raise ValueError("the fixed bodies leave no fluid")
    starts, ends = (places_along(pieces, rows, own.copy())[:, :2] for own in shares.T)
    following = KDTree(starts).query(ends)[1]
    if len(met := np.flatnonzero(np.bincount(following, minlength=len(rows)) != 1)):
        raise ValueError(
            f"fixed bodies touch without overlapping near {point_text(starts[met[0]])}"
        )

    chains, is_left = [], np.ones(len(rows), dtype=bool)
    for first in range(len(rows)):
        if is_left[first]:
            chain = [first]
            while following[chain[-1]] != first:
                chain.append(following[chain[-1]])
            is_left[chain] = False
            chains.append(chain)
    areas = _areas(_trimmed(pieces[rows], shares), starts, ends)
    fluid = np.array([-areas[chain].sum() for chain in chains])  # negative round a solid
    main, *pockets = sorted(np.flatnonzero(fluid > 0), key=lambda k: -fluid[k])
    if pockets and fluid[pockets[0]] > _POCKET * room:
        where = point_text(starts[chains[pockets[0]][0]])
        raise ValueError(f"fixed bodies cut the fluid in two, with one part beside {where}")
    kept = [chains[k] for k in (main, *np.flatnonzero(fluid <= 0))]
    order = np.concatenate(kept)
    return rows[order], shares[order], np.repeat(np.arange(len(kept)), list(map(len, kept)))


def _trimmed(pieces: Floats, shares: Floats) -> Floats:
    parts = pieces.copy()
    parts[:, START:] = pieces[:, [START]] + shares * np.diff(pieces[:, START:])
    return parts


def _areas(pieces: Floats, starts: Floats, ends: Floats) -> Floats:
    """Each piece's part in the area that its chain goes round counter-clockwise."""
    a, b = (own @ [1, 1j] - complex(*starts[0]) for own in (starts, ends))
    turn = pieces[:, END] - pieces[:, START]
    axes = pieces[:, AX] * pieces[:, BX + 1] - pieces[:, AX + 1] * pieces[:, BX]
    return np.asarray(((a.conj() * b).imag + axes * (turn - np.sin(turn))) / 2)


def _parts(pieces: Floats, solid: Ints, slack: float) -> tuple[Ints, Floats]:
    """The pieces, divided wherever another solid's outline meets them."""
    boxes, found = bounding_boxes(pieces), np.empty(len(pieces), np.int64)
    tree, rows = box_tree(boxes), []
    shares: list[tuple[float, float]] = []
    for k, (piece, (low, high)) in enumerate(zip(pieces, boxes.reshape(-1, 2, 2), strict=True)):
        reach = float(np.hypot(*(high - low))) / 2 + slack
        x, y = (low + high) / 2
        near = found[: items_near(tree, x, y, reach, found)]
        is_met = (boxes[near, :2] < high + slack) & (boxes[near, 2:] > low - slack)
        others = pieces[near[is_met.all(axis=1) & (solid[near] != solid[k])]]
        cuts = np.sort([own for other in others for own in _meetings(piece, other, slack)])
        cuts = cuts[(np.diff(cuts, prepend=0) > _SLIVER) & (cuts < 1 - _SLIVER)]
        rows += [k] * (len(cuts) + 1)
        shares += zip([0, *cuts], [*cuts, 1], strict=True)
    return np.array(rows), np.array(shares, np.float64)


def _meetings(piece: Floats, other: Floats, slack: float) -> list[float]:
    """The shares of a piece at which the other crosses it or ends on it."""
    ends = (point_at(other, t) for t in other[START:])
    shares = []
    for x, y in (*_crossings(piece, other).view(float).reshape(-1, 2), *ends):
        along = [nearest_parameter(own, x, y) for own in (piece, other)]
        feet = np.array([point_at(piece, along[0]), point_at(other, along[1])])
        if np.abs(feet - (x, y)).max() < slack:
            shares.append((along[0] - piece[START]) / (piece[END] - piece[START]))
    return shares


def _crossings(piece: Floats, other: Floats) -> Records:
    """Complex points, among which are all where the two whole lines or ellipses cross."""
    (c, a, b), (centre, first, second) = (
        own[CX:START].copy().view(complex) for own in (piece, other)
    )
    second = second if other[IS_ARC] else 1j * first
    # The point is a polynomial in t; or, times exp(it), in that. In its own axes, the other is the
    # unit circle or the line v = 0.
    u, v = (
        (np.array([a, b, c - centre]) * np.conj(1j * axis)).real / (first.conj() * second).imag
        for axis in (-second, first)
    )
    one = np.array([0.0, 1.0])
    if piece[IS_ARC]:
        u, v = (np.array([(p - 1j * q) / 2, r, (p + 1j * q) / 2]) for p, q, r in (u, v))
        one = np.array([0.0, 1.0, 0.0])
    else:
        u, v = u[::2], v[::2]
    terms = np.convolve(u, u) + np.convolve(v, v) - np.convolve(one, one) if other[IS_ARC] else v
    roots = np.roots(np.where(abs(terms) > 1e-13 * abs(terms).max(), terms, 0))
    t = np.angle(roots) if piece[IS_ARC] else roots.real
    return np.asarray(c + (a * np.cos(t) + b * np.sin(t) if piece[IS_ARC] else a * t), complex)


def _are_wet(pieces: Floats, solid: Ints, rows: Ints, middles: Floats, slack: float) -> Flags:
    """Where two outlines run together with the fluid on one side, the earlier solid's is kept."""
    first, boxes = np.searchsorted(solid, np.arange(solid[-1] + 2)), bounding_boxes(pieces)
    low, high = (
        np.minimum.reduceat(boxes[:, :2], first[:-1]),
        np.maximum.reduceat(boxes[:, 2:], first[:-1]),
    )
    tree, found = box_tree(np.hstack([low, high])), np.empty(len(first), np.int64)

    def is_in(other: int, point: Floats) -> bool:
        return encloses(pieces[first[other] : first[other + 1]], *point) != (other == 0)

    def is_wet(own: int, point: Floats, step: Floats) -> bool:
        others = {0, *found[: items_near(tree, point[0], point[1], 2 * slack, found)].tolist()} - {
            own
        }
        return not any(
            is_in(k, point + step) or (k < own and is_in(k, point - step)) for k in others
        )

    places = zip(solid[rows].tolist(), places_along(pieces, rows, middles), strict=True)
    return np.array([is_wet(own, place[:2], slack * place[2:]) for own, place in places])
