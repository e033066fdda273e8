"""The bodies' motions and loads, and the values of the bulk, at the saved times within a step.

What the case gives is evaluated. What the solver finds is interpolated where that is shown to be
accurate, and otherwise solved for.
"""

from typing import NamedTuple

import numpy as np

from stokesgmls._adapt.result import Result, power_of, with_viscosity
from stokesgmls._compiled import Floats
from stokesgmls._geometry.shape import outer_radius
from stokesgmls._motion.dormand_prince import Step
from stokesgmls._motion.stages import Stages

# Shares of the refinement's tolerance. A trial is of the interpolant before it gains the new point.
_DENSE, _TRIAL = 0.1, 0.25
_QUIET = 0.03  # of the flow's speed, or of a body's other motion: less counts as that much
_NEAREST = 6  # points in an interpolant
# Of the viscosity and of a length, which turn a speed into each value of the bulk that is found.
_POWERS = {
    "mean_velocity": (0, 0),
    "pressure_gradient": (1, -2),
    "shear_stress": (1, -1),
    "boundary_flow_rate": (0, 1),
    "boundary_pressure": (1, -1),
    "boundary_force": (1, 0),
}
_ENERGETIC = ("dissipation", "surface_power")  # which go as the viscosity and the speed squared


class Saved(NamedTuple):
    time: float
    state: Floats
    motions: Floats
    loads: Floats
    bulk: dict[str, Floats]
    of_bodies: dict[str, Floats]


def solved(result: Result, stages: Stages) -> Saved:
    return _complete(result.time, result.state, _found(result, stages), result, stages)


def within(step: Step, results: list[Result], times: list[float], stages: Stages) -> list[Saved]:
    """`results` are the solves of the step's stages: of all seven, or of the two ends."""
    if not times:
        return []
    found = np.array([_found(result, stages) for result in results])
    allowed = stages.tolerance * _scales(results, stages)
    if stages.case.is_steady:
        values = [found[0]] * len(times)
    elif (
        len(results) > 2
        and not (step.doubt(found, allowed / stages.tolerance) > _DENSE * allowed).any()
    ):
        values = [step.between(found, time) for time in times]
    else:
        known = {step.start: found[0], step.end: found[-1]}
        _fill(known, times, step, stages, _TRIAL * allowed)
        values = [known[time] if time in known else _interpolate(known, time) for time in times]
    pairs = zip(times, values, strict=True)
    return [_complete(time, step.at(time), value, results[0], stages) for time, value in pairs]


def _complete(time: float, state: Floats, found: Floats, like: Result, stages: Stages) -> Saved:
    given, is_free, named = stages.given(time, state), stages.is_free, like.bulk | like.of_bodies
    ends = np.cumsum([given.size, *(values.size for values in named.values())])
    found, *parts, _ = np.split(found, ends)
    pairs = zip(named.items(), parts, strict=True)
    bulk = {name: part.reshape(values.shape) for (name, values), part in pairs}
    if "strain" in bulk:
        bulk["strain"] = np.array(stages.strain(time))
    found, applied = found.reshape(given.shape), given + bulk.pop("weight")
    motions, loads = np.where(is_free, found, given), np.where(is_free, -applied, found)
    power = power_of(motions, loads, bulk.pop("surface_power"))
    of_bodies = {"stresslet": bulk.pop("stresslet"), "power": power}
    return Saved(time, state, motions, loads, with_viscosity(stages.case, bulk, time), of_bodies)


def _found(result: Result, stages: Stages) -> Floats:
    """In one row: the bodies' motions or loads, and then all that has a name. What is infinite or
    not defined is NaN."""
    unknown = np.where(stages.is_free, result.motions, result.loads[1:])
    return np.concatenate([unknown, *(result.bulk | result.of_bodies).values()], axis=None)


def _scales(results: list[Result], stages: Stages) -> Floats:
    """For each of the values that are found, the size against which its error counts."""
    scales, speed = np.zeros(stages.is_free.shape), max(result.speed for result in results)
    dimension = stages.case.dimension
    # Each load and flow in three dimensions has another length.
    deep, radius = (
        own ** (dimension - 2)
        for own in (outer_radius(stages.case.domain.shape), stages.radii.max(initial=0))
    )
    for kind, values, quiet in (
        (stages.is_free, [result.slips for result in results], speed),
        (~stages.is_free, [result.drags for result in results], speed * stages.viscosity * radius),
    ):
        if kind.any():
            sizes = np.abs(values).max(axis=0) * kind.any(axis=1, keepdims=True)
            arms = stages.radii ** (-1 if kind is stages.is_free else 1)
            along = max(
                sizes[:, :dimension].max(),
                _QUIET * quiet,
                _QUIET * (sizes[:, dimension:].T / arms).max(),
            )
            turning = np.maximum(sizes[:, dimension:].max(), _QUIET * along * arms)
            scales[kind] = np.where(np.arange(kind.shape[1]) < dimension, along, turning[:, None])[
                kind
            ]
    length, parts = outer_radius(stages.case.domain.shape), [scales.ravel()]
    usual = {name: stages.viscosity**a * length**b for name, (a, b) in _POWERS.items()}
    usual |= dict.fromkeys(_ENERGETIC, stages.viscosity * speed * radius)
    usual |= {name: usual[name] * deep for name in ("boundary_flow_rate", "boundary_force")}
    usual |= {
        "stresslet": stages.viscosity * stages.radii.max(initial=0) * radius,
        "weight": stages.viscosity * radius,
    }
    named = [result.bulk | result.of_bodies for result in results]
    for name, own in named[0].items():
        least = _QUIET * speed * usual[name] if name in usual else 1e100
        largest = np.nan_to_num(np.abs([values[name] for values in named])).max(initial=0)
        parts.append(np.full(own.size, max(largest, least)))
    return np.concatenate(parts, axis=None) + 1e-300


def _fill(
    known: dict[float, Floats], times: list[float], step: Step, stages: Stages, allowed: Floats
) -> None:
    """Solves at the middle of each stretch, until the points around it would have foretold that."""
    stretches = [(step.start, step.end)]
    while stretches:
        start, end = stretches.pop(0)
        if not (inside := [time for time in times if start < time < end]):
            continue
        middle = min(inside, key=lambda time: abs(time - (start + end) / 2))
        foretold, is_tested = _interpolate(known, middle), len(known) > 2
        known[middle] = _found(stages.solve(middle, step.at(middle), with_fields=False), stages)
        if not is_tested or (np.abs(known[middle] - foretold) > allowed).any():
            stretches += [(start, middle), (middle, end)]


def _interpolate(known: dict[float, Floats], time: float) -> Floats:
    """From as many points on each side as there are, up to half of `_NEAREST`."""
    times = sorted(known)
    after = int(np.searchsorted(times, time))
    near = times[max(after - _NEAREST // 2, 0) : after + _NEAREST // 2]
    offsets, values = np.subtract(near, time) / np.ptp(near), np.array([known[t] for t in near])
    weights = np.linalg.solve(np.vander(offsets, increasing=True).T, np.eye(len(near))[0])
    return np.tensordot(weights, values, 1)
