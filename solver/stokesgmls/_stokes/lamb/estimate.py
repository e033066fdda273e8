"""The error of a solution in three dimensions, and where it comes from.

The poorer fits would leave a residual, whose solution is the poorer scheme's error in every motion,
load and velocity. The parts of such an error can cancel by luck, so the same is done with the
residual's sign scrambled from place to place.
"""

import math
from typing import Any

import numpy as np
from mpi4py import MPI

from stokesgmls._compiled import Floats, Ints, fast_kernel
from stokesgmls._linalg.operator import Vector
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.hierarchy import Levels
from stokesgmls._stokes.lamb.lines import FLOW, LOAD
from stokesgmls._stokes.lamb.system import SpaceSystem
from stokesgmls._stokes.scheme import VANISHING, Estimate

_TINY = 1e-95
_ROUGHLY = 1e-2  # the residual of a solve for an error
_EVEN, _STILLEST = 5.0, 1e-4  # the top speed over the mean that it serves; and its least share
_SAFETY = 2.0
# Scrambling breaks the symmetries by which both a result and its error vanish.
_VANISHING_IF_SCRAMBLED = 0.3
_UNSHEARED = 0.1  # of the flow's speed over the domain's size: a uniform stream counts as so much
_SCRAMBLE = np.array([7919.3, 6133.7, 4517.1])


def estimate(levels: Levels[SpaceSystem], x: Vector) -> Estimate:
    system = levels.finest
    problem, count, nodes = system.problem, system.count, system.cloud.nodes
    h, thinness = nodes["spacing"], system.stencils.thinness
    volumes = h**3 * np.where(nodes["face"] >= 0, 0.3 * thinness, 1.0)
    # In a sheared cell, errors count against the whole flow, as they do between moving walls.
    values = system.values(x)
    values[:, 0] += problem.shear * system.points[:, 1]
    shears, changes = _variations(system.columns, system.points, values)
    squares = (values[:count, :3] ** 2).sum(axis=1)
    volume, speed, strength = reduce_all(
        system.comm, [volumes.sum(), volumes @ squares, volumes @ shears**2]
    )
    speed = math.sqrt(speed / volume)
    # Where most of the fluid is all but still, a rough solve's own error would swamp its flow.
    fastest = math.sqrt(reduce_all(system.comm, squares.max(initial=_TINY), MPI.MAX))
    roughly = _ROUGHLY * min(max(_EVEN * speed / fastest, _STILLEST), 1)

    rows, gauges = system.doubts(x)
    rows -= system.residual(system.right_hand_side(), x).nodes
    signs = np.where(np.sin(nodes["position"] @ _SCRAMBLE / h.clip(1e-3)) < 0, -1.0, 1.0)
    found = []
    trials = (rows, gauges, VANISHING), (signs[:, None] * rows, 0 * gauges, _VANISHING_IF_SCRAMBLED)
    for own, read, vanishing in trials:
        scales = _Scales(system, x, shears, speed, vanishing)
        error = levels.solve_roughly(Vector(own, -system.in_border(read)), roughly)
        wrong = reduce_all(system.comm, volumes @ (error.nodes[:count, :3] ** 2).sum(axis=1))
        of_field = math.sqrt(wrong / volume) / max(speed, _TINY)
        found.append(
            [of_field, *scales.relative(error, read + system.gauged(error, is_change=True))]
        )
    field, of_bulk, of_bodies = _SAFETY * np.linalg.norm(found, axis=0)

    sources = np.abs(rows[:, 3]) / (system.stencils.scale * system.stencils.source_weights)
    forces = h * np.linalg.norm(rows[:, :3], axis=1)
    parts = forces * shears * h + sources * volumes * (shears + changes)
    if field > max(of_bodies, of_bulk):
        parts = forces * nodes["clearance"].clip(h) + sources * volumes
    return Estimate(max(field, of_bulk), of_bodies, parts, math.sqrt(strength), 0.0, speed)


