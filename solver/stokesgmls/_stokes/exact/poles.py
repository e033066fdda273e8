"""The points inside solids at which a flow round them is singular."""

import math
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Flags, Floats, Ints, Records, kernel, leaf_kernel
from stokesgmls._driving.openings import WALL
from stokesgmls._geometry.boxtree import BoxTree, items_near, point_tree
from stokesgmls._geometry.clearance import clearance
from stokesgmls._geometry.outline import AX, BX, CX, END, IS_ARC, START
from stokesgmls._geometry.pieces import (
    curvature_at,
    is_elliptic,
    nearest_parameter,
    normal_at,
    places_along,
    point_at,
)
from stokesgmls._geometry.separation import STACK_ROWS, separation
from stokesgmls._geometry.walls import Walls
from stokesgmls._stokes.exact.wedges import EXPONENT, MOST_MODES, modes_between, wedge_modes

# In radii of the sharper side. A wider gap's poles would only crowd the centres out of the fits.
_CONTACT_REACH = 1.0
_USUAL, _MOST, _REACH = 3, 5, 15.0  # poles in a fit, and their distance in its radii
_SAME = 0.01  # of a pole's depth
_ON_WALL = 1.4e-4  # radians
LEAST_TURN = 1e-3  # radians; a lesser turn is no corner, as between a drawing's rounded curves
_JUMP = 0.6  # of the curvature; the arcs along one curve differ by less
_LONG = 0.3  # radians
_HOLLOWEST = -1.4  # the turn of a corner; in a narrower wedge the singular flows are weak
_WEAKEST = 2.3  # their exponent there


class Poles(NamedTuple):
    """The first are the tips of wedges, and the others are multipoles."""

    places: Records  # complex
    tree: BoxTree
    is_singular: Flags  # along the pieces: whether the traction is infinite at the end
    bisectors: Records  # into the fluid
    half_angles: Floats  # within which a node may use the flows
    mirrors: Floats  # as in `wedge_flows`
    modes: Records


class Corners(NamedTuple):
    """Those where the curvature jumps, as at a fillet's ends, are among them, with no turn."""

    places: Records
    turns: Floats  # positive where the solid juts into the fluid, or the traction is infinite
    sizes: Floats  # of the shorter side, or the radius of the fillet
    gaps: Floats  # to the nearest piece that faces the corner, if that is less


def find_poles(walls: Walls, kinds: Ints) -> tuple[Poles, Corners]:
    """`kinds` are those of `Openings`."""
    # Circles and lines have one curvature, and an ellipse has no joints.
    a, b = (walls.pieces[:, k] + 1j * walls.pieces[:, k + 1] for k in (AX, BX))
    bends = np.sign((a.conj() * b).imag) / abs(a)
    sharper = np.maximum(abs(bends), abs(bends[walls.following]))
    is_bent, others = np.abs(walls.turn) > LEAST_TURN, kinds[walls.following]
    is_joint = (
        (abs(bends - bends[walls.following]) > _JUMP * sharper) & ~is_bent & (kinds == others)
    )
    is_joint &= np.isclose(abs(a), abs(b), 1e-6, 0) | (b == 0)
    ends = np.flatnonzero(is_bent | is_joint | (kinds != others))
    places, normals = places_along(walls.pieces, ends, np.ones(len(ends))).view(complex).T.copy()
    turns, sizes = walls.turn[ends], np.minimum(walls.length, walls.length[walls.following])[ends]
    sizes[is_joint[ends]] = 1 / sharper[ends[is_joint[ends]]]
    bisectors, half_angles = normals * np.exp(0.5j * turns), (np.pi + turns) / 2
    gaps, images = _before_corners(walls, ends, places, bisectors, sizes)
    found = np.concatenate([_centres(walls, bends), _limit_points(walls), images])
    found = found[_are_first(found, _tree(found[:, 0]))]
    # An osculating circle may stick out of its body, and a pole in the fluid refines for ever.
    depths = found[:, 1].real
    depth = -clearance(walls, found[:, 0].copy(), np.median(depths) if len(depths) else 1.0)[0]

    is_open = (kinds[ends] != WALL) | (others[ends] != WALL)
    is_wedge = (turns > _HOLLOWEST) & ~is_joint[ends] & ~is_open
    distinct, which = np.unique(half_angles[is_wedge].round(12), return_inverse=True)
    modes, mirrors = np.zeros((len(ends), MOST_MODES, 4), complex), np.zeros(len(ends))
    modes[is_wedge], is_singular = wedge_modes(distinct)[which], walls.turn > LEAST_TURN
    for c, k in zip(
        np.flatnonzero(is_open & ~is_joint[ends]), ends[is_open & ~is_joint[ends]], strict=True
    ):
        modes[c] = modes_between(2 * half_angles[c], kinds[k], others[k])
        mirrors[c], least = half_angles[c] * (-1) ** (kinds[k] == WALL), modes[c, 0, EXPONENT].real
        is_wedge[c], is_singular[k] = 0 < least < _WEAKEST, 0 < least < 1
        turns[c] = max(turns[c], 1.0) if is_singular[k] else turns[c]
    everywhere = np.concatenate([places[is_wedge], found[depth > 0.5 * depths, 0]])
    # A side that bulges into the fluid falls back behind its tangent.
    bulges = np.maximum(bends, bends[walls.following])[ends] > 0
    half_angles += bulges * (np.pi - half_angles) / 2
    wedges = (part[is_wedge] for part in (bisectors, half_angles, mirrors, modes))
    return Poles(everywhere, _tree(everywhere), is_singular, *wedges), Corners(
        places, turns, sizes, gaps
    )


