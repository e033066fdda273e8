"""A case with every default filled in and every group of bodies expanded, in the user's units."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from stokesgmls._case.formula import Formula
    from stokesgmls._geometry.shape import Shape


@dataclass(frozen=True)
class Boundary:
    """Named edges. Those with a flow rate have a given velocity, like those with no condition."""

    name: str
    sides: tuple[int, ...]
    kind: Literal["velocity", "flow_rate", "pressure", "slip"] = "velocity"
    pressure: Formula | None = None
    flow_rate: Formula | None = None  # in three dimensions, where its profile is no formula


@dataclass(frozen=True)
class Domain:
    shape: Shape
    # One velocity for the whole wall, or one for each of its sides; zero where none is given.
    velocities: tuple[tuple[Formula, ...], ...]
    origin: str = field(default="domain.velocity", compare=False)  # their file, line and key
    boundaries: tuple[Boundary, ...] = ()
    # A periodic cell has one of the first two.
    pressure_gradient: tuple[Formula, ...] | None = None
    mean_velocity: tuple[Formula, ...] | None = None
    shear_rate: Formula | None = None

    @property
    def kinds(self) -> list[str]:
        """Along the sides: as in `Boundary`, or "periodic"."""
        kinds = ["velocity"] * max(len(self.velocities), 4 * (self.shape.kind == "rectangle"))
        is_solid = bool(self.shape.orientation)
        for axis, repeats in enumerate(self.shape.periodic):
            if repeats:
                ends = slice(2 * axis, 2 * axis + 2) if is_solid else slice(1 - axis, None, 2)
                kinds[ends] = ["periodic"] * 2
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
    """`force` and `torque` act on the motions that are free; the velocities give the others."""

    shape: Shape
    motion: Literal["free", "fixed", "driven"]
    force: tuple[Formula, ...]
    torque: Any  # a formula, or three
    velocity: tuple[Formula, ...]
    angular_velocity: Any
    normal_flow: Formula
    tangential_flow: Formula
    is_free: tuple[bool, ...]  # along each axis, and then about each
    density: float = 0.0
    azimuthal_flow: Formula | None = None

    @property
    def loads(self) -> tuple[Formula, ...]:
        return (*self.force, *(self.torque if self.shape.orientation else [self.torque]))

    @property
    def rates(self) -> tuple[Formula, ...]:
        turning = self.angular_velocity if self.shape.orientation else [self.angular_velocity]
        return (*self.velocity, *turning)

    @property
    def surface_flows(self) -> tuple[Formula, ...]:
        return (self.normal_flow, self.tangential_flow, *filter(None, [self.azimuthal_flow]))

    @property
    def has_surface_flow(self) -> bool:
        return not all(flow.is_zero for flow in self.surface_flows)


@dataclass(frozen=True)
class Interaction:
    formula: Formula
    is_energy: bool  # or else a force along the line of centres
    # Two bodies, and the cell of the second's image. None stands for all within the range.
    pairs: tuple[tuple[int, ...], ...] | None
    range: float
    is_dipolar: bool = False  # in three dimensions, where the formula is then their strength


@dataclass(frozen=True)
class Fluid:
    viscosity: float = 1.0
    density: float = 1.0


@dataclass(frozen=True)
class Exact:
    velocity: tuple[Formula, ...] | None = None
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
class Stop:
    condition: Formula
    bodies: tuple[int, ...] | None  # None: all that are not fixed
    needs_all: bool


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
    body_force: tuple[Formula, ...]
    exact: Exact
    bodies: tuple[Body, ...]
    discretization: Discretization
    refinement: Refinement
    linear_solver: LinearSolver
    time: Time | None
    interactions: tuple[Interaction, ...] = ()
    tracers: tuple[tuple[float, ...], ...] = ()
    stops: tuple[Stop, ...] = ()
    # A script's own loads, from the time and the state. Both have a row for each body.
    forces: Callable[[float, NDArray[Any]], NDArray[Any]] | None = None
    # The same case as canonical plain data, which is itself a valid case file.
    resolved: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    # What was mended or left out while the case was read. Each names its file and key.
    remarks: tuple[str, ...] = field(default=(), compare=False)
    # What `resolved` is for a run that was begun on polynomials, if the case leaves the basis open.
    on_polynomials: dict[str, Any] | None = field(default=None, compare=False, repr=False)

    @property
    def dimension(self) -> int:
        return len(self.domain.shape.center)

    @property
    def is_steady(self) -> bool:
        """Whether the flow is the same at all times."""
        domain, exact = self.domain, self.exact
        pairs = *domain.velocities, self.body_force, domain.pressure_gradient, domain.mean_velocity
        formulas = [formula for pair in (*pairs, exact.velocity) for formula in pair or ()]
        formulas += filter(None, [exact.pressure, *(own.pressure for own in domain.boundaries)])
        formulas += filter(None, (own.flow_rate for own in domain.boundaries))
        formulas += [flow for body in self.bodies for flow in body.surface_flows]
        moves = domain.shear_rate or any(body.motion != "fixed" for body in self.bodies)
        return not (moves or any(formula.uses("t") for formula in formulas))

    def with_only(self, present: Sequence[int]) -> Case:
        """Once the other bodies have left. A script's function still sees a row for each."""
        if len(present) == len(self.bodies):
            return self
        import numpy as np

        numbers, own = {old: new for new, old in enumerate(present)}, self.forces

        def renumbered(law: Interaction) -> Interaction:
            kept = (pair for pair in law.pairs or () if numbers.keys() >= {*pair[:2]})
            pairs = tuple((numbers[i], numbers[j], *cell) for i, j, *cell in kept)
            return law if law.pairs is None else replace(law, pairs=pairs)

        def watching(stop: Stop) -> Stop:
            kept = tuple(numbers[k] for k in stop.bodies or () if k in numbers)
            return stop if stop.bodies is None else replace(stop, bodies=kept)

        def forces(time: float, state: NDArray[Any]) -> NDArray[Any]:
            assert own is not None
            whole = np.full((len(self.bodies), state.shape[1]), np.nan)
            whole[list(present)] = state
            return own(time, whole)[list(present)]

        return replace(
            self,
            bodies=tuple(self.bodies[k] for k in present),
            interactions=tuple(map(renumbered, self.interactions)),
            stops=tuple(map(watching, self.stops)),
            forces=own and forces,
        )
