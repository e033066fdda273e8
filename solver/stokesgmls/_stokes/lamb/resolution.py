"""How fine the first cloud is, and how the later and the coarser ones follow from it."""

from dataclasses import replace

import numpy as np

from stokesgmls._cloud.octree.cloud import SpaceCloud
from stokesgmls._cloud.octree.sites import PATCH_SHARE
from stokesgmls._cloud.octree.sizes import Sizes
from stokesgmls._compiled import Flags, Floats
from stokesgmls._stokes.lamb.poles import Poles
from stokesgmls._stokes.lamb.problem import SpaceProblem

# The largest spacing over the distance to a pole: above it, fits can be unstable. It falls only
# slowly below a tolerance of `_SERVED`, since a first level that fails tells how fine to go; and
# twice as fast in a crowd, where such a level is dear.
_COARSEST, _SERVED, _POWER = 0.37, 1e-2, 0.075
_CAUTION = 0.2  # the power with which an error falls, inverted
_ACROSS = 0.8  # the widest spacing over that factor, in the domain's least half-widths
_CROWD = 4  # bodies, which have more poles than a fit takes
# Their voids' spacing over their distance, at the tolerance `_SERVED` and a volume fraction of 0.3;
# the powers of those two; and its share between walls, where fits are one-sided.
_IN_VOIDS, _OF_TOLERANCE, _OF_FRACTION, _IF_WALLED = 0.16, 0.32, -0.2, 0.78
_BESIDE_A_BODY = 1.1  # its least semi-axes from its pole
_FORCED_SPLIT = 0.66  # of a site's spacing
_SAMPLES, _SAMPLES_IN_FLUID = 97, 41  # of what drives the flow, along each side
_WAVE = 1.1  # the spacing over that factor, in the lengths over which that bends
_FAINT = 0.02  # of its range: a lesser second difference needs no finer cloud


def first_sizes(problem: SpaceProblem, poles: Poles) -> Sizes:
    power = _POWER * (1 + is_crowded(problem))
    factor = _COARSEST * min(problem.tolerance / _SERVED, 1) ** power * problem.caution**_CAUTION
    widest, given = _ACROSS * factor * problem.half.min(), problem.case.discretization.spacing
    if given:
        widest = min(given / problem.length, _ACROSS * _COARSEST * problem.half.min())
    elif len(problem.radii):
        # Cells only halve, so this lets those beside most bodies be just as small as they need be.
        beside = _BESIDE_A_BODY * factor * np.median(problem.semi_axes.min(axis=1))
        widest = min(beside * 2 ** max(np.floor(np.log2(1.3 * widest / beside)), 0), 1.3 * widest)
        if (in_voids := _spacing_in_voids(problem)) < widest:
            widest = min(beside * 2 ** max(np.floor(np.log2(in_voids / beside)), 0), in_voids)
    spots = _features(problem)
    spots[:, 3] *= _WAVE * factor
    return Sizes(widest, factor, poles.places, _thinned(problem, spots[spots[:, 3] < widest]))


def is_crowded(problem: SpaceProblem) -> bool:
    """A fit then has poles nearby that it leaves to its polynomials, and errs in every void."""
    return bool(_spacing_in_voids(problem) < _ACROSS * _COARSEST * problem.half.min())


def _spacing_in_voids(problem: SpaceProblem) -> float:
    if (count := len(problem.radii)) < _CROWD:
        return np.inf
    volume = problem.fluid_volume + problem.volumes.sum()
    share = _IN_VOIDS * (problem.tolerance * problem.caution / _SERVED) ** _OF_TOLERANCE
    share *= (problem.volumes.sum() / volume / 0.3) ** _OF_FRACTION
    return float(share * np.cbrt(volume / count) * (1 if problem.cell.axes.all() else _IF_WALLED))


