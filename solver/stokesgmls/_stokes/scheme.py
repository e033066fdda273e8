"""What the adaptive loop asks of a basis."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from stokesgmls._compiled import Flags, Floats
from stokesgmls._linalg.krylov import LinearResult
from stokesgmls._linalg.operator import Vector
from stokesgmls._stokes.problem import Data
from stokesgmls._stokes.system import System

VANISHING = 0.02  # of what drives a kind of result: none counts as less

# From a solution: what to add to the loads that tractions give, where those are too rough.
Detour = Callable[[Vector], Floats]


@dataclass(frozen=True)
class Estimate:
    recovered: float  # the relative error of the flow as a whole
    near_bodies: float  # that of the worst body
    indicators: Floats  # each node's share of what is still above the tolerance
    strength: float  # the root of ∫|∇u|²
    forcing: float  # what that would be if all of the body force went into the flow
    speed: float  # the root mean square, as seen from the frame
    fraction: float = 0.0  # of the indicators, which must be refined to reach the tolerance
    # The polynomial basis's: each node's in the square of `recovered`, and of its body's error.
    shares: tuple[Floats, ...] = ()
    vorticity: Floats | None = None  # along the nodes, if it was fitted on the way

    @property
    def worst(self) -> float:
        return max(self.recovered, self.near_bodies)


class Scheme(Protocol):
    """The levels of one problem. It is made with the first, and every method is collective."""

    @property
    def finest(self) -> System: ...

    def solve(self, rhs: Vector, guess: Vector | None, tolerance: float) -> LinearResult: ...

    def estimate(self, data: Data, x: Vector, detour: Detour) -> Estimate: ...

    def refine(self, marked: Flags, x: Vector) -> Vector | None:
        """Adds a level in which these sites are split, and returns a first guess on it."""
