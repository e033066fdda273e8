"""The velocity that is given on the boundaries, as a cloud of any spacing should see it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stokesgmls._case.enclosure import SWITCHES_ONLY
from stokesgmls._case.flux import excess_inflow
from stokesgmls._case.formula import Formula
from stokesgmls._case.model import Case
from stokesgmls._case.surface import MARGIN, Pair, Surface
from stokesgmls._case.survey import Boxes, boxes_between, find_switches, survey
from stokesgmls._case.terms import terms_of, total
from stokesgmls._compiled import Flags, Floats, Ints, Records
from stokesgmls._driving.fluid import SLACK, UNSEEN
from stokesgmls._driving.force import Seen
from stokesgmls._driving.frame import Frame, rigid_velocity
from stokesgmls._geometry.outline import END, START
from stokesgmls._geometry.scene import Scene

Flows = dict[Pair, list[int]]  # the bodies that have each surface flow

_NEGLIGIBLE = 1e-9  # of the rough terms' integral over their outline: what may hide on any arc
_MOST_SPANS = 4096


class _Rough(NamedTuple):
    """The terms of a surface's formulas that the starting spacing does not resolve."""

    surface: Surface
    usual: Floats  # their median, from which the next two count
    mass: float  # their integral along the outline
    peak: float
    switches: Floats  # places


class BoundaryFlow:
    """In the solver's units, as seen from the frame. `motions` are the boundaries' known ones."""

    def __init__(
        self, case: Case, scene: Scene, t: float, spacing: float, frame: Frame, motions: Floats
    ) -> None:
        self._scene, self._t, self._frame, self._motions = scene, t, frame, motions
        self._angles = np.array([0.0, *(shape.angle for shape in scene.shapes)])
        self.excess = excess_inflow(case, scene.shapes, t)
        surfaces = {Surface(case.domain.shape, frame.sides, True): [0]}
        self._flows: Flows = {}
        for k, (body, shape) in enumerate(zip(case.bodies, scene.shapes, strict=True), start=1):
            if not (body.normal_flow.is_zero and body.tangential_flow.is_zero):
                self._flows.setdefault((body.normal_flow, body.tangential_flow), []).append(k)
                surfaces.setdefault(Surface.of_body(body, shape), []).append(k)
        self.has_formulas = np.zeros(len(motions), dtype=bool)
        for surface, members in surfaces.items():
            self.has_formulas[members] = not surface.is_still
        self._rough = [
            (rough, members)
            for surface, members in surfaces.items()
            if (rough := _rough_part(surface, spacing * scene.length, t * surface.uses("t")))
        ]

    @property
    def rough_boundaries(self) -> list[int]:
        return [k for _, members in self._rough for k in members]

    def at(self, points: Floats, normals: Floats, pieces: Ints) -> Floats:
        """Everything but the rigid motion of the free bodies."""
        boundary = self._scene.walls.boundary[pieces]
        own = self.of_solids(boundary, points - self._scene.centers[boundary])
        return own + self._formulas_at(self._frame, self._flows, points, normals, pieces)

    def of_solids(self, boundary: Ints, arms: Floats) -> Floats:
        """The known part of the bodies' own velocities, at these offsets from their centres."""
        return rigid_velocity(self._motions[boundary], arms) - self._frame.sheared(arms)

    def _formulas_at(
        self, wall: Frame, flows: Flows, points: Floats, normals: Floats, pieces: Ints
    ) -> Floats:
        scene, t = self._scene, self._t
        boundary, velocity = scene.walls.boundary[pieces], np.zeros_like(points)
        on = boundary == 0
        velocity[on] = wall.wall_velocity(scene, points[on], pieces[on], t)
        for formulas, members in flows.items():
            on = np.isin(boundary, members)
            arms = points[on] - scene.centers[boundary[on]]
            x, y = scene.to_user(points[on] + scene.shifts[boundary[on]]).T
            theta = np.angle((arms @ [1, 1j]) * np.exp(-1j * self._angles[boundary[on]]))
            theta[theta < -np.pi + 1e-12] = np.pi
            out, along = (f(x=x, y=y, t=t, theta=theta) for f in formulas)
            tangents = normals[on, ::-1] * [-1, 1]
            velocity[on] = out[:, None] * normals[on] + along[:, None] * tangents
        return velocity

    def seen_by(self, arcs: Records, normals: Floats) -> Seen:
        """Where a term is too rough for an arc, the node has its mean over that arc. So an inlet
        far below the spacing still has its whole flux."""
        points = np.column_stack([arcs["x"], arcs["y"]])
        velocity, unresolved = self.at(points, normals, arcs["piece"]), np.zeros(len(arcs))
        for rough, rows, spans in self._wild(arcs, _NEGLIGIBLE):
            source = rough.surface.source(self._t, SLACK, rough.usual)
            negligible = _NEGLIGIBLE * rough.mass / rough.surface.lengths.max()
            found = survey(source, spans, 1e-5, 64, order=3, negligible=negligible)
            mean = found.sums(found.values) / spans.volume[:, None]
            scatter = found.sums((found.values - mean[found.owner]) ** 2).sum(axis=1)
            unresolved[rows] = scatter / spans.volume
            boundary = self._scene.walls.boundary[arcs["piece"][rows]]
            turn = (self._angles[boundary] - rough.surface.shape.angle) * (boundary > 0)
            mean = ((mean + rough.usual) @ [1, 1j] * np.exp(1j * turn)).view(float).reshape(-1, 2)
            velocity[rows] += mean - self._rough_at(rough, points[rows], normals[rows], arcs[rows])
        if self.excess:
            crossing = np.abs(self.inflow(velocity, points, normals, arcs["piece"]))
            velocity -= self.excess * normals * crossing[:, None]
        return Seen(velocity, unresolved)

    def too_coarse(self, sites: Records, share: float) -> Flags:
        """The arcs on which more than this share of an inlet or a patch could hide."""
        coarse = np.zeros(len(sites), dtype=bool)
        if self._rough:
            arcs = np.flatnonzero(sites["is_arc"])
            for _, rows, _ in self._wild(sites[arcs], share):
                coarse[arcs[rows]] = True
        return coarse

    def switches(self) -> tuple[Ints, Floats]:
        """The pieces on which a formula switches, and the shares of them at which it does."""
        pieces, shares = [np.empty(0, np.int64)], [np.empty(0)]
        outlines = self._scene.outlines
        for rough, members in self._rough:
            own = np.flatnonzero(np.isin(outlines.boundary, members) & ~outlines.is_image)
            along = (rough.switches - outlines.places[own, :1]) / np.diff(outlines.places[own])
            is_on = (along >= 0) & (along < 1)
            pieces.append(own[np.nonzero(is_on)[0]])
            shares.append(along[is_on])
        return np.concatenate(pieces), np.concatenate(shares)

    def _wild(self, arcs: Records, share: float) -> Iterator[tuple[_Rough, Ints, Boxes]]:
        walls, places = self._scene.walls, self._scene.outlines.places
        for rough, members in self._rough:
            lengths = arcs["spacing"] * self._scene.length
            is_long = rough.peak * lengths > share * rough.mass
            rows = np.flatnonzero(is_long & np.isin(walls.boundary[arcs["piece"]], members))
            if not len(rows):
                continue
            piece = arcs["piece"][rows]
            start, end = walls.pieces[piece][:, [START, END]].T
            ends = [
                ((arcs[name][rows] - start) / (end - start)).clip(MARGIN, 1 - MARGIN)
                for name in "ab"
            ]
            low, high = np.sort(
                places[piece, 0] + np.array(ends) * np.diff(places[piece]).T, axis=0
            )
            spans = boxes_between(low, high)
            hidden = rough.surface.bounds(spans, self._t, SLACK)[0]
            if (wild := hidden * lengths[rows] > share * rough.mass).any():
                yield rough, rows[wild], boxes_between(low[wild], high[wild])

    def _rough_at(self, rough: _Rough, points: Floats, normals: Floats, arcs: Records) -> Floats:
        """The rough terms exactly as `at` has them, even for a node that lies on a switch."""
        wall, flows = self._frame, {rough.surface.flows[0]: list(range(1, len(self._motions)))}
        if rough.surface.is_wall:
            wall, flows = Frame(rough.surface.flows, np.zeros(2), np.zeros(3)), {}
        return self._formulas_at(wall, flows, points, normals, arcs["piece"])

    def inflow(self, velocity: Floats, points: Floats, normals: Floats, pieces: Ints) -> Floats:
        """The speed at which a velocity of `at` passes through the boundaries into the fluid."""
        boundary = self._scene.walls.boundary[pieces]
        own = self.of_solids(boundary, points - self._scene.centers[boundary])
        own[boundary == 0] = -self._frame.velocity(points[boundary == 0])
        return np.asarray(((velocity - own) * normals).sum(axis=1))


