"""Seeded random packings.

Bodies are dropped at random places, then grown and pushed apart until none comes too near another.
Each is a rigid set of discs, and L-BFGS minimises the sum of the discs' squared overlaps.
Random moves then bring the gaps near to those of a fluid of hard bodies.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

from stokesgmls._compiled import Floats
from stokesgmls._geometry.clearance import clearance, index_shapes
from stokesgmls._geometry.cover import covering_discs
from stokesgmls._geometry.gaps import find_gaps
from stokesgmls._geometry.periods import Periods
from stokesgmls._geometry.shape import Shape, area, outer_radius

_MARGIN = 0.08  # how far a body's discs reach beyond it, as a share of its thickness
_SPARE = 0.004  # the share of that thickness by which bodies are pushed farther than they must be
_GROWTH = (0.4, 0.7, 0.9, 1.0)
_ROUNDS = 12
_SHAKES = 60
_HOPELESS = 0.05  # a root mean square overlap, in thicknesses, that no new places will mend
_DENSEST = 0.95


class Jammed(Exception):
    """No places were found for all the bodies."""


@dataclass(frozen=True)
class Batch:
    shape: Shape
    count: int
    seed: int
    min_gap: float
    turns: bool  # whether each body's angle is drawn too
    region: Shape | None = None  # within which the bodies lie


def pack(wall: Shape, standing: Sequence[Shape], batches: Sequence[Batch]) -> list[list[Shape]]:
    """Places each batch's bodies, at least its `min_gap` from the wall and from any other body."""
    room = area(wall) - math.fsum(map(area, standing))
    if math.fsum(batch.count * area(batch.shape) for batch in batches) > _DENSEST * room:
        raise Jammed
    if not any(batch.count for batch in batches):
        return [[] for _ in batches]
    crowd = _Crowd(wall, standing, [batch for batch in batches if batch.count])
    state = crowd.scatter()
    for scale in _GROWTH:
        state = crowd.relax(state, scale)
    for _ in range(_ROUNDS):
        strain = crowd.strain(state, 1.0)[0]
        if strain.max() < _SPARE**2:
            state = crowd.shake(state)
            shapes = crowd.shapes(state)
            if not (strain := crowd.too_near(shapes)).any():
                ends = np.cumsum([batch.count for batch in batches])
                return [shapes[end - b.count : end] for b, end in zip(batches, ends, strict=True)]
        if len(strain) > 50 and np.quantile(strain, 0.25) > _HOPELESS**2:
            break
        state = crowd.relax(crowd.move_worst(state, strain), 1.0)
    raise Jammed