def _tree(places: Records) -> BoxTree:
    return point_tree(np.column_stack([places.real, places.imag]))


def _centres(walls: Walls, bends: Floats) -> Records:
    """Rows (place, depth) of the foci of the arcs that bulge into the fluid. A curve of many short
    arcs has them only where it bends most."""
    centre, a, b = (walls.pieces[:, k] + 1j * walls.pieces[:, k + 1] for k in (CX, AX, BX))
    beside = np.maximum(bends[walls.following], bends[walls.preceding])
    is_long = walls.pieces[:, END] - walls.pieces[:, START] > _LONG
    bulges = (bends > 0) & (
        is_long | (bends > (1 - 1e-6) * beside) | ~np.isclose(abs(a), abs(b), 1e-6, 0)
    )
    centre, a, b = centre[bulges], a[bulges], b[bulges]
    longer, focus = np.maximum(abs(a), abs(b)), np.sqrt(a * a + b * b)
    focus[abs(focus) < _SAME * longer] = 0
    places = np.concatenate([centre + focus, centre - focus])
    return np.column_stack([places, np.tile(longer - abs(focus), 2)])


@kernel
def _are_first(poles: Records, tree: BoxTree) -> Flags:
    """Among the rows (place, depth) that are all but the same."""
    found, is_first = np.empty(len(poles), np.int64), np.ones(len(poles), np.bool_)
    for i in range(len(poles)):
        place, reach = poles[i, 0], _SAME * poles[i, 1].real
        for k in range(items_near(tree, place.real, place.imag, reach, found)):
            is_first[i] &= found[k] >= i
    return is_first


@leaf_kernel
def _foot(piece: Floats, place: complex) -> tuple[complex, complex, float]:
    """The nearest point of a piece, with the normal and the curvature there."""
    t = nearest_parameter(piece, place.real, place.imag)
    (x, y), (nx, ny) = point_at(piece, t), normal_at(piece, t)
    return complex(x, y), complex(nx, ny), curvature_at(piece, t)


