"""Where the flow, continued into the solids, is singular: at the centres of spheres, on the focal
curves of ellipsoids, and at the two limit points of each near contact."""

import numpy as np
from scipy.spatial import KDTree

from stokesgmls._compiled import Floats, Ints
from stokesgmls._geometry.solids.approaches import Approaches, find_approaches
from stokesgmls._geometry.solids.space import Space

_CLOSE = 0.02  # radii
_STIFF = 0.04  # radii: a cloud that corrects a finer one must resolve narrower gaps
_NEAR = 0.8  # of the smaller radius: across a wider gap, the limit points are close to the centres
_BEADS = 0.8  # their distance along a focal curve, over their depth
_TRAIL, _TRAIL_END = 0.22, 0.6  # of a target's distance from the pole; and of the line
_SAMPLES = 2048
_CONFORMING = 0.05  # the least relative curvature, as a share of the body's
_ROUND = 0.3  # of its least semi-axis: an ellipsoid with nearer foci has one pole


class Poles:
    """With their periodic images. Behind a limit point, the flow is singular all along a line;
    `trails` reach to its other end. The `essential` ones lack those of all but stiff contacts."""

    def __init__(self, space: Space) -> None:
        found = find_approaches(space, _NEAR * space.radii)
        gaps = found.widths / space.radii[found.second - 1]
        self.are_close = bool((gaps < _CLOSE).any())
        places, trails = _find_poles(space, found)
        margin = 1.5 * space.half.min() + space.outer_radii.max(initial=0)
        rows, self.places = space.cell.images(space.cell.wrapped(places), margin)
        self._trails, self.tree = trails[rows], KDTree(self.places)
        is_essential = np.append(np.ones(len(places) - 2 * len(gaps), bool), [gaps < _STIFF] * 2)
        self.essential = self.places[is_essential[rows]]

    def near(self, targets: Floats, reaches: Floats) -> tuple[Ints, Ints, Floats]:
        """How many poles each target has, how many more trail the nearest two, and their places."""
        distances, chosen = self.tree.query(targets, range(1, reaches.shape[1] + 1))
        is_near = distances < reaches
        places = np.vstack([self.places, np.zeros(3)])[chosen]
        trails = np.vstack([self._trails, np.zeros(3)])[chosen[:, :2]]
        lengths = np.linalg.norm(trails, axis=2)
        is_trailed = is_near[:, :2] & (lengths > 0)
        shares = np.minimum(
            _TRAIL * distances[:, :2] / np.where(is_trailed, lengths, 1), _TRAIL_END
        )
        places = np.hstack([places, places[:, :2] + shares[..., None] * trails])
        order = np.argsort(~np.hstack([is_near, is_trailed]), axis=1, kind="stable")
        places = np.take_along_axis(places, order[..., None], axis=1)
        return is_near.sum(axis=1), is_trailed.sum(axis=1), places


def _find_poles(space: Space, found: Approaches) -> tuple[Floats, Floats]:
    gap, (first, second) = found.widths, found.curvatures.T
    # The two points that are each other's inverse in both osculating spheres. In this form a plane
    # needs no case of its own, and a thin gap loses no digits.
    total = np.maximum(first + second + gap * first * second, _CONFORMING * second)
    before = gap * second * (1 + gap * first / 2) / total  # from the second to the radical plane
    reach = np.sqrt(before * (before + 2 / second))
    planes = found.points - before[:, None] * found.normals
    limits = [planes + sign * reach[:, None] * found.normals for sign in (1, -1)]
    depths = np.maximum(1 / second + before - reach, 0.1 / second)[:, None] * found.normals
    cores = np.concatenate(_cores(space))
    return np.concatenate([cores, *limits]), np.concatenate([0 * cores, depths, -depths])


def _cores(space: Space) -> list[Floats]:
    ordered = np.sort(space.semi_axes, axis=1)
    is_round = ordered[:, 2] ** 2 - ordered[:, 0] ** 2 <= (_ROUND * ordered[:, 0]) ** 2
    found = [space.centers[is_round]]
    for semi_axes in np.unique(space.semi_axes[~is_round], axis=0):
        alike = (space.semi_axes == semi_axes).all(axis=1)
        beads = _beads(semi_axes) @ space.rotations[alike].swapaxes(1, 2)
        found.append((space.centers[alike, None] + beads).reshape(-1, 3))
    return found


def _beads(semi_axes: Floats) -> Floats:
    """Along the focal ellipse, in the body's own frame. That of a prolate body is a segment."""
    order = np.argsort(-semi_axes)
    a, b, c = semi_axes[order]
    turns = np.linspace(0, np.pi / 2, _SAMPLES)
    foci = np.sqrt([a * a - c * c, b * b - c * c])
    foci[1] *= foci[1] > _ROUND * c
    quarter = foci * np.column_stack([np.cos(turns), np.sin(turns)])
    depths = c * np.sqrt(1 - ((quarter / [a, b]) ** 2).sum(axis=1))
    steps = np.linalg.norm(np.diff(quarter, axis=0), axis=1) / (_BEADS * depths[1:])
    done = np.append(0, np.cumsum(steps))
    chosen = np.interp(np.linspace(0, done[-1], int(np.ceil(done[-1])) + 1), done, turns)
    quarter = np.column_stack([np.cos(chosen), np.sin(chosen), 0 * chosen]).round(12) * [*foci, 0]
    whole = [quarter * [x, y, 1] + 0.0 for x in (1, -1) for y in (1, -1)]
    return np.asarray(np.unique(np.concatenate(whole), axis=0)[:, np.argsort(order)])