class _Scales:
    """An error counts against the largest of its kind, unless all are small beside what drives
    them, as when a symmetry makes them vanish."""

    def __init__(
        self, system: SpaceSystem, x: Vector, shears: Floats, speed: float, vanishing: float
    ) -> None:
        self._system, problem, stencils = system, system.problem, system.stencils
        gauged, radii = system.gauged(x), problem.radii
        # A geometric mean, which a narrow gap does not rule.
        logs = np.log(shears[stencils.patches] + _TINY)
        sums = [
            np.bincount(stencils.groups, stencils.areas * own, len(gauged)) for own in (logs, 1)
        ]
        logs, areas = reduce_all(system.comm, sums)
        shear = np.exp(logs / np.maximum(areas, _TINY))[problem.sides : -3]
        shear = np.maximum(shear, _UNSHEARED * speed)
        motions = system.motions(x) + problem.is_free * problem.relative
        motions[:, :1] += problem.shear * problem.centers[:, 1:2]
        loads, usual = gauged[problem.sides : -3, LOAD], 4 * np.pi * radii**2 * shear
        moves, is_held = problem.is_free.any(axis=1), ~problem.is_free.all(axis=1)

        def largest(rows: Floats, which: Any, least: Floats) -> float:
            sizes = np.maximum(np.linalg.norm(rows, axis=1), vanishing * least)
            return float(sizes[which].max(initial=_TINY))

        force = largest(loads[:, :3], is_held, usual)
        of_motions = (
            largest(motions[:, :3], moves, np.maximum(speed, shear * radii)),
            largest(motions[:, 3:], moves, shear),
        )
        of_loads = (
            force,
            largest(
                loads[:, 3:],
                is_held,
                np.maximum(usual, np.linalg.norm(loads[:, :3], axis=1)) * radii,
            ),
        )
        self._of_bodies = np.where(
            problem.is_free, np.repeat(of_motions, 3), np.repeat(of_loads, 3)
        )

        domain = problem.case.domain
        self._open = np.flatnonzero(problem.kinds == "pressure")
        least = vanishing * speed * areas[self._open].min(initial=1)
        self._flow = max(np.abs(gauged[: problem.sides, FLOW]).max(), least, _TINY)
        self._mean = max(math.hypot(*system.mean_velocity(gauged)), vanishing * speed, _TINY)
        least = (
            vanishing
            * (usual.sum() + areas[: problem.sides].sum() * speed)
            / problem.cell.size.prod()
        )
        self._gradient = max(math.hypot(*system.gradient(x)), least, speed * vanishing, _TINY)
        self._stress = max(
            abs(problem.shear + system.shear_stress(gauged)), vanishing * speed, _TINY
        )
        self._is_sheared = bool(domain.shear_rate)

    def relative(self, error: Vector, gauged: Floats) -> tuple[float, float]:
        """The worst of the flow rates and of a cell's values, and that of the bodies."""
        system, problem = self._system, self._system.problem
        errors = np.where(problem.is_free, system.motions(error), gauged[problem.sides : -3, LOAD])
        of_bodies = np.linalg.norm((errors / self._of_bodies).reshape(-1, 3), axis=1).max(initial=0)
        of_bulk = [
            np.abs(gauged[self._open, FLOW]).max(initial=0) / self._flow,
            np.linalg.norm(system.gradient(error, is_change=True))
            / self._gradient
            * problem.resists,
            np.linalg.norm(system.mean_velocity(gauged) * problem.cell.axes)
            / self._mean
            * (not problem.finds_gradient),
            abs(system.shear_stress(gauged)) / self._stress * self._is_sheared,
        ]
        return float(np.max(of_bulk)), float(of_bodies)


@fast_kernel
def _variations(columns: Ints, points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Roughly |∇u| at each node, and by how much the pressure differs among its neighbours."""
    shears, changes = np.empty(len(columns)), np.empty(len(columns))
    for i in range(len(columns)):
        change = distance = pressure = 0.0
        for j in columns[i]:
            pressure += (values[j, 3] - values[i, 3]) ** 2
            for c in range(3):
                change += (values[j, c] - values[i, c]) ** 2
                distance += (points[j, c] - points[i, c]) ** 2
        shears[i], changes[i] = np.sqrt(3 * change / distance), np.sqrt(pressure / columns.shape[1])
    return shears, changes
