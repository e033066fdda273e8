"""All that bounds the fluid: with periodic images, and without what other solids hide."""

from collections.abc import Sequence

import numpy as np

from stokesgmls._compiled import Floats
from stokesgmls._geometry.outline import CX, CY, Outlines, trace
from stokesgmls._geometry.periods import Periods, opened_out
from stokesgmls._geometry.shape import Shape, area, outer_radius

# How far beyond the cell a stencil may reach: in widths of the cell, and in radii of the largest
# void on its edges.
_CELLS, _VOIDS = 0.75, 2.5
_FAR = 16  # times that, to where no node sees the wall's periodic sides


def arrange(wall: Shape, bodies: Sequence[Shape]) -> Outlines:
    """Raises ValueError, with the cause, if cut bodies divide the fluid."""
    periods = Periods.of(wall)
    outlines = _with_images(periods, wall, bodies) if periods else trace(wall, bodies)
    is_cut = np.array([False, *(body.is_cut for body in bodies)])
    if not is_cut.any():
        return outlines
    from stokesgmls._geometry.clipping import wetted

    joins = is_cut[outlines.boundary] | (outlines.boundary == 0)
    joined, others = wetted(outlines.take(joins), area(wall)), outlines.take(~joins)
    chain = np.unique(others.chain, return_inverse=True)[1] + joined.chain[-1] + 1
    return Outlines._make(
        map(np.concatenate, zip(joined, others._replace(chain=chain), strict=True))
    )


def _with_images(periods: Periods, wall: Shape, bodies: Sequence[Shape]) -> Outlines:
    """The copies of each body follow each other by their cells, so two that lie alike in different
    places have the same order."""
    centres = np.reshape([body.center for body in bodies], (-1, 2))
    radii = np.array([outer_radius(body) for body in bodies])
    margin = radii.max(initial=0) + _seen_beyond(periods, centres)
    whole = trace(opened_out(wall, _FAR * margin), bodies)
    rows, cells = periods.copies(centres, radii + margin)
    apart = np.vstack([[0, 0], cells + periods.cells_of(centres)[rows]])

    first, boundary = whole.first_piece, np.append(0, rows + 1)
    counts = np.diff(first)[boundary]
    chain = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(chain)) - (np.cumsum(counts) - counts)[chain]
    found = whole.take(first[boundary[chain]] + within)
    found.pieces[:, CX : CY + 1] += np.vstack([[0, 0], periods.shifts(cells)])[chain]
    found.is_image[:] = apart[chain].any(axis=1) | (chain == 0)
    found.shifts[:] = periods.shifts(apart)[chain]
    if not all(periods.axes):
        edge = found.side[:8].copy()
        own = (2 * (edge // 4) + periods.axes[1] + (edge % 4 == 3)) % 4  # among the rectangle's
        found.is_image[:8], found.places[:8] = edge % 4 != 1, np.add.outer(own, [1, 0])
        found.side[:8] = np.take(wall.sides or range(4), own)
    elif wall.sides:
        found.side[:4] = wall.sides[0]
    return found._replace(chain=chain)


def _seen_beyond(periods: Periods, centres: Floats) -> float:
    widest = _CELLS * min(periods.size)
    if len(centres) < 16:
        return widest
    from scipy.spatial import KDTree

    shares = np.linspace(0, 1, 4 * int(np.sqrt(len(centres))))
    edges = [np.roll(np.outer(shares, [0, 1]), axis, 1) for axis in np.flatnonzero(periods.axes)]
    rows, cells = periods.copies(centres, widest)
    tree = KDTree(centres[rows] + periods.shifts(cells))
    voids = tree.query(periods.box[:2] + np.concatenate(edges) * periods.size)[0]
    return min(widest, _VOIDS * float(np.max(voids)))
