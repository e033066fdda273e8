"""The error of the Stokes basis's solution, and where it comes from.

The poorer fits would leave a residual. Sent through the same factors, that gives the error of the
poorer scheme in every motion, load, gauge and velocity. The transposed factors then tell each
node's part in those errors; on a level that has no factors, its residual stands for that.
"""

import math
from typing import NamedTuple

import numpy as np

from stokesgmls._cloud.neighbours import Neighbourhoods
from stokesgmls._compiled import Flags, Floats, Ints, fast_kernel
from stokesgmls._linalg.direct import DirectSolver
from stokesgmls._linalg.operator import Vector
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.exact.gauges import MEAN
from stokesgmls._stokes.exact.hierarchy import Hierarchy
from stokesgmls._stokes.exact.poles import Corners
from stokesgmls._stokes.exact.system import ExactSystem
from stokesgmls._stokes.exact.unseen import hidden_force, scramblings
from stokesgmls._stokes.problem import Data
from stokesgmls._stokes.scheme import VANISHING, Detour, Estimate

_TINY = 1e-95  # a flow far out in the tail of a pulse, near where the system drops it
_SAFETY = 3.0  # the poorer fit is sometimes the luckier
_SAFE = 0.5  # of the tolerance: a field that is so good asks for no node
LARGE, _NEAR_MISS = 20_000, 3.0  # nodes, and tolerances
_AIM = 0.15  # of the tolerance, for the nodes that are not refined


class _Doubts(NamedTuple):
    """By how much the poorer fits would change the nodes' rows, the arcs' loads and the gauges."""

    rows: Floats
    arc_loads: Floats
    gauges: Floats


def estimate(
    hierarchy: Hierarchy, corners: Corners, data: Data, x: Vector, detour: Detour
) -> Estimate:
    system = hierarchy.finest
    problem, count, is_arc = system.problem, system.count, system.cloud.nodes["is_arc"]
    area = system.points[:count, 2] ** 2 * np.where(is_arc, 0.25 * system.thinness, 1.0)
    # In a sheared cell, errors count against the whole flow, as they do between moving walls.
    velocity = x.nodes[:, :2] + problem.frame.sheared(system.points)
    shears, values = _squared_gradients(system.near, system.points, velocity), system.values(x)
    rows, readings = system.doubts(values)
    arc_loads = readings[: len(system.arcs)]
    rows -= system.residual(system.right_hand_side(data), x).nodes
    force = 0.0 if data.force is None else float(area @ np.hypot(*data.force.values.T))
    if data.force is not None and problem.force.is_rough:
        rows[:, :2] += hidden_force(system, data.force.unresolved)
    is_rough = np.isin(np.arange(len(problem.radii)), problem.rough_boundaries)
    is_rough[0] = False
    arc_loads[is_rough[system.arc_boundary]] = 0
    doubts = _Doubts(rows, arc_loads, system.gauges.summed(readings))
    error, errors, misreadings = _propagate(hierarchy, doubts, x, detour, is_rough)

    between = area * (rows**2).sum(axis=1) * ~is_arc
    between[system.arcs] += area[system.arcs] * data.velocity.unresolved
    squares = (float(area @ (own[:count, :2] ** 2).sum(axis=1)) for own in (velocity, error.nodes))
    energy, drift, local, gradient, force, whole = reduce_all(
        system.comm, [*squares, between.sum(), float(area @ shears), force, area.sum()]
    )
    speed, energy = math.sqrt(energy / whole), max(energy, _TINY**2)
    scales = _scales(system, x, shears, speed, detour(x) if is_rough.any() else 0.0)
    for factors in scramblings(system, corners):
        mixed = _Doubts(
            factors[:, None] * rows, factors[system.arcs, None] * arc_loads, 0 * doubts.gauges
        )
        _, *more = _propagate(hierarchy, mixed, x, detour, is_rough)
        pairs = zip((errors, misreadings), more, strict=True)
        errors, misreadings = (np.copysign(np.hypot(own, other), own) for own, other in pairs)
    errors /= scales
    worst = max(np.hypot(*errors[:, :2].T).max(), np.abs(errors[:, 2]).max())
    # The goal is the sum of the squared errors, in which the worse bodies count for more.
    goals = errors * (errors**2).sum(axis=1, keepdims=True) / max(worst, _TINY) ** 2 / scales
    sizes, imbalance = system.gauges.scales(system.gauged(_levelled(system, x)), speed)
    misreadings /= sizes
    of_gauges = misreadings**3 / max(bulk := np.abs(misreadings).max(initial=0), _TINY) ** 2 / sizes
    field = max(_SAFETY * max(math.sqrt((drift + local) / energy), float(bulk)), imbalance)
    worst = _SAFETY * float(worst)

    tolerance = problem.case.refinement.tolerance
    parts = _likely_parts(system, rows, np.sqrt(between / area))
    if hierarchy.factors and not max(field, worst) <= (tolerance or 0):
        of_field = (field > _SAFE * (tolerance or 0)) / energy
        of_values = area[:, None] * error.nodes[:count] * [1, 1, 0] * of_field
        parts = _parts(system, hierarchy.factors, goals, of_gauges, of_values, doubts, readings)
        parts = np.abs(parts + between * of_field)
        # Among many bodies a few nodes cause a near miss. The small parts of the others cancel.
        if system.total > LARGE and max(field, worst) < _NEAR_MISS * (tolerance or 0):
            parts **= 1.5
    if is_rough.any():  # what lies close to such a body has little part in the flow round it
        boundary, depth = _depths(system)
        parts *= np.where(is_rough[boundary], depth, 1)
    return Estimate(
        field,
        worst,
        parts,
        math.sqrt(gradient),
        problem.width * force / math.sqrt(problem.area),
        speed,
        min(1 - _AIM * tolerance / max(field, worst, _TINY), 0.99) if tolerance else 0.0,
    )


