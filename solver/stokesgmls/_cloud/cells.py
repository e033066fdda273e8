"""Rules that integrate over the fluid, cell by cell. The cells tile it, whether or not they have
nodes. One that a boundary cuts is swept by lines along an axis, in strips between the places where
the boundary ends, turns back or leaves the cell."""

import math
from typing import NamedTuple

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.sites import Lattice, positions
from stokesgmls._compiled import Flags, Floats, Ints, Records, kernel, leaf_kernel
from stokesgmls._geometry.boxtree import BoxTree, items_near
from stokesgmls._geometry.outline import AX, BX, END, IS_ARC, START
from stokesgmls._geometry.pieces import crossings, nearest_parameter, normal_at, point_at
from stokesgmls._geometry.quadrature import gauss_rule
from stokesgmls._geometry.walls import Walls, signed_distance
from stokesgmls._parallel.halo import Halo

_SLIVER = 1e-9  # of a cell
_FOR_AREAS = 7
_REACHES = (1.6, 8.0)  # spacings, within which a cell with no node looks for one
# Where the boundary turns back, a line's wet length goes as a root. These points crowd to the ends.
_EVEN, _EVEN_WEIGHTS = map(np.ravel, gauss_rule(14, 1))
_CROWDED = np.array([_EVEN**2 * (3 - 2 * _EVEN), 6 * _EVEN * (1 - _EVEN) * _EVEN_WEIGHTS])


class Rule(NamedTuple):
    cell: Ints  # among the sites
    part: Ints  # ascends; the points of one part see each other, and do not lie across a solid
    points: Floats
    weights: Floats


def is_whole(sites: Records, lattice: Lattice) -> Flags:
    diagonal = math.hypot(lattice.width, lattice.height) / lattice.spacing
    return np.asarray(~sites["is_arc"] & (sites["clearance"] > diagonal / 2 * sites["spacing"]))


def square_rule(lattice: Lattice, count: int) -> tuple[Floats, Floats]:
    """For a whole cell of unit spacing: offsets from its middle, and weights."""
    shares, weights = map(np.ravel, gauss_rule(count, 1))
    offsets = np.stack(np.meshgrid(shares, shares), axis=-1).reshape(-1, 2) - 0.5
    sides = np.array([lattice.width, lattice.height]) / lattice.spacing
    return offsets * sides, np.outer(weights, weights).ravel()


def cut_rule(sites: Records, walls: Walls, lattice: Lattice, across: int, along: int) -> Rule:
    """Of the cells that are not whole, with so many lines in a strip and points on a line."""
    cut = np.flatnonzero(~sites["is_arc"] & ~is_whole(sites, lattice))
    rules = (np.array([*map(np.ravel, gauss_rule(count, 1))]) for count in (across, along))
    rows = _sweep(
        sites[cut], walls, complex(lattice.width, lattice.height) / lattice.spacing, *rules
    )
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    part = np.cumsum(np.diff(rows[:, :2], axis=0, prepend=-1).any(axis=1)) - 1
    return Rule(cut[rows[:, 0].astype(np.int64)], part, rows[:, 2:4], rows[:, 4])


def node_areas(cloud: Cloud, walls: Walls, lattice: Lattice) -> Floats:
    """Collective. Each node has the fluid in its cell. That of a cell with no node goes to the
    nearest node in the fluid, or in a gap that has none, to one on its boundary."""
    sites, rule = cloud.sites, cut_rule(cloud.sites, walls, lattice, _FOR_AREAS, 1)
    wet = is_whole(sites, lattice) * sites["spacing"] ** 2
    wet += np.bincount(rule.cell, rule.weights, len(sites))
    halo = Halo(cloud.comm, cloud.count, cloud.ghost_rank, cloud.ghost_index)
    is_arc = halo.extend(cloud.nodes["is_arc"][:, None])[:, 0] > 0
    dormant = cloud.count + np.flatnonzero(wet[cloud.count :])
    places = np.column_stack([positions(sites[dormant]), sites["spacing"][dormant]])
    heirs = _heirs(places, cloud.points, cloud.tree, cloud.ranking, is_arc)
    areas = np.bincount(heirs, wet[dormant], len(cloud.points)).astype(float)[:, None]
    halo.combine(areas[cloud.count :], areas[: cloud.count])
    return np.asarray(wet[: cloud.count] + areas[: cloud.count, 0])


@kernel
def _heirs(places: Floats, points: Floats, tree: BoxTree, ranking: Ints, is_arc: Flags) -> Ints:
    heirs, found = np.zeros(len(places), np.int64), np.empty(len(points), np.int64)
    for i in range(len(places)):
        x, y, h = places[i, 0], places[i, 1], places[i, 2]
        least = np.inf
        for reach in _REACHES:
            for j in found[: items_near(tree, x, y, reach * h, found)]:
                # Rounded, so that ties fall alike on any number of ranks.
                distance = np.rint(1e6 * math.hypot(points[j, 0] - x, points[j, 1] - y) / h)
                distance += 1e9 * is_arc[j]
                if distance < least or (distance == least and ranking[j] < ranking[heirs[i]]):
                    least, heirs[i] = distance, j
            if least < 1e9:
                break
    return heirs


