"""Sites: the quadtree cells and boundary arcs whose centres are the nodes.

Depth 0 has the starting spacing, and each split halves it. Negative depths exist only to give
the multigrid its coarser levels. A dormant site has no node, but its children may.
"""

import math
from typing import NamedTuple

import numpy as np

from stokesgmls._cloud.rules import DORMANT_DISTANCE
from stokesgmls._compiled import Flags, Floats, Ints, Record, Records, kernel, leaf_kernel
from stokesgmls._geometry.outline import END, START
from stokesgmls._geometry.pieces import divide, point_at
from stokesgmls._geometry.walls import Walls, signed_distance

SITE = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("spacing", "f8"),
        ("a", "f8"),  # a cell's column in units of depth 0, or the parameter where an arc starts
        ("b", "f8"),  # its row, or where the arc ends
        ("clearance", "f8"),  # from the nearest boundary; only a lower bound far from it
        ("piece", "i4"),  # the arc's own, or the one nearest to a cell
        ("parts", "i4"),  # the number of arcs of depth 0 in this one
        ("parent_rank", "i4"),  # where the ancestor on the previous level lives
        ("parent", "i4"),
        ("depth", "i2"),
        ("is_arc", "?"),
        ("active", "?"),
        ("marked", "?"),  # carries a pending split to another rank
    ],
    align=True,
)

_FAR = 14.0  # spacings; no stencil reaches this far
_BURIED = -0.75  # spacings; no part of a cell with this clearance lies in the fluid


class Lattice(NamedTuple):
    """The cells of depth 0, which tile the domain's bounding box about the origin."""

    columns: int
    rows: int
    width: float
    height: float

    @property
    def spacing(self) -> float:
        return math.sqrt(self.width * self.height)


def fit_lattice(extent: Floats, spacing: float) -> Lattice:
    """Stretches the cells a little, so that the walls of a rectangle lie along their sides."""
    columns, rows = (math.floor(side / spacing + 0.5 + 1e-9) for side in extent)
    return Lattice(columns, rows, float(extent[0] / columns), float(extent[1] / rows))


def positions(sites: Records) -> Floats:
    return np.column_stack([sites["x"], sites["y"]])


def root_sites(walls: Walls, lattice: Lattice) -> Records:
    """The few coarsest cells, and arcs of about their size or two to a piece."""
    levels = max(int(math.log2(max(lattice.columns, lattice.rows) / 8)), 0)
    size = 2**levels
    a, b = (np.arange(size / 2, count + size / 2, size) for count in lattice[:2])
    cells = np.zeros(len(a) * len(b), SITE)
    cells["a"], cells["b"] = np.tile(a, len(b)), np.repeat(b, len(a))
    cells["depth"], cells["spacing"] = -levels, lattice.spacing * size
    cells = cells[_place_roots(cells, walls, lattice)]

    real = np.flatnonzero(~walls.is_image)
    spacings = walls.length[real] / lattice.spacing
    finer = np.maximum(np.ceil(np.log2(1.753 / spacings)), 0)
    parts = np.floor(spacings * 2**finer + 0.5 + 1e-7).astype(np.int64)
    coarser = np.where(finer > 0, 0, np.minimum(np.floor(np.log2(parts / 2)), levels))
    counts = np.rint(parts / 2**coarser).astype(np.int64)
    arcs = np.zeros(counts.sum(), SITE)
    arcs["piece"] = np.repeat(real, counts)
    arcs["depth"] = np.repeat(finer - coarser, counts)
    arcs["spacing"] = lattice.spacing * 0.5 ** arcs["depth"].astype(float)
    _divide_pieces(arcs, walls.pieces, parts, counts)
    return np.concatenate([cells, arcs])


def split(sites: Records, marked: Flags, walls: Walls, lattice: Lattice) -> Records:
    """The children of the marked sites, without those buried in a solid."""
    parents = sites[marked]
    children = np.empty(4 * len(parents), SITE)
    return children[: _split(parents, children, walls, lattice)]


@leaf_kernel
def _place_cell(cell: Record, walls: Walls, lattice: Lattice, shift: float, found: Ints) -> bool:
    """Completes a cell whose clearance is that of a point `shift` away; False if it is buried."""
    cell["x"] = (cell["a"] - lattice.columns / 2) * lattice.width
    cell["y"] = (cell["b"] - lattice.rows / 2) * lattice.height
    if cell["clearance"] - shift > _FAR * cell["spacing"]:
        cell["clearance"] -= shift
    else:
        bound = abs(cell["clearance"]) + shift
        cell["clearance"], cell["piece"] = signed_distance(
            walls, cell["x"], cell["y"], bound, found
        )
    # A coarse cell may reach past the lattice, and a periodic side has no wall to bury it.
    beyond = max(cell["a"] - lattice.columns, cell["b"] - lattice.rows) * 2.0 ** cell["depth"]
    cell["active"] = cell["clearance"] > DORMANT_DISTANCE * cell["spacing"] and beyond < 0
    return cell["clearance"] > _BURIED * cell["spacing"] and beyond < 0.5


@leaf_kernel
def _place_arc(arc: Record, pieces: Floats, start: float, end: float) -> None:
    piece = pieces[arc["piece"]]
    arc["a"], arc["b"], arc["is_arc"], arc["active"] = start, end, True, True
    arc["x"], arc["y"] = point_at(piece, divide(piece, start, end, 0.5))


@kernel
def _place_roots(cells: Records, walls: Walls, lattice: Lattice) -> Flags:
    found = np.empty(len(walls.pieces), np.int64)
    kept = np.empty(len(cells), np.bool_)
    for i in range(len(cells)):
        kept[i] = _place_cell(cells[i], walls, lattice, np.inf, found)
    return kept


@kernel
def _share_out(
    arcs: Records, pieces: Floats, start: float, end: float, parts: int, count: int
) -> None:
    """Divides an interval of `parts` equal lengths among the first `count` arcs."""
    piece = pieces[arcs[0]["piece"]]
    done, begin = 0, start
    for k in range(count):
        upto = (2 * (k + 1) * parts + count) // (2 * count)
        finish = divide(piece, start, end, upto / parts)
        arcs[k]["parts"] = upto - done
        _place_arc(arcs[k], pieces, begin, finish)
        done, begin = upto, finish


@kernel
def _divide_pieces(arcs: Records, pieces: Floats, parts: Ints, counts: Ints) -> None:
    first = 0
    for k in range(len(counts)):
        piece = pieces[arcs[first]["piece"]]
        _share_out(arcs[first:], pieces, piece[START], piece[END], parts[k], counts[k])
        first += counts[k]


@kernel
def _split(parents: Records, children: Records, walls: Walls, lattice: Lattice) -> int:
    found = np.empty(len(walls.pieces), np.int64)
    count = 0
    for parent in parents:
        depth = parent["depth"]
        parts = parent["parts"] if depth < 0 else 2
        born = (parts if depth == -1 else 2) if parent["is_arc"] else 4
        first = count
        for k in range(born):
            children[count] = parent
            child = children[count]
            child["depth"], child["spacing"] = depth + 1, parent["spacing"] / 2
            if parent["is_arc"]:
                count += 1
                continue
            half = 0.5 ** float(depth + 1)
            child["a"] += half * (k % 2 - 0.5)
            child["b"] += half * (k // 2 - 0.5)
            shift = 0.5001 * half * math.hypot(lattice.width, lattice.height)
            count += _place_cell(child, walls, lattice, shift, found)
        if parent["is_arc"]:
            _share_out(children[first:], walls.pieces, parent["a"], parent["b"], parts, born)
    return count