@lru_cache(maxsize=256)
def _rough_part(surface: Surface, spacing: float, t: float) -> _Rough | None:
    if not surface.uses("x", "y", "theta"):
        return None
    least = 4 if len(surface.lengths) < 64 else 1
    spans = surface.spans(np.ceil(surface.lengths / spacing).clip(least, _MOST_SPANS).astype(int))
    if not surface.bounds(spans, t, SLACK)[0].any():
        return None

    def is_rough(term: Formula, side: int, axis: int) -> bool:
        flows = [[total([]), total([])] for _ in surface.flows]
        flows[side][axis] = term
        alone = replace(surface, flows=tuple((a, b) for a, b in flows))
        hidden, size = alone.bounds(spans, t, SLACK)
        return bool(hidden.any() and hidden.max() > UNSEEN * np.median(size[size > 0]))

    def rough_terms(side: int, axis: int) -> Formula:
        return total(f for f in terms_of(surface.flows[side][axis]) if is_rough(f, side, axis))

    sides = range(len(surface.flows))
    rough = replace(surface, flows=tuple((rough_terms(k, 0), rough_terms(k, 1)) for k in sides))
    usual = np.median(rough.source(t, SLACK).values((spans.low + spans.high) / 2), axis=0)
    found = survey(rough.source(t, SLACK, usual), spans, 1e-3, _MOST_SPANS, order=3)
    speeds = np.abs(found.values).sum(axis=1)
    if not (mass := found.weights * np.abs(rough.at(found.points[:, 0])[1]) @ speeds):
        return None
    far = math.hypot(*rough.shape.center) / np.median(rough.lengths)
    precision = max(1e-13, 4 * math.ulp(len(rough.lengths) + far))
    switches = find_switches(lambda part: rough.bounds(part, t, SWITCHES_ONLY)[0], spans, precision)
    return _Rough(rough, usual, mass, 2 * speeds.max(), switches)