@kernel
def _sweep(cells: Records, walls: Walls, sides: complex, across: Floats, along: Floats) -> Floats:
    """Rows (cell, part, x, y, weight). `sides` are those of a cell of unit spacing."""
    count = len(walls.pieces)
    near, found, hits = np.empty(count, np.int64), np.empty(count, np.int64), np.empty((2, 2))
    breaks, turns, ends = np.empty(8 * count + 2), np.empty(2 * count), np.empty(2 * count + 2)
    rows, used = np.empty((len(cells) * across.shape[1] * along.shape[1] + 64, 5)), 0
    for i, cell in enumerate(cells):
        h = cell["spacing"]
        size = sides * h
        corner, piece = complex(cell["x"], cell["y"]) - size / 2, walls.pieces[cell["piece"]]
        nx, ny = normal_at(piece, nearest_parameter(piece, cell["x"], cell["y"]))
        # Lines run along the normal, as nearly as they can.
        line, side = complex(size.real), 1j * size.imag
        if abs(ny) > abs(nx):
            line, side = side, line
        pieces = near[: items_near(walls.tree, cell["x"], cell["y"], 0.501 * abs(size), near)]
        breaks[0], breaks[1] = 0.0, 1.0
        n = _add_crossings(walls, pieces, corner, side, hits, breaks, 2)
        n = _add_crossings(walls, pieces, corner + line, side, hits, breaks, n)
        n, turning = _add_joints(walls, pieces, corner, side, line, breaks, n, turns)
        _sort(breaks, n)
        first, is_simple, last_wet = used, True, -1.0
        for strip in range(n - 1):
            low, width = breaks[strip], breaks[strip + 1] - breaks[strip]
            is_turning = False
            for turn in turns[:turning]:
                is_turning |= low - width / 2 <= turn <= low + 1.5 * width
            rule = _CROWDED.copy() if is_turning else across
            for g in range(rule.shape[1] * (width > _SLIVER)):
                start, ends[0], ends[1] = corner + (low + width * rule[0, g]) * side, 0.0, 1.0
                m, stretches = _add_crossings(walls, pieces, start, line, hits, ends, 2), 0
                _sort(ends, m)
                for k in range(m - 1):
                    length, middle = (
                        ends[k + 1] - ends[k],
                        start + (ends[k] + ends[k + 1]) / 2 * line,
                    )
                    if length < _SLIVER:
                        continue
                    if signed_distance(walls, middle.real, middle.imag, h, found)[0] < 0:
                        continue
                    if used + along.shape[1] > len(rows):
                        rows = np.concatenate((rows, np.empty_like(rows)))
                    for q in range(along.shape[1]):
                        point, row = start + (ends[k] + length * along[0, q]) * line, rows[used + q]
                        row[0], row[1] = i, strip * len(ends) + stretches
                        row[2], row[3] = point.real, point.imag
                        row[4] = h * h * width * rule[1, g] * length * along[1, q]
                    used, stretches = used + along.shape[1], stretches + 1
                    is_simple &= stretches == 1 and (last_wet < 0 or last_wet > low - 2 * _SLIVER)
                    last_wet = low + width
        for row in rows[first : used if is_simple else first]:
            row[1] = 0
    return rows[:used]


@leaf_kernel
def _add_crossings(
    walls: Walls, pieces: Ints, start: complex, way: complex, hits: Floats, shares: Floats, n: int
) -> int:
    for k in pieces:
        for c in range(
            crossings(walls.pieces[k], start.real, start.imag, way.real, way.imag, hits)
        ):
            shares[n], n = min(max(hits[c, 0], 0.0), 1.0), n + 1
    return n


@leaf_kernel
def _add_joints(
    walls: Walls,
    pieces: Ints,
    corner: complex,
    side: complex,
    line: complex,
    breaks: Floats,
    n: int,
    turns: Floats,
) -> tuple[int, int]:
    """The pieces' ends in the cell, and where they run along the lines, which `turns` gains too."""
    turning, axis = 0, int(side.imag != 0)
    for k in pieces:
        piece = walls.pieces[k]
        extreme = math.atan2(piece[BX + axis], piece[AX + axis])
        extreme += math.pi * math.ceil((piece[START] - extreme) / math.pi - _SLIVER)
        for which, t in enumerate((piece[START], piece[END], extreme, extreme + math.pi)):
            if which > 1 and not (piece[IS_ARC] and t <= piece[END] + _SLIVER):
                break
            x, y = point_at(piece, t)
            offset = complex(x, y) - corner
            share, depth = (offset / side).real, (offset / line).real
            if which > 1 and abs(depth - 0.5) < 1:
                turns[turning], turning = share, turning + 1
            if 0 < share < 1 and -_SLIVER <= depth <= 1 + _SLIVER:
                breaks[n], n = share, n + 1
    return n, turning


@leaf_kernel
def _sort(values: Floats, count: int) -> None:
    """The first few, in place. Numba's own sort takes seconds to compile."""
    for k in range(1, count):
        while k and values[k - 1] > values[k]:
            values[k - 1], values[k], k = values[k], values[k - 1], k - 1
