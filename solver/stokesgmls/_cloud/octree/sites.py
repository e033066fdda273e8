"""Cells and patches, split until they are as small as is asked. Their centres are the nodes.

A site's fate depends on its own place alone, so the cloud is the same on any number of ranks.
"""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from stokesgmls._cloud.octree.sizes import Sizes
from stokesgmls._compiled import Flags, Floats, Ints, Records
from stokesgmls._errors import NotConverged
from stokesgmls._geometry.solids.faces import Faces
from stokesgmls._geometry.solids.space import Space
from stokesgmls._parallel.exchange import Comm, reduce_all, send_rows
from stokesgmls._parallel.memory import require_memory
from stokesgmls._parallel.partition import bisect

SITE = np.dtype(
    [
        ("position", "f8", 3),
        ("spacing", "f8"),
        ("clearance", "f8"),  # from the nearest solid but its own, up to a few spacings
        ("bounds", "f8", 4),  # of a patch, as in `Faces.rule`
        ("face", "i8"),  # −1 for a cell
    ]
)

PATCH_SHARE = 0.8  # of the cells' spacing
_EXCESS = 1.4137  # a site is split if it is so many times too large
_DORMANT, _BURIED, FAR = 0.3517, -0.9, 2.6  # clearances of a cell, in spacings
_FINEST = 1e-9
_SITE_BYTES = 1200  # at the peak of a split
_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T - 0.5


def lattice_counts(space: Space, spacing: float) -> Ints:
    return np.maximum(np.rint(2 * space.half / spacing), 1).astype(np.int64)


def make_sites(comm: Comm, space: Space, faces: Faces, sizes: Sizes) -> Records:
    """Collective. This rank's share."""
    counts = lattice_counts(space, sizes.widest)
    require_memory(comm, _SITE_BYTES * float(np.prod(counts, dtype=float)) / comm.size)
    sides, mine = 2 * space.half / counts, np.arange(comm.rank, counts.prod(), comm.size)
    cells = np.zeros(len(mine), SITE)
    cells["position"] = (np.transpose(np.unravel_index(mine, counts)) + 0.5) * sides - space.half
    cells["spacing"], cells["face"] = np.cbrt(sides.prod()), -1
    shape = sides / np.cbrt(sides.prod())
    patches = _root_patches(faces, sizes)[comm.rank :: comm.size]
    sites = np.concatenate(
        [
            _settle(comm, cells, lambda own: _judge_cells(own, space, sizes, shape)),
            _settle(comm, patches, lambda own: _judge_patches(own, space, faces, sizes)),
        ]
    )
    work = 1.0 + 0.3 * (sites["face"] >= 0)
    parts = bisect(comm, space.cell.wrapped(sites["position"]), work, comm.size)
    return send_rows(comm, sites, parts)[0]


def _settle(
    comm: Comm, sites: Records, judge: Callable[[Records], tuple[Records, Records]]
) -> Records:
    """`judge` gives the sites that stay, and the children of the others."""
    kept = []
    while (finest := reduce_all(comm, sites["spacing"].min(initial=np.inf), MPI.MIN)) < np.inf:
        if finest < _FINEST:
            raise NotConverged(
                f"a gap needs a spacing below {_FINEST:g} of the domain's half-width,"
                " which double precision cannot resolve"
            )
        require_memory(comm, _SITE_BYTES * len(sites))
        own, sites = judge(sites)
        kept.append(own)
        sites = send_rows(comm, sites, (comm.rank + np.arange(len(sites))) % comm.size)[0]
    return np.concatenate([*kept, sites])