@kernel
def _as_rows(values: list[complex]) -> Records:
    rows = np.empty((len(values) // 2, 2), np.complex128)
    for k, value in enumerate(values):
        rows[k // 2, k % 2] = value
    return rows


@kernel
def _limit_points(walls: Walls) -> Records:
    """Rows (place, depth) for each near contact: the two points that are each other's image in
    both osculating circles. The images of a lubrication flow crowd towards them."""
    pieces, poles = walls.pieces, [0j][:0]
    found, stack = np.empty(len(pieces), np.int64), np.empty((STACK_ROWS, 4))
    for k, piece in enumerate(pieces):
        middle = (piece[START] + piece[END]) / 2
        if not piece[IS_ARC] or curvature_at(piece, middle) <= 0:
            continue
        is_round, (x, y) = not is_elliptic(piece), point_at(piece, middle)
        size = walls.perimeter[walls.chain[k]] / (2 * math.pi)
        widest = _CONTACT_REACH * (1 / curvature_at(piece, middle) if is_round else size)
        for n in range(items_near(walls.tree, x, y, widest + 0.7 * walls.length[k], found)):
            other, near = pieces[found[n]], complex(piece[CX], piece[CX + 1])
            if (
                other[IS_ARC]
                and complex(other[CX], other[CX + 1]) == near
                and (walls.chain[found[n]] == walls.chain[k])
            ):
                continue
            # A circle that only nearly holds the contact, as a fillet may, still gives its poles.
            slack = 1.5
            if not is_round or is_elliptic(other):
                width, near = separation(piece, other, widest, stack)
                slack = 1 + 1e-6
                if width > widest:
                    continue
            b, facing, other_bend = _foot(other, near)
            a, normal, bend = _foot(piece, b)
            # Between the whole circles, the gap lies along `across`.
            centre = a - normal * (1 / bend)
            across = (b - centre) * other_bend - facing
            if abs(across) < 1e-9 or other_bend > (1 + 1e-9) * bend:
                continue
            offset = (b - centre) * facing.conjugate()
            distance = (abs(offset) ** 2 * other_bend - 2 * offset.real) / (1 + abs(across))
            gap, across = distance - 1 / bend, across * (1 / abs(across))
            joint = bend + other_bend + bend * other_bend * gap
            if not (
                0 < gap < _CONTACT_REACH * min(1 / bend, size)
                and abs(b - a) < slack * gap
                and joint > 0
            ):
                continue
            product = -gap * (2 + other_bend * gap) / joint
            half_sum = -bend * product / 2
            root = math.sqrt(max(half_sum**2 - product, 0.0))
            for along, depth in (
                (half_sum - root, root - half_sum),
                (half_sum + root, half_sum + root - gap),
            ):
                if depth > 0:
                    poles.append(centre + across * (1 / bend + along))
                    poles.append(complex(depth))
    return _as_rows(poles)


@kernel
def _before_corners(
    walls: Walls, ends: Ints, places: Records, bisectors: Records, sizes: Floats
) -> tuple[Floats, Records]:
    """The gap before each corner, and rows (place, depth) of the images of those that jut out."""
    gaps, images, found = sizes.copy(), [0j][:0], np.empty(len(walls.pieces), np.int64)
    for c, k in enumerate(ends):
        place, limit = places[c], math.cos(min(1.5 + walls.turn[k] / 2, math.pi))
        for n in range(items_near(walls.tree, place.real, place.imag, sizes[c], found)):
            foot, normal, bend = _foot(walls.pieces[found[n]], place)
            gap, height = abs(place - foot), ((place - foot) * normal.conjugate()).real
            is_ahead = ((foot - place) * bisectors[c].conjugate()).real > limit * gap
            if found[n] in (k, walls.following[k]) or not (is_ahead and height > -1e-9 * gap):
                continue
            gaps[c] = min(gaps[c], gap)
            if height > (1 - 1e-9) * gap and walls.turn[k] > 0.3 and bend * gap > -0.5:
                images.append(foot - normal * (gap / (1 + bend * gap)))
                images.append(complex(gap / (1 + bend * gap)))
    return gaps, _as_rows(images)


@kernel
def choose_poles(targets: Floats, radius: Floats, poles: Poles, others: float) -> Ints:
    """For each target, its nearest poles, padded with −1. All but the nearest must lie
    within `others` radii, since the polynomials follow a farther one at less cost.

    Poles at one distance come or stay away together, so that a symmetry is kept.
    """
    chosen, reach = np.full((len(targets), _MOST), -1), max(others, _REACH)
    found, squares = np.empty(len(poles.places), np.int64), np.empty(len(poles.places))
    for i in range(len(targets)):
        here, limit, count = complex(targets[i, 0], targets[i, 1]), 0.7 * radius[i], 0
        while count < _USUAL and limit < (others if count else reach) * radius[i]:
            limit, count = min(2 * limit, (others if count else reach) * radius[i]), 0
            for n in range(items_near(poles.tree, here.real, here.imag, 1.000001 * limit, found)):
                pole = found[n]
                offset = here - poles.places[pole]
                # Behind a wedge's walls lies the cut of its flows.
                if pole >= len(poles.modes) or (
                    offset * poles.bisectors[pole].conjugate()
                ).real >= (
                    abs(offset) * math.cos(min(poles.half_angles[pole] + _ON_WALL, math.pi))
                ):
                    found[count], squares[count] = pole, offset.real**2 + offset.imag**2
                    count += 1
        taken = 0
        while taken < min(_USUAL, count):
            least, before = np.inf, taken
            for n in range(count):
                least = min(least, squares[n])
            if taken and least > (others * radius[i]) ** 2:
                break
            for n in range(count):
                if squares[n] <= (1 + 1e-7) * least:
                    chosen[i, min(taken, _MOST - 1)], squares[n] = found[n], np.inf
                    taken += 1
            for slot in range(before, _MOST if taken > _MOST else 0):
                chosen[i, slot] = -1
    return chosen