def _propagate(
    hierarchy: Hierarchy, doubts: _Doubts, x: Vector, detour: Detour, is_rough: Flags
) -> tuple[Vector, Floats, Floats]:
    """The errors of the flow; of each boundary's motions where they are free, or else of its
    loads; and of the gauges."""
    system, free = hierarchy.finest, hierarchy.finest.problem.free

    def solve(loads: Floats) -> Vector:
        shared = system.of_free_bodies(loads) - system.gauges.in_mean_row(doubts.gauges)
        return _levelled(system, hierarchy.solve_roughly(Vector(doubts.rows, shared)))

    error = solve(loads := system.summed(doubts.arc_loads))
    if is_rough.any():
        changed = Vector(x.nodes + error.nodes, x.shared + error.shared)
        error = solve(loads := loads + detour(changed) - detour(x))
    readings = system.readings.product(system.values(error, is_change=True))
    errors = loads + system.summed(readings[: len(system.arcs)])
    errors[free] = np.where(system.problem.is_held, errors[free], error.shared[: len(free)])
    return error, errors, doubts.gauges + system.gauges.product(readings, error.shared)


def _levelled(system: ExactSystem, x: Vector) -> Vector:
    """With no mean pressure, unless its level is given. That pushes on outlines that have ends."""
    problem = system.problem
    if not (system.floats and (problem.has_ends.any() or problem.case.domain.boundaries)):
        return x
    return x._replace(nodes=x.nodes - [0, 0, system.mean(x.nodes[: system.count, 2])])


def _depths(system: ExactSystem) -> tuple[Ints, Floats]:
    """Each node's nearest boundary, and its distance from that in radii, up to one."""
    problem, nodes = system.problem, system.cloud.nodes
    boundary = problem.walls.boundary[nodes["piece"]]
    return boundary, ((nodes["clearance"] + nodes["spacing"]) / problem.radii[boundary]).clip(max=1)


def _likely_parts(system: ExactSystem, rows: Floats, misfits: Floats) -> Floats:
    """With no factors. A force beside the wall moves little, and so does a small cell's source."""
    boundary, depth = _depths(system)
    sources = np.abs(rows[:, 2]) * system.points[: system.count, 2] / system.problem.radii[boundary]
    return np.asarray((np.hypot(*rows[:, :2].T) + misfits) * np.where(boundary, 1, depth) + sources)


