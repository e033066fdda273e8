"""Random places for solids. They are scattered and pushed apart, and then shaken, since that leaves
too many pairs at the least gap. Each keeps the orientation with which it was drawn."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from stokesgmls._compiled import Floats, Ints
from stokesgmls._geometry.packing import Batch, Jammed
from stokesgmls._geometry.shape import Shape
from stokesgmls._geometry.solids.approaches import find_approaches
from stokesgmls._geometry.solids.space import Space

_PUSHES, _OVERSHOOT, _MOMENTUM = 1500, 0.004, 0.8  # the second is in radii
_SHAKES, _SHAKEN, _ACCEPTED = 150, 0.4, 0.5


def pack_solids(
    wall: Shape, standing: Sequence[Shape], batches: Sequence[Batch]
) -> list[list[Shape]]:
    """Raises Jammed."""
    if not sum(batch.count for batch in batches):
        return [[] for _ in batches]
    packer = _Packer(wall, standing, batches)
    centers = packer.shake(packer.relax(packer.space.centers))
    places = packer.space.to_user(packer.space.cell.wrapped(centers)).tolist()
    moved = (
        replace(own, center=tuple(at)) for own, at in zip(packer.space.shapes, places, strict=True)
    )
    placed = islice(moved, len(standing), None)
    return [list(islice(placed, batch.count)) for batch in batches]


class _Packer:
    def __init__(self, wall: Shape, standing: Sequence[Shape], batches: Sequence[Batch]) -> None:
        self._random = np.random.default_rng([batch.seed for batch in batches])
        shapes, self._regions = list(standing), []
        for batch in batches:
            first, region = len(shapes), batch.region or wall
            turns = self._random.normal(size=(batch.count, 4))
            turns /= np.linalg.norm(turns, axis=1, keepdims=True)
            for at, turn in zip(
                self._scatter(region, batch.count).tolist(), turns.tolist(), strict=True
            ):
                own = tuple(turn) if batch.turns else batch.shape.orientation
                shapes.append(replace(batch.shape, center=tuple(at), orientation=own))
            if batch.region:
                self._regions.append((np.arange(first, len(shapes)), Space(region, shapes[first:])))
        self.space = Space(wall, shapes)
        self._moves = np.arange(len(shapes)) >= len(standing)
        gaps = [0.0] * len(standing) + [own.min_gap for own in batches for _ in range(own.count)]
        self._gaps = np.array(gaps) / self.space.length + 1e-6 * self.space.radii * self._moves
        if self.space.fluid_volume < 0.26 * self.space.volumes.sum():
            raise Jammed

    def relax(self, centers: Floats) -> Floats:
        drift = np.zeros_like(centers)
        for _ in range(_PUSHES):
            bodies, pushes = self._pushes(centers)
            if not len(bodies):
                return centers
            drift *= _MOMENTUM * np.isin(np.arange(len(centers)), bodies)[:, None]
            np.add.at(drift, bodies, pushes)
            centers = centers + drift
        raise Jammed

    def shake(self, centers: Floats) -> Floats:
        step = 0.2
        for _ in range(_SHAKES):
            is_moved = self._moves & (self._random.random(len(centers)) < _SHAKEN)
            moves = self._random.uniform(-step, step, centers.shape) * self.space.radii[:, None]
            tried = is_moved.sum()
            while is_moved[bodies := self._pushes(centers + moves * is_moved[:, None])[0]].any():
                is_moved[bodies] = False
            centers = centers + moves * is_moved[:, None]
            step = min(step * (1.1 if is_moved.sum() > _ACCEPTED * tried else 0.9), 1.0)
        return centers

    def _scatter(self, region: Shape, count: int) -> Floats:
        room = Space(region, [])
        points = self._random.uniform(-room.half, room.half, (3 * count + 60, 3))
        return room.to_user(points[room.to_sides(points).min(axis=1) > 0][:count])

    def _pushes(self, centers: Floats) -> tuple[Ints, Floats]:
        """The bodies that may move and are too near something, and how far each should go."""
        space, gaps = self.space, np.append(0, self._gaps)
        space.centers = space.cell.wrapped(centers)
        found = find_approaches(space, np.full(len(centers), gaps.max()))
        lacking = np.maximum(gaps[found.first], gaps[found.second]) - found.widths
        margins = _OVERSHOOT * space.radii[found.second - 1]
        pushes = ((lacking + margins) / 2)[:, None] * found.normals
        bodies, ways = [found.second[lacking > 0] - 1, found.first[lacking > 0] - 1], []
        ways += [pushes[lacking > 0], -pushes[lacking > 0]]
        for members, region in self._regions:
            region.centers = region.from_user(space.to_user(centers[members]))
            outside = find_approaches(region, np.zeros(len(members)))
            depths = _OVERSHOOT * region.radii[outside.second - 1] - outside.widths
            pushes = depths[:, None] * outside.normals * region.length / space.length
            bodies.append(members[outside.second[outside.first == 0] - 1])
            ways.append(pushes[outside.first == 0])
        which = np.concatenate(bodies)
        moves = np.append(self._moves, False)[which]
        return which[moves], np.concatenate(ways)[moves]
