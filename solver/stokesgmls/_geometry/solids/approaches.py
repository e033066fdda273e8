"""Where solids come closest.

An ellipsoid reaches √(n·An) from its centre along a direction n, where A has its squared semi-axes
as eigenvalues. The gap between two is the most by which any direction separates them.
"""

from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints
from stokesgmls._geometry.solids.proximity import pairs_within
from stokesgmls._geometry.solids.space import Space

_NEWTON_STEPS, _LONGEST_TURN = 60, 0.3
_POWER_STEPS = 300
_ALIKE = 0.999  # the cosine between two directions that give one gap


class Approaches(NamedTuple):
    """Boundary 0 is the wall, and k is body k − 1. It is the first that may be an image."""

    first: Ints
    second: Ints
    sides: Ints  # of the wall; 0 between bodies
    widths: Floats  # negative for an overlap
    points: Floats  # on the second's surface
    normals: Floats  # from the first to the second
    curvatures: Floats  # the greatest of each; that of a curved wall is its least in size, negated
    first_centers: Floats


def find_approaches(space: Space, reaches: Floats) -> Approaches:
    """Those that are no wider than the lesser reach of their bodies."""
    forms = np.einsum("nak,nk,nbk->nab", space.rotations, space.semi_axes**2, space.rotations)
    parts = [_between_bodies(space, forms, reaches), *_at_wall(space, forms)]
    found = Approaches(*map(np.concatenate, zip(*parts, strict=True)))
    limits = np.append(np.inf, reaches)
    kept = found.widths <= np.minimum(limits[found.first], limits[found.second])
    return Approaches(*(part[kept] for part in found))


def _support(forms: Floats, normals: Floats) -> tuple[Floats, Floats, Floats]:
    """How far each reaches, the point that does, and the tensor of its radii of curvature there."""
    pushed = np.einsum("nab,nb->na", forms, normals)
    heights = np.sqrt((pushed * normals).sum(axis=1))
    points = pushed / heights[:, None]
    return heights, points, (forms - _outer(points)) / heights[:, None, None]


def _outer(vectors: Floats) -> Floats:
    return np.asarray(vectors[:, :, None] * vectors[:, None])


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _sharpest(radii: Floats) -> Floats:
    return np.asarray(1 / np.linalg.eigvalsh(radii)[:, 1])


def _between_bodies(space: Space, forms: Floats, reaches: Floats) -> Approaches:
    body, centers = space.copies(reaches.max(initial=0))
    outer = space.outer_radii
    second, copy = pairs_within(space.centers, outer + reaches, centers, outer[body])
    apart = space.centers[second] - centers[copy]
    # Of a body's two opposite images, one stands for the gap.
    is_kept = (body[copy] < second) | ((body[copy] == second) & (apart @ [1, np.pi, np.e] > 0))
    second, copy, apart = second[is_kept], copy[is_kept], apart[is_kept]
    first, normals = body[copy], _unit(apart + 1e-100)
    for _ in range(_NEWTON_STEPS):
        (a, from_first, of_first), (b, to_second, of_second) = (
            _support(forms[own], normals) for own in (first, second)
        )
        widths = (apart * normals).sum(axis=1) - a - b
        slopes = apart - from_first - to_second - widths[:, None] * normals
        if (np.abs(slopes).max(axis=1) <= 1e-10 * (a + b)).all():
            break
        bending = of_first + of_second + np.abs(widths)[:, None, None] * np.eye(3)
        bending += (a + b)[:, None, None] * _outer(normals)
        turns = np.linalg.solve(bending, slopes[..., None])[..., 0]
        sizes = np.linalg.norm(turns, axis=1, keepdims=True)
        normals = _unit(normals + turns / np.maximum(1, sizes / _LONGEST_TURN))
    curvatures = np.column_stack([_sharpest(of_first), _sharpest(of_second)])
    points = space.centers[second] - to_second
    return Approaches(
        first + 1, second + 1, 0 * first, widths, points, normals, curvatures, centers[copy]
    )


def _at_wall(space: Space, forms: Floats) -> list[Approaches]:
    bodies, kind, found = np.arange(len(forms)), space.wall.kind, []

    def facing(side: int, which: Ints, outwards: Floats, distance: float, bend: float) -> None:
        heights, points, radii = _support(forms[which], outwards)
        centers = space.centers[which]
        widths = distance - heights - (centers * outwards).sum(axis=1)
        curvatures = np.column_stack([np.full(len(which), bend), _sharpest(radii)])
        known = widths, centers + points, -outwards, curvatures, 0 * centers
        found.append(Approaches(0 * which, which + 1, np.full_like(which, side), *known))

    for side in range({"box": 6, "cylinder": 2}.get(kind, 0)):
        if not space.cell.axes[axis := side // 2]:
            outwards = np.tile(np.eye(3)[axis] * (2 * (side % 2) - 1), (len(bodies), 1))
            facing(side, bodies, outwards, space.half[axis], 0.0)
    if kind != "box":
        across = np.array([kind == "sphere", 1, 1])
        facing(
            2 * (kind == "cylinder"), *_farthest(space, forms, across), space.half[1], -across[0]
        )
    return found


def _farthest(space: Space, forms: Floats, across: Ints) -> tuple[Ints, Floats]:
    """The directions in which bodies reach farthest from the wall's centre or axis. Each of a
    body's ends may have one."""
    if not len(forms):
        return np.empty(0, np.int64), np.empty((0, 3))
    longest = np.linalg.eigh(forms * np.outer(across, across))[1][:, :, -1]
    is_round = np.ptp(space.semi_axes, axis=1) == 0
    longest[is_round] = _unit((space.centers[is_round] + [0, 1e-100, 0]) * across)
    which = np.tile(np.arange(len(forms)), 2)
    ways = np.vstack([longest, np.where(is_round[:, None], longest, -longest)])
    for _ in range(_POWER_STEPS):
        before, ways = (
            ways,
            _unit((space.centers[which] + _support(forms[which], ways)[1]) * across),
        )
        if np.abs(ways - before).max() < 1e-9:
            break
    one, other = np.split(ways, 2)
    is_kept = np.append(np.ones(len(one), bool), (one * other).sum(axis=1) < _ALIKE)
    return which[is_kept], ways[is_kept]
