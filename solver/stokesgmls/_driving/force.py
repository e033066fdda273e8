"""The body force that is left to drive the flow, as a cloud of any spacing should see it."""

from typing import NamedTuple

import numpy as np

from stokesgmls._case.enclosure import SWITCHES_ONLY
from stokesgmls._case.model import Case
from stokesgmls._case.survey import Boxes, Samples, Source, survey
from stokesgmls._compiled import Flags, Floats, Records
from stokesgmls._driving.fluid import boxes_around, in_fluid, over, survey_fluid, tiles, window_of
from stokesgmls._driving.gradients import Split, Term, force_of, split_force
from stokesgmls._driving.layers import without_layers
from stokesgmls._driving.potential import EPSILON, pressure_loads
from stokesgmls._geometry.scene import Scene

_CONCENTRATED = 0.02  # of a term's whole force: the most that may hide in a starting cell
_NEGLIGIBLE = 1e-7  # and what may hide in any cell
_SLOPE_STEP = 0.01  # of a cell
_BLOCK = 128  # cells at a time, each of which may take thousands of samples


class _Rough(NamedTuple):
    term: Term
    source: Source
    mass: float
    peak: float


class Seen(NamedTuple):
    """Along some nodes: values, and the squares of what those leave out, as velocities."""

    values: Floats
    unresolved: Floats