class _Crowd:
    """The bodies to place. Lengths are in units of their least thickness, about the wall's centre.

    A state has one row a body: x, y, and its angle times its outer radius.
    """

    def __init__(self, wall: Shape, standing: Sequence[Shape], batches: Sequence[Batch]) -> None:
        self.wall, self.standing, self.batches = wall, list(standing), batches
        thickness = [area(b.shape) / (math.pi * outer_radius(b.shape)) for b in batches]
        self.unit, self.origin = min(thickness), complex(*wall.center)
        self.walls, self.periods = index_shapes(wall, standing), Periods.of(wall)
        self.batch = np.repeat(np.arange(len(batches)), [batch.count for batch in batches])
        covers = [
            covering_discs(batch.shape, _MARGIN * size) / self.unit
            for batch, size in zip(batches, thickness, strict=True)
        ]
        discs = np.concatenate(
            [np.tile(c, (b.count, 1)) for c, b in zip(covers, batches, strict=True)]
        )
        self.body = np.repeat(
            np.arange(len(self.batch)), np.take(list(map(len, covers)), self.batch)
        )
        self.offset, self.radius = discs[:, 0] + 1j * discs[:, 1], discs[:, 2]
        self.gap = np.take([b.min_gap / self.unit + _SPARE for b in batches], self.batch[self.body])
        self.arm = np.take([outer_radius(b.shape) / self.unit for b in batches], self.batch)
        regions = dict.fromkeys(batch.region for batch in batches if batch.region)
        self.regions = [index_shapes(region, []) for region in regions]
        numbers = [[*regions, None].index(batch.region) for batch in batches]
        self.region = np.take(numbers, self.batch)  # past the last, for a body that has none
        self.turns = np.take([batch.turns for batch in batches], self.batch)
        self.random = np.random.default_rng([batch.seed for batch in batches])
        self.listed_at = np.full(len(discs), np.inf + 0j)
        self.pairs, self.near_wall = np.empty((2, 0), int), np.empty(0, int)
        self.shifts = np.empty(0, complex)  # of each pair's second disc, to its periodic image

    def scatter(self) -> Floats:
        angles = np.take([batch.shape.angle for batch in self.batches], self.batch)
        angles = np.where(self.turns, self.random.uniform(-math.pi, math.pi, len(angles)), angles)
        places = self._places_for(self.region)
        return np.column_stack([places.real, places.imag, angles * self.arm])

    def relax(self, state: Floats, scale: float) -> Floats:
        def energy(flat: Floats) -> tuple[float, Floats]:
            strain, gradient = self.strain(flat.reshape(-1, 3), scale)
            # Nothing is gained below this, and a gradient of zero ends the search.
            return float(strain.sum()), gradient.ravel() * (strain.max() > (_SPARE / 4) ** 2)

        options = {"maxiter": 2000 if scale == 1 else 30, "ftol": 0, "gtol": 1e-7}
        history: list[float] = []

        def stop_if_stuck(intermediate_result: dict[str, float]) -> None:
            history.append(intermediate_result["fun"])
            if len(history) > 20 and history[-1] > 0.97 * history[-21]:
                raise StopIteration

        found = minimize(
            energy,
            state.ravel(),
            jac=True,
            method="L-BFGS-B",
            options=options,
            callback=stop_if_stuck,
        )
        return np.reshape(found.x, (-1, 3))

    def strain(self, state: Floats, scale: float) -> tuple[Floats, Floats]:
        """Each body's share of the squared overlaps, and the gradient of their sum."""
        arms = scale * self.offset * np.exp(1j * state[:, 2] / self.arm)[self.body]
        places = (state[:, 0] + 1j * state[:, 1])[self.body] + arms
        self._list_neighbours(places)
        (i, j), k = self.pairs, self.near_wall
        apart = places[i] - places[j] - self.shifts
        distance = np.maximum(np.abs(apart), 1e-300)
        wanted = self.radius[i] + self.radius[j] + np.maximum(self.gap[i], self.gap[j])
        depth = np.maximum(scale * wanted - distance, 0)
        push = depth * (apart / distance)
        room, normal = self._clearance(places[k])
        for number in range(len(self.regions)):
            own = np.flatnonzero(self.region[self.body] == number)
            within, inward = self._depth_in(number, places[own])
            k, normal = np.append(k, own), np.append(normal, inward)
            room = np.append(room, within + self.gap[own] - _SPARE)
        wall_depth = np.maximum(scale * (self.radius[k] + self.gap[k]) - room, 0)
        discs = np.concatenate([i, j, k])
        slope = -2 * np.concatenate([push, -push, wall_depth * normal])
        squares = np.concatenate([depth**2 / 2, depth**2 / 2, wall_depth**2])
        strain, along_x, along_y, turning = (
            np.bincount(self.body[discs], terms, len(state))
            for terms in (squares, slope.real, slope.imag, (arms[discs].conj() * slope).imag)
        )
        return strain.astype(float), np.column_stack(
            [along_x, along_y, turning * self.turns / self.arm]
        )

    def shake(self, state: Floats) -> Floats:
        """Random moves that add no overlap. They part pairs that were pushed only just apart."""
        step, freedoms = 0.1, np.column_stack([np.ones((len(state), 2)), self.turns])
        for _ in range(_SHAKES):
            moves = self.random.uniform(-step, step, state.shape) * freedoms
            moving = np.ones(len(state), bool)
            while (hit := moving & (self.strain(state + moves, 1.0)[0] > 0)).any():
                moves[hit], moving[hit] = 0, False
            state = state + moves
            step = min(step * (1.2 if moving.mean() > 0.35 else 0.8), 0.5)
        return state

    def move_worst(self, state: Floats, strain: Floats) -> Floats:
        """Takes the most squeezed bodies to the emptiest of many places."""
        count = min(1 + len(state) // 50, int(np.count_nonzero(strain)))
        worst, moved = np.argsort(-strain, kind="stable")[:count], state.copy()
        places = self._places_for(np.repeat(self.region[worst], 200))
        distance, nearest = KDTree(state[:, :2]).query(np.column_stack([places.real, places.imag]))
        room = np.minimum(distance - self.arm[nearest], self._clearance(places)[0])
        best = places[np.argmax(room.reshape(count, -1), axis=1) + 200 * np.arange(count)]
        moved[worst, 0], moved[worst, 1] = best.real, best.imag
        moved[worst, 2] += (self.turns * self.arm)[worst] * self.random.uniform(-3, 3, count)
        return moved

    def shapes(self, state: Floats) -> list[Shape]:
        centers = self._in_cell(state[:, 0] + 1j * state[:, 1])
        angles = np.angle(np.exp(1j * state[:, 2] / self.arm))
        shapes = []
        for index, at, angle in zip(
            self.batch.tolist(), centers.tolist(), angles.tolist(), strict=True
        ):
            shape, turns = self.batches[index].shape, self.batches[index].turns
            angle = angle if turns and shape.kind != "circle" else shape.angle
            shapes.append(replace(shape, center=(at.real, at.imag), angle=angle))
        return shapes

    def too_near(self, shapes: list[Shape]) -> Floats:
        """1 for each body whose true outline is nearer to another than it may be, else 0."""
        before = 1 + len(self.standing)
        wanted = [0.0] * before + [self.batches[index].min_gap for index in self.batch.tolist()]
        flags = np.zeros(len(wanted))
        for gap in find_gaps(self.wall, self.standing + shapes, max(wanted)):
            if gap.width <= 0 or gap.width < max(wanted[gap.first], wanted[gap.second]):
                flags[gap.second] = 1
        return flags[before:]

    def _list_neighbours(self, places: np.ndarray) -> None:
        """The lists hold until some disc has moved by half of the skin."""
        skin = self.radius.max()
        if np.abs(places - self.listed_at).max() < skin / 2:
            return
        self.listed_at, reach = places, self.radius + self.gap + skin / 2
        points = (self.origin + self.unit * places).view(float).reshape(-1, 2)
        homes = -self.periods.cells_of(points)
        discs, cells = self.periods.copies(points, 2 * self.unit * reach.max())
        inside, around = (
            np.column_stack([z.real, z.imag]) + self.periods.shifts(moves) / self.unit
            for z, moves in ((places, homes), (places[discs], cells))
        )
        tree = KDTree(around)
        # Each pair is found from its larger disc, so that a few large ones cost no more than that.
        classes, found = np.floor(np.log2(reach)), []
        for size in np.unique(classes):
            own = np.flatnonzero(classes == size)
            near = KDTree(inside[own]).sparse_distance_matrix(
                tree, 2 * reach[own].max(), output_type="ndarray"
            )
            i, j = own[near["i"]], discs[near["j"]]
            across, up = (cells[near["j"]] - homes[i]).T
            is_later = np.where(i == j, (up > 0) | ((up == 0) & (across > 0)), i < j)
            keep = (classes[j] < size) | ((classes[j] == size) & is_later)
            keep &= (self.body[i] != self.body[j]) | (across != 0) | (up != 0)
            found.append(np.stack([i, j, across, up])[:, keep & (near["v"] < reach[i] + reach[j])])
        self.pairs, apart = np.vsplit(np.hstack(found), 2)
        self.shifts = self.periods.shifts(apart.T) @ [1, 1j] / self.unit
        self.near_wall = np.flatnonzero(self._clearance(places)[0] < reach)

    def _clearance(self, places: np.ndarray) -> tuple[Floats, np.ndarray]:
        distance, normal = clearance(self.walls, self._in_cell(places), self.unit)
        return distance / self.unit, normal

    def _in_cell(self, places: np.ndarray) -> np.ndarray:
        """In the user's units."""
        points = (self.origin + self.unit * places).view(float).reshape(-1, 2)
        return self.periods.wrapped(points).view(complex).ravel()

    def _depth_in(self, region: int, places: np.ndarray) -> tuple[Floats, np.ndarray]:
        depth, normal = clearance(self.regions[region], self.origin + self.unit * places, self.unit)
        return depth / self.unit, normal

    def _places_for(self, regions: np.ndarray) -> np.ndarray:
        places = np.empty(len(regions), complex)
        for number, count in zip(*np.unique(regions, return_counts=True), strict=True):
            places[regions == number] = self._places_in_fluid(count, number)
        return places

    def _places_in_fluid(self, count: int, region: int) -> np.ndarray:
        box = self.periods.box if self.periods else self.walls.tree.boxes[0]
        is_confined = region < len(self.regions)
        low, high = (self.regions[region].tree.boxes[0] if is_confined else box).reshape(2, 2)
        kept = np.empty(0, complex)
        for _ in range(1000):
            drawn = self.random.uniform(low, high, (count + 1000, 2)).view(complex).ravel()
            drawn = (drawn - self.origin) / self.unit
            drawn = drawn[self._depth_in(region, drawn)[0] > 0] if is_confined else drawn
            kept = np.append(kept, drawn[self._clearance(drawn)[0] > 0])
            if len(kept) >= count:
                return kept[:count]
        raise Jammed