def _parts(
    system: ExactSystem,
    factors: DirectSolver,
    goals: Floats,
    of_gauges: Floats,
    of_values: Floats,
    doubts: _Doubts,
    readings: Floats,
) -> Floats:
    """Each node's part in a weighted sum of the errors of motions, loads, gauges and values."""
    free, count = system.problem.free, system.count
    is_held = system.problem.is_held
    of_motions = goals[free] * ~is_held
    goals[free] *= is_held
    goal = system.transposed(_on_arcs(system, goals), of_gauges)
    goal.shared[: len(free)] += of_motions
    if system.floats:
        shares = system.points[:count, 2] ** 2
        goal.nodes[:, 2] -= shares * np.divide(
            *reduce_all(system.comm, [goal.nodes[:, 2].sum(), shares.sum()])
        )
    weights = factors.solve_transposed(goal._replace(nodes=goal.nodes + of_values))
    of_loads = weights.shared[: len(free)] * ~is_held
    of_loads[:, 2] /= system.problem.radii[free]
    goals[free] += of_loads
    if system.problem.finds_gradient:
        of_gauges[MEAN] -= weights.shared[-2, :2] * system.problem.periods.axes
    parts = (weights.nodes[:count] * doubts.rows).sum(axis=1)
    parts[system.arcs] += (_on_arcs(system, goals) * doubts.arc_loads).sum(axis=1)
    of_readings = (system.gauges.factors(of_gauges)[0] * readings).sum(axis=1)
    gauged = np.bincount(system.readings.centres, of_readings, len(system.points)).astype(float)
    return np.asarray(parts + system.with_ghosts(gauged[:, None])[:, 0])


def _on_arcs(system: ExactSystem, factors: Floats) -> Floats:
    """From the factors of the boundaries' loads to those of the arcs' loads in the same sum."""
    own = factors[system.arc_boundary]
    own[:, :2] += own[:, 2:] * system.arms[:, ::-1] * [-1, 1]
    return own


def _scales(
    system: ExactSystem, x: Vector, shears: Floats, speed: float, corrections: Floats | float
) -> Floats:
    """Along the boundaries: what the errors of a free body's (U, V, Ω R) count against, and those
    of another's load. It is the largest of its kind, unless all are small beside what drives them,
    as when a symmetry makes them vanish."""
    problem, radii = system.problem, system.problem.radii
    h, logs = system.points[system.arcs, 2], np.log(shears[system.arcs] + _TINY**2) / 2
    sums = [np.bincount(system.arc_boundary, part, len(radii)) for part in (h * logs, h)]
    # A geometric mean, which a narrow gap does not rule.
    logs, lengths = reduce_all(system.comm, sums)
    shear = np.exp(logs / np.maximum(lengths, _TINY)) * (lengths > 0)
    scales = np.full((len(radii), 3), np.inf)
    if len(free := problem.free):
        motions = x.shared[: len(free)]
        speeds = np.hypot(*(motions[:, :2] + problem.frame.sheared(problem.centers[free])).T)
        spins = np.abs(motions[:, 2]) / radii[free]
        least = VANISHING * max(speed, (shear * radii)[free].max())
        scales[free, :2] = max(speeds.max(), least, _TINY)
        least = VANISHING * max(speed, shear[free].max())
        scales[free, 2] = max(spins.max(), least, _TINY) * radii[free]
    if len(held := np.flatnonzero(~problem.is_free.all(axis=1))[1:]):
        loads, radii = (system.loads(_levelled(system, x)) + corrections)[held], radii[held]
        forces, usual = (
            np.hypot(*loads[:, :2].T),
            2 * np.pi * radii * np.maximum(shear[held], VANISHING * speed),
        )
        force = max(forces.max(), VANISHING * usual.max(), _TINY)
        least = VANISHING * (np.maximum(forces, usual) * radii).max()
        torque = max(np.abs(loads[:, 2]).max(), least, _TINY)
        scales[held] = np.where(problem.is_free[held], scales[held], [force, force, torque])
    return scales


@fast_kernel
def _squared_gradients(near: Neighbourhoods, points: Floats, values: Floats) -> Floats:
    """Roughly |∇u|² at each node, from the differences to its neighbours."""
    squares = np.empty(len(near.start))
    for i in range(len(squares)):
        change = distance = 0.0
        for j in near.columns[near.start[i] : near.start[i] + near.length[i]]:
            for c in range(2):
                change += (values[j, c] - values[i, c]) ** 2
                distance += (points[j, c] - points[i, c]) ** 2
        squares[i] = 2 * change / distance
    return squares
