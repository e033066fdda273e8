"""A case with every default filled in and every group of bodies expanded, in the user's units."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from stokesgmls._case.formula import Formula
    from stokesgmls._geometry.shape import Shape


@dataclass(frozen=True)
class Boundary:
    """Named edges. Those with a flow rate have a given velocity, like those with no condition."""

    name: str
    sides: tuple[int, ...]
    kind: Literal["velocity", "flow_rate", "pressure", "slip"] = "velocity"
    pressure: Formula | None = None


@dataclass(frozen=True)
class Domain:
    shape: Shape
    # One velocity for the whole wall, or one for each of its sides; zero where none is given.
    velocities: tuple[tuple[Formula, Formula], ...]
    origin: str = field(default="domain.velocity", compare=False)  # their file, line and key
    boundaries: tuple[Boundary, ...] = ()
    # A periodic cell has one of the first two.
    pressure_gradient: tuple[Formula, Formula] | None = None
    mean_velocity: tuple[Formula, Formula] | None = None
    shear_rate: Formula | None = None

    @property
    def kinds(self) -> list[str]:
        """Along the sides: as in `Boundary`, or "periodic"."""
        kinds = ["velocity"] * max(len(self.velocities), 4 * (self.shape.kind == "rectangle"))
        for axis, repeats in enumerate(self.shape.periodic):
            if repeats:
                kinds[1 - axis :: 2] = ["periodic"] * 2
        for boundary in self.boundaries:
            for side in boundary.sides:
                kinds[side] = boundary.kind
        return kinds

    @property
    def is_open(self) -> bool:
        """Whether part of the velocity on some edge is unknown."""
        return any(boundary.kind in ("pressure", "slip") for boundary in self.boundaries)

    @property
    def has_pressure(self) -> bool:
        return any(boundary.kind == "pressure" for boundary in self.boundaries)


@dataclass(frozen=True)
class Body:
    """`force` and `torque` act on a free body; the velocities drive the others. All may use `t`."""

    shape: Shape
    motion: Literal["free", "fixed", "driven"]
    force: tuple[Formula, Formula]
    torque: Formula
    velocity: tuple[Formula, Formula]
    angular_velocity: Formula
    normal_flow: Formula
    tangential_flow: Formula


@dataclass(frozen=True)
class Fluid:
    viscosity: float = 1.0
    density: float = 1.0


@dataclass(frozen=True)
class Exact:
    velocity: tuple[Formula, Formula] | None = None
    pressure: Formula | None = None


@dataclass(frozen=True)
class Discretization:
    basis: Literal["polynomial", "stokes"] = "polynomial"
    order: Literal[2, 4, 6] | None = 4  # this and the damping are None with the Stokes basis
    spacing: float | None = None  # None: from the geometry
    divergence_damping: float | None = 1.0


@dataclass(frozen=True)
class Refinement:
    mode: Literal["adaptive", "uniform"] = "adaptive"
    tolerance: float | None = 1e-2  # None: exactly `steps` refinements
    steps: int = 20
    fraction: float = 0.8

    @property
    def accuracy(self) -> float:
        """What everything besides refinement aims for."""
        return self.tolerance or 1e-2


@dataclass(frozen=True)
class LinearSolver:
    tolerance: float = 1e-6
    preconditioner: Literal["multigrid", "paper", "direct"] = "multigrid"
    max_iterations: int = 300
    initial_guess: Literal["zero", "previous"] = "previous"


@dataclass(frozen=True)
class Repulsion:
    """A force between surfaces that falls linearly from `force` at contact to zero at `range`."""

    force: float
    range: float


@dataclass(frozen=True)
class Time:
    end: float
    first_step: float | None = None  # None: from the bodies' first speeds
    max_step: float | None = None
    tolerance: float = 1e-5
    save_every: float | None = None  # None: every accepted step
    fields_every: float | None = None  # None: the last fields alone
    min_gap: float | None = None  # None: from the sizes of the bodies
    reuse: bool = True
    repulsion: Repulsion | None = None


@dataclass(frozen=True)
class Case:
    fluid: Fluid
    domain: Domain
    body_force: tuple[Formula, Formula]
    exact: Exact
    bodies: tuple[Body, ...]
    discretization: Discretization
    refinement: Refinement
    linear_solver: LinearSolver
    time: Time | None
    # The same case as canonical plain data, which is itself a valid case file.
    resolved: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    # What was mended or left out while the case was read. Each names its file and key.
    remarks: tuple[str, ...] = field(default=(), compare=False)
    # What `resolved` is for a run that was begun on polynomials, if the case leaves the basis open.
    on_polynomials: dict[str, Any] | None = field(default=None, compare=False, repr=False)
