"""The keys of a case in three dimensions, where they differ from those in two."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from stokesgmls._case import keys
from stokesgmls._case.keys import FREE, MAX_BODIES, MAX_TRACERS, Vocabulary
from stokesgmls._case.reader import Reader, Section, key, section
from stokesgmls._case.values import (
    FileName,
    Flag,
    KeysOr,
    ListOf,
    ListOr,
    MapOf,
    NotNegative,
    Number,
    OneOrMore,
    Positive,
    Real,
    Seed,
    Triple,
    Whole,
    formula_of,
    one_of,
    word_or_formula,
)

AXES = ("x", "y", "z")
IN_FLUID = (*AXES, "t")
ON_SURFACE = (*IN_FLUID, "theta", "phi")
OF_BODY = (*IN_FLUID, "axis_x", "axis_y", "axis_z")
IN_PAIR = ("r", "t", "radius1", "radius2")
RATES = tuple(f"{name}_{axis}" for name in ("velocity", "angular_velocity") for axis in AXES)
IN_CONDITION = (*OF_BODY, *RATES, "speed", "gap")
SIDES = {
    "box": ("left", "right", "bottom", "top", "back", "front"),
    "cylinder": ("left", "right", "wall"),
    "sphere": ("wall",),
}
KEYS_OF_WALL = {"box": ("size",), "sphere": ("radius",), "cylinder": ("radius", "length")}
KEYS_OF_BODY = {"sphere": ("radius",), "ellipsoid": ("semi_axes",)}
_VECTORS = {
    "center": AXES,
    "orientation": tuple(f"orientation_{part}" for part in "wxyz"),
    **{
        name: tuple(f"{name}_{axis}" for axis in AXES)
        for name in ("semi_axes", "force", "torque", "velocity", "angular_velocity")
    },
}
_SINGLES = ("shape", "radius", "motion", "density")
_FLOWS = {f"surface_flow_{part}": part for part in ("normal", "tangential", "azimuthal")}
_COLUMNS = (*sum(_VECTORS.values(), ()), *_SINGLES, "diameter", *_FLOWS)
_NEARLY_UNIT = 0.02  # which rounding to two decimals explains


def _quaternion(parts: list[float]) -> list[float]:
    if len(parts) != 4:
        raise ValueError(f"must be a quaternion [w, x, y, z], but has {len(parts)} values")
    if abs((size := math.hypot(*parts)) - 1) > _NEARLY_UNIT:
        raise ValueError(f"must be a unit quaternion [w, x, y, z], but has the length {size:.4g}")
    return parts if abs(size - 1) < 1e-14 else [part / size for part in parts]


_Scalar = Annotated[float | str, formula_of(*IN_FLUID)]
_Vector = Triple[_Scalar]
_Point = Triple[Number]
_OnSurface = Annotated[float | str, formula_of(*ON_SURFACE)]
_Load = Triple[Annotated[float | str, formula_of(*OF_BODY)]]
_Rate = Annotated[float | str, word_or_formula(FREE, *OF_BODY)]
_InPair = Annotated[float | str, formula_of(*IN_PAIR)]
_Condition = Annotated[float | str, formula_of(*IN_CONDITION)]
_Quaternion = Annotated[ListOf[Number], AfterValidator(_quaternion)]
_Pitch = ListOr[Triple[Positive], Annotated[Positive, AfterValidator(lambda each: [each] * 3)]]
_Side = Annotated[str, one_of(*SIDES["box"], "wall")]


def _rates(value: Any) -> Any:
    return [FREE] * 3 if isinstance(value, str) and value.strip().casefold() == FREE else value


_Rates = Annotated[Triple[_Rate], BeforeValidator(_rates, json_schema_input_type=list[Any] | str)]


class Container(Section):
    shape: Annotated[str, one_of(*KEYS_OF_WALL)] = key("The kind of solid.", ...)
    center: _Point = key("The centre.")
    size: Triple[Positive] = key("A box's full side lengths.")
    radius: Positive = key("A sphere's or a cylinder's radius.")
    length: Positive = key("A cylinder's length, along x.")


class SpaceSurfaceFlow(Section):
    normal: _OnSurface = key("Speed into the fluid.")
    tangential: _OnSurface = key("Speed along the surface, away from the body's own x axis.")
    azimuthal: _OnSurface = key("Speed along the surface, about that axis.")


class SpaceRandom(Section):
    count: Whole = key("How many bodies.", ge=0, le=MAX_BODIES)
    volume_fraction: Real = key("Their share of what bodies with places leave.", ge=0, lt=1)
    seed: Seed = key("The same seed gives the same packing.")
    min_gap: NotNegative = key("The least distance to other bodies and to the wall.")
    region: Container = key("A solid within which the bodies lie.")
    size_spread: Real = key("The sizes' standard deviation over their mean.", ge=0, le=1)
    size_distribution: keys.Distribution = key("That of the sizes.")


class SpaceGrid(Section):
    counts: Triple[Annotated[Whole, Field(ge=1, le=MAX_BODIES)]] = key("Along each axis.", ...)
    pitch: _Pitch = key("The distance between centres: one number, or one for each axis.", ...)


def _so_many(count: int) -> Any:
    return Annotated[ListOf[keys.Heading], Field(min_length=count, max_length=count)]


SpaceColumns: Any = section(
    "SpaceColumns",
    {own: (keys.Heading, f"The heading, or a formula of headings, for {own}.") for own in _COLUMNS}
    | {own: (_so_many(len(of)), f"Those for {', '.join(of)}.") for own, of in _VECTORS.items()},
)


class SpaceBody(Section):
    shape: Annotated[str, one_of(*KEYS_OF_BODY)] = key("The kind of solid.")
    center: _Point = key("The centre.")
    orientation: _Quaternion = key("The rotation about the centre: a unit quaternion [w, x, y, z].")
    radius: Positive = key("A sphere's radius.")
    semi_axes: Triple[Positive] = key("An ellipsoid's semi-axes, before rotation.")
    motion: keys.Motion = key("Whether the flow moves the body.")
    force: _Load = key("The force applied to a free body.")
    torque: _Load = key("The torque applied to a free body, about its centre.")
    velocity: _Rates = key("The velocity of a driven body's centre; an entry may be free.")
    angular_velocity: _Rates = key("A driven body's rate of turning; an entry may be free.")
    density: NotNegative = key("Gives the body a mass, on which body_force acts.")
    surface_flow: SpaceSurfaceFlow = key("Flow on the surface, added to the rigid motion.")
    file: FileName = key("A table with one body a row, relative to this file.")
    columns: SpaceColumns = key("Which of the file's columns give what.")
    where: keys.Where = key("Only the file's rows that have these values.")
    grid: SpaceGrid = key("Copies of the body on a grid about `center`.")
    random: SpaceRandom = key("Copies of the body at random places.")


SpaceSides: Any = section(
    "SpaceSides", {own: (_Vector, f"The velocity of the {own}.") for own in (*SIDES["box"], "wall")}
)


class SpaceBoundary(Section):
    edges: OneOrMore[_Side] = key("The sides that have this name.")
    velocity: _Vector = key("The fluid's velocity on these sides.")
    flow_rate: keys.InTime = key("The flow into the domain, with a developed profile.")
    pressure: _Scalar = key("The pressure. The flow crosses these sides at right angles.")
    slip: Flag = key("No flow through these sides, and no shear on them.")


_Boundaries = MapOf[keys.BoundaryName, Annotated[SpaceBoundary, BeforeValidator(keys.bare)]]
_Axes = Annotated[list[str], keys.some_of(AXES)]


class SpaceDomain(Container):
    velocity: KeysOr[SpaceSides, _Vector] = key("The wall's velocity, or each side's.")
    boundaries: _Boundaries = key("Named sides, each with a condition or only to be reported.")
    periodic: _Axes = key("The axes along which a box repeats.")
    pressure_gradient: Triple[keys.InTime] = key("The mean gradient that drives a periodic cell.")
    mean_velocity: Triple[keys.InTime] = key("The mean velocity over a cell, bodies included.")
    shear_rate: keys.InTime = key("Lees–Edwards shear: on average, u = shear_rate * y.")
    row_offset: Number = key("How far along x each layer of cells lies ahead of the one below.")


class SpaceExact(keys.Exact):
    velocity: _Vector = key("The exact velocity.")
    pressure: _Scalar = key("The exact pressure, up to a constant.")


class SpaceInteraction(keys.Interaction):
    force: _InPair = key("The force along the line of centres; positive repels.")
    energy: _InPair = key("The pair's energy, from which that force follows.")


class SpaceRow(Section):
    first: _Point = key("The first point.", ..., alias="from")
    to: _Point = key("The last point.", ...)
    count: Whole = key("How many points, both ends included.", ..., ge=1, le=MAX_TRACERS)


class SpaceStop(keys.Stop):
    condition: _Condition = key("A formula of a body's state; the run ends once it is true.", ...)


class SpaceTime(keys.Time):
    stop_when: OneOrMore[KeysOr[SpaceStop, _Condition]] = key("Conditions that end the run.")  # type: ignore[assignment]


class SpaceCase(Section, title="A Stokesweep case in three dimensions"):
    fluid: keys.Fluid = key("The fluid's properties, in any consistent units.")
    domain: SpaceDomain = key("The outer wall.", ...)
    body_force: _Vector = key("The force per unit mass, on the fluid and on bodies with a density.")
    exact: SpaceExact = key("A known solution, against which true errors are reported.")
    bodies: ListOf[SpaceBody] = key("Rigid bodies, and groups of them.", max_length=MAX_BODIES)
    interactions: ListOf[SpaceInteraction] = key("Forces between bodies.", max_length=MAX_BODIES)
    tracers: ListOf[KeysOr[SpaceRow, _Point]] = key("Points that the flow carries along.")
    discretization: keys.Discretization = key("The starting spacing.")
    refinement: keys.Refinement = key("How the cloud of nodes is refined.")
    linear_solver: keys.LinearSolver = key("How each linear system is solved.")
    time: SpaceTime = key("Moves the bodies in time. Without it there is one steady solve.")


SPACE = Vocabulary(
    AXES,
    KEYS_OF_BODY,
    _VECTORS,
    _SINGLES,
    _FLOWS,
    _COLUMNS,
    IN_FLUID,
    ON_SURFACE,
    OF_BODY,
    IN_PAIR,
    IN_CONDITION,
    Reader(SpaceBody),
    Reader(SpaceCase),
)
CASES = Reader(keys.Case | SpaceCase)


def vocabulary_of(case: Any) -> Vocabulary:
    """The domain's shape sets the dimension. The case need not have been checked."""
    domain = case.get("domain") if isinstance(case, Mapping) else None
    shape = domain.get("shape") if isinstance(domain, Mapping) else None
    return SPACE if str(shape).strip().casefold() in KEYS_OF_WALL else keys.PLANE