class BodyForce:
    """In the solver's units. `cell` is the width and height of a cell over its spacing."""

    def __init__(self, case: Case, scene: Scene, t: float, spacing: float, cell: Floats) -> None:
        self._scene, self._t, self._cell = scene, t, cell
        self._unit = case.fluid.viscosity / (case.fluid.density * scene.length**2)
        moment = t if any(formula.uses("t") for formula in case.body_force) else 0.0
        across = int(np.ceil(2 / spacing - 1e-9))
        window, periodic = window_of(scene), scene.periods.axes
        self._split = split = split_force(case.body_force, window, across, moment, periodic)
        sources, found = self._survey(split)
        if (
            found
            and not scene.periods
            and (layered := without_layers(split, scene, t, found)) is not split
        ):
            self._split = layered
            sources, found = self._survey(layered)
        self._rough = [
            _Rough(term, source, samples.mass + samples.doubt.sum(), peak)
            for term, source, samples in zip(self._split.rough, sources, found, strict=True)
            if (peak := np.abs(samples.values).max()) or samples.doubt.any()
        ]
        self.gravity = self._split.uniform / self._unit
        self.round_off = self._split.round_off / self._unit
        self.is_rough = bool(self._rough)
        self.drives = self.is_rough or bool(self._split.smooth)

    def _survey(self, split: Split) -> tuple[list[Source], list[Samples]]:
        sources = [in_fluid(term.formula, self._scene, self._t) for term in split.rough]
        return sources, [survey_fluid(source, self._scene) for source in sources]

    def pressure(self, points: Floats) -> Floats:
        """That which balances all that was taken off."""
        places = self._scene.to_user(points)
        potential = sum(phi(places) for phi in self._split.potentials)
        return np.asarray(
            points[:, :2] @ self.gravity + potential / self._unit / self._scene.length
        )

    def buoyancy(self) -> tuple[Floats, Floats]:
        """The loads of that pressure on the boundaries, and the round-off of the forces.

        Its uniform part counts from each boundary's centre.
        """
        scene, (arm, normal) = self._scene, self._scene.rule
        force = -(arm.real * self.gravity[0] + arm.imag * self.gravity[1]) * normal
        parts = force.real, force.imag, (arm.conj() * force).imag
        loads = np.zeros((len(scene.radii), 3))
        np.add.at(loads, scene.walls.boundary, np.sum(parts, axis=2).T)
        has_edges = np.array([0, *(bool(shape.vertices) for shape in scene.shapes)])
        # A polygon's arms are differences of coordinates.
        noise = 8 * EPSILON * np.abs(self.gravity).sum() * scene.radii * (scene.radii + has_edges)
        if self._split.potentials:
            more, its_noise = pressure_loads(self._split.potentials, scene)
            loads += more / (self._unit * scene.length)
            noise += its_noise / (self._unit * scene.length)
        return loads, noise

    def at(self, points: Floats, checked: bool = False) -> Floats:
        places, split = self._in_cell(points), self._split
        force = force_of([*split.smooth, *split.rough], places, self._t, checked)
        return (force - split.fitted.gradient(places) if split.fitted else force) / self._unit

    def seen_by(self, nodes: Records) -> Seen:
        """Where a term is too rough for a node's cell, the node has its mean over that cell. So a
        patch far below the spacing still pushes with its whole force."""
        force, unresolved = self.at(_points(nodes), checked=True), np.zeros(len(nodes))
        # A boundary node also answers for the cells beside it that have no node.
        cells = self._cells(nodes, 1.0 + nodes["is_arc"])
        for term, source, mass, _ in self._rough:
            unsure = np.flatnonzero(source.hidden(cells) * cells.volume > _NEGLIGIBLE * mass)
            for rows in (unsure[start : start + _BLOCK] for start in range(0, len(unsure), _BLOCK)):
                wild = cells.take(rows)._replace(owner=np.arange(len(rows)))
                found = survey(source, wild, 1 / 200, 64, negligible=_NEGLIGIBLE * mass)
                area, first = found.sums(
                    np.column_stack([np.ones(len(found.values)), found.values])
                ).T
                mean = first / np.maximum(area, 1e-300)
                scatter = found.sums(np.abs(found.values - mean[found.owner, None]))[:, 0]
                own = force_of([term], (wild.low + wild.high) / 2, self._t)[:, term.axis]
                force[rows, term.axis] += (area > 0) * (mean - np.nan_to_num(own)) / self._unit
                unit = self._unit * self._scene.length**2
                unresolved[rows] += ((scatter + found.doubt) / unit) ** 2
        return Seen(force, unresolved)

    def seams(self, nodes: Records) -> Floats:
        """What `seen_by` lacks of the whole force, along the nodes.

        A smooth cell's value differs from its mean by h²∇²f/24. Those differences add up to a flux
        through the faces of the rough cells, and that is given to them.
        """
        lacking, cells = np.zeros((len(nodes), 2)), self._cells(nodes, 1.0)
        is_whole = ~nodes["is_arc"] & (nodes["clearance"] > nodes["spacing"])
        for term, source, mass, _ in self._rough:
            least = _NEGLIGIBLE * mass / cells.volume
            rows = np.flatnonzero(is_whole & (source.hidden(cells) > least))
            own = cells.take(rows)
            for way in (*np.eye(2), *-np.eye(2)) if len(rows) else ():
                middle, step = (own.low + own.high) / 2, way * (own.high - own.low)
                beside = own._replace(low=own.low + step, high=own.high + step)
                at_face, behind = (
                    force_of([term], middle + share * step, self._t)[:, term.axis]
                    for share in (0.5 + _SLOPE_STEP, 0.5 + 2 * _SLOPE_STEP)
                )
                flux = np.nan_to_num(at_face - behind) / (24 * _SLOPE_STEP * self._unit)
                lacking[rows, term.axis] += (source.hidden(beside) <= least[rows]) * flux
        return lacking

    def load_on(self, region: Scene, centre: Floats, tolerance: float) -> Floats:
        """Its integral over the fluid of some part of the scene, its torque about a point, and both
        parts of ∫ z f about that."""
        scene = self._scene

        def hidden(boxes: Boxes) -> Floats:
            middle, reach = (boxes.low + boxes.high) / 2, np.hypot(*(boxes.high - boxes.low).T) / 2
            is_cut, found = ~region.is_wet(middle, -reach), np.zeros(len(middle))
            for _, formula in (*self._split.smooth, *self._split.rough):
                found += over(formula, boxes, self._t).hidden / self._unit
            size = np.nan_to_num(np.abs(self.at((middle - scene.origin) / scene.length))).sum(
                axis=1
            )
            return np.asarray(region.is_wet(middle, reach) * (found + is_cut * size))

        def values(places: Floats) -> Floats:
            force = self.at((places - scene.origin) / scene.length)
            return np.where(region.is_wet(places)[:, None], force, np.nan)

        boxes = tiles(window_of(region), 15)
        found = survey(Source(hidden, values), boxes, 5e-3 * tolerance, 2**12, order=3)
        (x, y), (u, v) = ((found.points - scene.origin) / scene.length - centre).T, found.values.T
        return (
            np.array([u, v, x * v - y * u, x * u - y * v, x * v + y * u])
            @ found.weights
            / scene.length**2
        )

    def switches_near(self, nodes: Records, spacings: float) -> Flags:
        switches = np.zeros(len(nodes), dtype=bool)
        for rough in self._rough:
            cells = self._cells(nodes, 2.01 * spacings)
            switches |= over(rough.term.formula, cells, self._t, SWITCHES_ONLY).hidden > 0
        return switches

    def too_coarse(self, sites: Records) -> Flags:
        coarse = np.zeros(len(sites), dtype=bool)
        for _, source, mass, peak in self._rough:
            cells = self._cells(sites, 1.0)
            rows = np.flatnonzero(~sites["is_arc"] & (peak * cells.volume > _CONCENTRATED * mass))
            if len(rows):
                cells = cells.take(rows)
                coarse[rows] |= source.hidden(cells) * cells.volume > _CONCENTRATED * mass
        return coarse

    def _cells(self, sites: Records, widths: Floats | float) -> Boxes:
        half = np.outer(widths * sites["spacing"], self._cell * self._scene.length / 2)
        return boxes_around(self._in_cell(_points(sites)), half)

    def _in_cell(self, points: Floats) -> Floats:
        return self._scene.to_user(self._scene.periods.wrapped(points))


def _points(sites: Records) -> Floats:
    return np.column_stack([sites["x"], sites["y"]])
