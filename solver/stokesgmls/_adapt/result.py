"""What is kept of a steady solve once its stencils are gone."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stokesgmls._adapt.loop import AnyProblem, Outcome
from stokesgmls._adapt.solution import Solution
from stokesgmls._case.model import Case
from stokesgmls._compiled import Floats, Records
from stokesgmls._geometry.poses import dimension_of, state_of
from stokesgmls._geometry.shape import Shape
from stokesgmls._stokes.sampling import Tracers


@dataclass(frozen=True)
class Result:
    """In the user's units. With no level solved, `fields` is empty and the rest is NaN."""

    time: float
    shapes: list[Shape]
    levels: list[dict[str, Any]]
    fields: dict[str, Records]  # on this rank's nodes
    motions: Floats  # of the bodies
    loads: Floats  # on the boundaries, with the wall first
    error: float  # the worse of the recovered errors
    slips: Floats  # the bodies' motions, as seen from the frame
    drags: Floats  # their loads, without buoyancy
    speed: float = 0.0  # as in Estimate
    strength: float = 0.0
    noise: float = 0.0  # as in Outcome
    bulk: dict[str, Floats] = field(default_factory=dict)  # as in Solution
    of_bodies: dict[str, Floats] = field(default_factory=dict)  # likewise
    tracers: Tracers | None = None
    present: list[int] | None = None  # the bodies' numbers in the case, once some have left

    @property
    def state(self) -> Floats:
        return state_of(self.shapes, dimension_of(self.motions))


def result_of(
    problem: AnyProblem, outcome: Outcome, with_fields: bool = True, with_stresses: bool = True
) -> Result:
    """Collective. A result that will not be stored needs neither fields nor the wall's load, and
    one from which no saved time is interpolated needs no stresses."""
    known = problem.time, problem.shapes, outcome.levels
    if (solution := outcome.solution) is None:
        unknown = np.full((len(problem.shapes) + 1, len(problem.load_units)), np.nan)
        return Result(*known, {}, unknown[1:], unknown, np.nan, unknown[1:], unknown[1:])
    bulk, of_bodies = solution.bulk, {}
    if with_stresses:
        bulk, of_bodies = bulk | {"dissipation": np.array(solution.dissipation)}, solution.of_bodies
        add_stresses(outcome.levels[-1]["bodies"], solution)
    accuracy = solution.accuracy
    return Result(
        *known,
        solution.fields if with_fields else {},
        solution.motions[1:],
        np.vstack(
            [solution.wall_load if with_fields else np.nan * problem.load_units, solution.loads[1:]]
        ),
        accuracy.worst,
        solution.slips,
        solution.drags,
        accuracy.speed,
        accuracy.strength,
        outcome.noise,
        bulk,
        of_bodies,
    )


def add_stresses(bodies: list[dict[str, Any]], solution: Solution) -> None:
    """Collective. To the descriptions of its bodies."""
    found = solution.of_bodies
    powers = power_of(solution.motions[1:], solution.loads[1:], found["surface_power"])
    for body, stresslet, power in zip(bodies, found["stresslet"], powers, strict=True):
        body |= {"stresslet": stresslet.tolist(), "power": float(power)}


def power_of(motions: Floats, loads: Floats, of_surface_flow: Floats) -> Floats:
    """Each body's work on the fluid."""
    return np.asarray(of_surface_flow - (motions * loads).sum(axis=1))


def with_viscosity(case: Case, bulk: dict[str, Floats], time: float) -> dict[str, Floats]:
    """The effective one, where there is shear at that time."""
    if "shear_stress" not in bulk or not case.domain.shear_rate:
        return bulk
    rate = case.domain.shear_rate(t=time)
    return bulk | {"effective_viscosity": bulk["shear_stress"] / (rate if rate else np.nan)}


def describe_bulk(case: Case, bulk: dict[str, Floats], time: float) -> dict[str, Any]:
    """As the summary has it."""
    found = {name: values.tolist() for name, values in with_viscosity(case, bulk, time).items()}
    keys = [key for key in ("flow_rate", "pressure", "force") if f"boundary_{key}" in found]
    if rows := list(zip(*(found.pop(f"boundary_{key}") for key in keys), strict=True)):
        named = zip(case.domain.boundaries, rows, strict=True)
        found["boundaries"] = {own.name: dict(zip(keys, row, strict=True)) for own, row in named}
    return found