def with_spots(problem: SpaceProblem, cloud: SpaceCloud, marked: Flags) -> Sizes:
    """Collective. Those at which the marked nodes are split."""
    nodes = cloud.nodes[marked]
    wanted = _FORCED_SPLIT * nodes["spacing"] / np.where(nodes["face"] < 0, 1, PATCH_SHARE)
    own = _thinned(problem, np.column_stack([nodes["position"], wanted]), with_images=False)
    spots = _thinned(problem, np.concatenate(cloud.comm.allgather(own)))
    return replace(cloud.sizes, spots=np.vstack([cloud.sizes.spots, spots]))


def _thinned(problem: SpaceProblem, spots: Floats, with_images: bool = True) -> Floats:
    """One for all those of a size within a cell of that size."""
    sizes = 2 ** (np.floor(4 * np.log2(spots[:, 3:]) + 1e-6) / 4)
    places = sizes * np.rint(problem.cell.wrapped(spots[:, :3]) / sizes + 1e-6)
    spots = np.unique(np.hstack([places, sizes]), axis=0)
    if not with_images:
        return spots
    rows, places = problem.cell.images(
        spots[:, :3], problem.half.min() + problem.outer_radii.max(initial=0)
    )
    return np.column_stack([places, spots[rows, 3]])


def _features(problem: SpaceProblem) -> Floats:
    """Rows (x, y, z, length) where a given velocity, pressure or force bends sharply."""
    found, faces, case = [np.empty((0, 4))], problem.faces, problem.case
    a, b = (2 * np.indices((_SAMPLES,) * 2) + 1) / _SAMPLES - 1
    varies = [any(f.uses("x", "y", "z") for f in own) for own in case.domain.velocities]
    varies = [own or kind == "pressure" for own, kind in zip(varies, problem.kinds, strict=True)]
    varies += [body.has_surface_flow for body in case.bodies] + [False] * 3
    for face in np.flatnonzero(np.take(varies, faces.groups)).reshape(-1, 1):
        stride = 1 if faces.groups[face] < problem.sides else 4
        own = a[::stride, ::stride], b[::stride, ::stride]
        points, along, across = faces.with_tangents(face, *(part.reshape(1, -1) for part in own))
        normals = faces.signs[face] * np.cross(along, across)
        normals /= np.linalg.norm(normals, axis=2, keepdims=True)
        values = problem.driven_velocity(faces.groups[face], points, normals)
        if problem.kind_of(faces.groups[face]) == "pressure":
            values = problem.given_pressure(faces.groups[face], points)
        found += _bends(points.reshape(*own[0].shape, 3), values.reshape(*own[0].shape, -1))
    if problem.is_forced:
        shares = (2 * np.indices((_SAMPLES_IN_FLUID,) * 3).T + 1) / _SAMPLES_IN_FLUID - 1
        points = (shares * problem.half).reshape(-1, 3)
        is_wet, values = problem.clearance(points, np.full(len(points), 1e-9)) > 0, np.nan * points
        values[is_wet] = problem.force(points[is_wet])
        found += _bends(points.reshape(shares.shape), values.reshape(shares.shape))
    return np.concatenate(found)


def _bends(points: Floats, values: Floats) -> list[Floats]:
    """On a grid. The length is that of a sine which has the values' range and curvature."""
    flat = values.reshape(-1, values.shape[-1])
    amplitude = np.nan_to_num(np.fmax.reduce(flat) - np.fmin.reduce(flat)).max() / 2
    found = []
    for axis in (
        range(points.ndim - 1) if amplitude > 1e-9 * np.nan_to_num(np.abs(flat)).max() else ()
    ):
        own, changes = np.moveaxis(points, axis, 0), np.moveaxis(np.diff(values, 2, axis), axis, 0)
        bending = np.abs(changes).max(axis=-1) / amplitude
        is_sharp, steps = bending > _FAINT, np.linalg.norm(own[2:] - own[:-2], axis=-1) / 2
        lengths = steps[is_sharp] * np.maximum(bending[is_sharp] ** -0.5, 2)
        found.append(np.column_stack([own[1:-1][is_sharp], 2 * lengths]))
    return found
