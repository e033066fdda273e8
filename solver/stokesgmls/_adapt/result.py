"""What is kept of a steady solve once its stencils are gone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stokesgmls._adapt.loop import Outcome
from stokesgmls._case.model import Shape
from stokesgmls._compiled import Floats, Records
from stokesgmls._stokes.problem import Problem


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

    @property
    def state(self) -> Floats:
        return state_of(self.shapes)


def state_of(shapes: list[Shape]) -> Floats:
    """Each body's x, y and angle."""
    return np.reshape([(*shape.center, shape.angle) for shape in shapes], (-1, 3))


def result_of(problem: Problem, outcome: Outcome) -> Result:
    """Collective."""
    known = problem.time, problem.shapes, outcome.levels
    if (solution := outcome.solution) is None:
        unknown = np.full((len(problem.radii), 3), np.nan)
        return Result(*known, {}, unknown[1:], unknown, np.nan)
    return Result(
        *known, solution.fields, solution.motions[1:], solution.loads, solution.accuracy.worst
    )