def _judge_cells(
    cells: Records, space: Space, sizes: Sizes, shape: Floats
) -> tuple[Records, Records]:
    cells["clearance"] = space.clearance(cells["position"], FAR * cells["spacing"])
    cells = cells[cells["clearance"] > _BURIED * shape.max() * cells["spacing"]]
    h, clearance = cells["spacing"], cells["clearance"]
    # Poles lie in the solids, where nothing need be resolved.
    is_split = h > _EXCESS * np.maximum(sizes(cells["position"]), -sizes.factor * clearance)
    children = np.repeat(cells[is_split], 8)
    children["spacing"] /= 2
    children["position"] += np.kron(h[is_split, None] / 2, _CORNERS * shape)
    return cells[~is_split & (clearance > _DORMANT * h)], children


def _root_patches(faces: Faces, sizes: Sizes) -> Records:
    """As large as any part of their face allows, which halving alone would often miss."""
    every, (a, b) = np.arange(len(faces.signs)), np.indices((3, 3)).reshape(2, 1, 9) - 1.0
    a, b = (np.repeat(2 / 3 * own, len(every), axis=0) for own in (a, b))
    points, *tangents = faces.with_tangents(every, a, b)
    allowed = PATCH_SHARE * sizes(points.reshape(-1, 3)).reshape(-1, 9)
    needed = [(2 * np.linalg.norm(own, axis=2) / allowed).min(axis=1) for own in tangents]
    counts = np.maximum(np.floor(np.transpose(needed) + 0.7013), 1).astype(np.int64)
    totals = counts.prod(axis=1)
    patches = np.zeros(totals.sum(), SITE)
    patches["face"] = face = np.repeat(every, totals)
    within = np.arange(len(face)) - np.repeat(np.cumsum(totals) - totals, totals)
    places = np.transpose(np.divmod(within, counts[face, 1]))
    patches["bounds"] = np.hstack([(2 * places + 1) / counts[face] - 1, 1 / counts[face]])
    patches["spacing"] = sizes.widest
    return patches


def _judge_patches(
    patches: Records, space: Space, faces: Faces, sizes: Sizes
) -> tuple[Records, Records]:
    bounds, body = patches["bounds"], faces.groups[patches["face"]] - space.sides
    points, *tangents = faces.with_tangents(patches["face"], bounds[:, :1], bounds[:, 1:2])
    lengths = 2 * bounds[:, 2:] * np.linalg.norm(np.concatenate(tangents, axis=1), axis=2)
    patches["position"], patches["spacing"] = points[:, 0], np.sqrt(lengths.prod(axis=1))
    is_section, points = body >= len(space.centers), points[:, 0]
    points[is_section] = space.cell.wrapped(points[is_section])
    h, own = patches["spacing"], np.where(is_section, -1, body.clip(-1))
    clearance = space.to_bodies(points, FAR * h, own)[0]
    clearance = np.where(body < 0, clearance, np.minimum(clearance, space.to_sides(points).min(1)))
    patches["clearance"] = clearance
    allowed = PATCH_SHARE * np.maximum(sizes(points), -sizes.factor * clearance)
    # A section has a kink where it enters a body.
    allowed *= np.where(is_section, np.where(np.abs(clearance) < 0.7 * h, 0.6, 1.3), 1)
    longest = lengths.max(axis=1)
    is_split = (longest > _EXCESS * allowed)[:, None] & (lengths > 0.6713 * longest[:, None])
    children, halves = patches[is_split.any(axis=1)], is_split[is_split.any(axis=1)]
    for axis in range(2):
        children, halves = _halved(children, halves, axis)
    return patches[~is_split.any(axis=1)], children


def _halved(patches: Records, halves: Flags, axis: int) -> tuple[Records, Flags]:
    lower, upper = patches[halves[:, axis]], patches[halves[:, axis]]
    for sign, own in ((-1, lower), (1, upper)):
        own["bounds"][:, 2 + axis] /= 2
        own["bounds"][:, axis] += sign * own["bounds"][:, 2 + axis]
    whole = ~halves[:, axis]
    return np.concatenate([patches[whole], lower, upper]), np.vstack(
        [halves[whole], halves[~whole], halves[~whole]]
    )
