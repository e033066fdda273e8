"""Every key of a case, with its type and meaning. The checks and the JSON Schema come from this."""

import numbers
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from stokesgmls._case.reader import Reader, Section, key, section
from stokesgmls._case.values import (
    SMALLEST,
    FileName,
    FileOr,
    Flag,
    Fraction,
    KeysOr,
    ListOf,
    ListOr,
    MapOf,
    NotNegative,
    Number,
    OneOrMore,
    Pair,
    Positive,
    Real,
    Seed,
    Text,
    Whole,
    formula_of,
    matching,
    must_be,
    one_of,
    word_or_formula,
)
from stokesgmls._input.strokes import METRES
from stokesgmls._input.text import shown

MAX_BODIES = 100_000
MAX_VERTICES = 10_000
MAX_TRACERS = 100_000
MAX_STARTING_NODES = 100_000_000
MAX_UNIFORM_NODES = 2_000_000_000
THINNEST, THINNEST_AFAR = 1e-9, 1e-12
MAX_SAVED_TIMES = 10_000_000

IN_FLUID = ("x", "y", "t")
ON_SURFACE = ("x", "y", "t", "theta")
OF_BODY = ("x", "y", "t", "angle")
IN_PAIR = ("r", "t", "theta", "angle1", "angle2", "radius1", "radius2")
IN_CONDITION = (*OF_BODY, "velocity_x", "velocity_y", "angular_velocity", "speed", "gap")
FREE, ALL, ANY = "free", "all", "any"
SIDES = ("bottom", "right", "top", "left")  # in the order of a rectangle's edges
AXES = ("x", "y")
CONDITIONS = ("velocity", "flow_rate", "pressure", "slip")
KEYS_OF_CELL = ("pressure_gradient", "mean_velocity", "shear_rate", "row_offset")
KEYS_OF_DRAWING = ("layers", "unit", "scale")

# The key that gives each shape its size comes first.
KEYS_OF_SHAPE = {
    "circle": ("radius",),
    "ellipse": ("semi_axes",),
    "rectangle": ("size", "corner_radius"),
    "polygon": ("vertices", "corner_radius", "bulges"),
}
KEYS_OF_MOTION = {
    "free": ("force", "torque"),
    "fixed": (),
    "driven": ("velocity", "angular_velocity"),
    "pinned": ("torque",),
}
KEYS_OF_FILE = ("file", "columns", "where", "angle_unit")

# The columns of a particle list.
PAIRS = {
    "center": ("x", "y"),
    "semi_axes": ("semi_axes_x", "semi_axes_y"),
    "size": ("size_x", "size_y"),
    "force": ("force_x", "force_y"),
    "velocity": ("velocity_x", "velocity_y"),
}
SINGLES = ("shape", "radius", "angle", "corner_radius", "motion", "torque", "angular_velocity")
FLOWS = {"surface_flow_normal": "normal", "surface_flow_tangential": "tangential"}
COLUMNS = (*sum(PAIRS.values(), ()), *SINGLES, "diameter", *FLOWS, "vertices")


def _heading(value: Any) -> str:
    """Only the table can tell a heading from a formula of headings."""
    if isinstance(value, bool) or not isinstance(value, (str, int)) or not str(value).strip():
        raise must_be("a heading or a formula of headings", value)
    return str(value).strip()


def _cells(value: Any) -> list[Any]:
    values = list(value) if isinstance(value, (list, tuple)) else [value]
    if not values or not all(isinstance(item, (str, numbers.Real)) for item in values):
        raise must_be("a value or a list of values", value)
    return values


def _by_heading(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        cause = f"must hold headings with values, as in {{frame: 0}}, but is {shown(value)}"
        raise ValueError(cause)
    return {str(heading): cells for heading, cells in value.items() if cells is not None}


def _edge(value: Any) -> int | str:
    if (
        isinstance(value, bool)
        or not isinstance(value, (str, numbers.Integral))
        or str(value).startswith("-")
    ):
        raise must_be("an edge's number from 0, or the name of a side or a layer", value)
    return int(value) if str(value).strip().isdecimal() else str(value).strip()


def some_of(axes: tuple[str, ...]) -> BeforeValidator:
    def chosen(value: Any) -> list[str]:
        if isinstance(value, bool):
            return [*axes] * value
        words = value if isinstance(value, (list, tuple)) else str(value).replace(",", " ").split()
        letters = "".join(str(word).strip().casefold() for word in words)
        if not set(letters) <= set(axes):
            raise must_be(f"[x], [y] or [{', '.join(axes)}]", value)
        return [axis for axis in axes if axis in letters]

    return BeforeValidator(chosen, json_schema_input_type=list[str] | str | bool)


def _length_unit(value: Any) -> Any:
    spellings = dict.fromkeys(("µm", "μm", "micron", "microns"), "um") | {"inch": "in"}
    return spellings.get(value.strip(), value) if isinstance(value, str) else value


def _is_number_of_body(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 0


def _pairs(value: Any) -> str | list[list[int]]:
    if isinstance(value, str) and value.strip().casefold() == ALL:
        return ALL
    is_list = isinstance(value, (list, tuple)) and len(value) > 0
    pairs = value if is_list and isinstance(value[0], (list, tuple)) else [value]
    for pair in pairs:
        is_pair = isinstance(pair, (list, tuple)) and len(pair) == 2
        if not (is_pair and all(map(_is_number_of_body, pair))):
            raise must_be(f"two bodies' numbers from 0, a list of such pairs, or {ALL}", value)
    return [list(map(int, pair)) for pair in pairs]


def bare(value: Any) -> Any:
    return {} if value is None else value


_Scalar = Annotated[float | str, formula_of(*IN_FLUID)]
_OnSurface = Annotated[float | str, formula_of(*ON_SURFACE)]
InTime = Annotated[float | str, formula_of("t")]
_Vector = Pair[_Scalar]
_Load = Annotated[float | str, formula_of(*OF_BODY)]
_Rate = Annotated[float | str, word_or_formula(FREE, *OF_BODY)]
_InPair = Annotated[float | str, formula_of(*IN_PAIR)]
_Pairs = Annotated[
    str | list[list[int]],
    BeforeValidator(_pairs, json_schema_input_type=Literal["all"] | list[int] | list[list[int]]),
]
_Condition = Annotated[float | str, formula_of(*IN_CONDITION)]
_BodyNumber = Annotated[Whole, Field(ge=0, le=MAX_BODIES)]
Distribution = Annotated[str, one_of("lognormal", "normal", "uniform")]
_Edge = Annotated[int | str, BeforeValidator(_edge)]
_Axes = Annotated[list[str], some_of(AXES)]
_Length = Annotated[str, one_of(*METRES), BeforeValidator(_length_unit)]
BoundaryName = Annotated[
    str, matching(r"[^\s.][^.\n]{0,59}", "a name of up to 60 letters, with no dot")
]
_Point = Pair[Number]
_Vertices = Annotated[ListOf[_Point], Field(min_length=3, max_length=MAX_VERTICES)]
_Counts = Pair[Annotated[Whole, Field(ge=1, le=MAX_BODIES)]]
_Pitch = ListOr[Pair[Positive], Annotated[Positive, AfterValidator(lambda both: [both] * 2)]]
Heading = Annotated[str | int, BeforeValidator(_heading)]
_CELLS = BeforeValidator(_cells, json_schema_input_type=float | bool | list[Any] | None)
_Cells = Annotated[Any, _CELLS]
Where = Annotated[dict[str, _Cells], BeforeValidator(_by_heading)]
Motion = Annotated[str, one_of(*KEYS_OF_MOTION)]
_Outline = Annotated[str, one_of(*KEYS_OF_SHAPE)]
_Unit = Annotated[str, one_of("radians", "degrees")]
_Basis = Annotated[str, one_of("polynomial", "stokes")]
_Mode = Annotated[str, one_of("adaptive", "uniform")]
_Preconditioner = Annotated[str, one_of("multigrid", "paper", "direct")]
_Guess = Annotated[str, one_of("zero", "previous")]


class Shape(Section):
    shape: _Outline = key("The kind of outline.")
    center: _Point = key("The centre. A polygon's centroid is moved there.")
    angle: Number = key("The rotation about the centre, in radians, counter-clockwise.")
    radius: Positive = key("A circle's radius.")
    semi_axes: Pair[Positive] = key("An ellipse's semi-axes, along x and y before rotation.")
    size: Pair[Positive] = key("A rectangle's full side lengths.")
    vertices: FileOr[_Vertices] = key("A polygon's corners, in either order, or a file of them.")
    corner_radius: NotNegative = key("Rounds the corners of a rectangle or a polygon.")
    bulges: ListOf[Number] = key("For each edge, the tangent of a quarter of its turn to the left.")
    layers: OneOrMore[Text] = key("Only these layers of a drawing.")
    unit: _Length = key("The case's unit of length, to which a drawing's is converted.")
    scale: Positive = key("Multiplies a drawing's lengths.")


class SurfaceFlow(Section):
    normal: _OnSurface = key("Speed into the fluid.")
    tangential: _OnSurface = key("Speed along the surface, counter-clockwise.")


class Random(Section):
    count: Whole = key("How many bodies.", ge=0, le=MAX_BODIES)
    area_fraction: Real = key("Their share of the area that bodies with places leave.", ge=0, lt=1)
    seed: Seed = key("The same seed gives the same packing.")
    min_gap: NotNegative = key("The least distance to other bodies and to the wall.")
    region: Shape = key("An outline within which the bodies lie.")
    size_spread: Real = key("The sizes' standard deviation over their mean.", ge=0, le=1)
    size_distribution: Distribution = key("That of the sizes.")


class Grid(Section):
    counts: _Counts = key("Bodies along x and along y.", ...)
    pitch: _Pitch = key("The distance between centres: one number, or one for each axis.", ...)


Columns: Any = section(
    "Columns",
    {name: (Heading, f"The heading, or a formula of headings, for {name}.") for name in COLUMNS}
    | {name: (Pair[Heading], f"Those for {x} and {y}.") for name, (x, y) in PAIRS.items()},
)


class Body(Shape):
    motion: Motion = key("Whether the flow moves the body.")
    force: Pair[_Load] = key("The force applied to a free body.")
    torque: _Load = key("The torque applied to a free body, about its centre.")
    velocity: Pair[_Rate] = key("The velocity of a driven body's centre; an entry may be free.")
    angular_velocity: _Rate = key("A driven body's rate of turning, counter-clockwise; or free.")
    density: NotNegative = key("Gives the body a mass, on which body_force acts.")
    surface_flow: SurfaceFlow = key("Flow on the surface, added to the rigid motion.")
    file: FileName = key("A table with one body a row, relative to this file.")
    columns: Columns = key("Which of the file's columns give what.")
    where: Where = key("Only the file's rows that have these values.")
    angle_unit: _Unit = key("The unit of this entry's angles.")
    grid: Grid = key("Copies of the body on a grid about `center`.")
    random: Random = key("Copies of the body at random places.")


Sides: Any = section("Sides", {own: (_Vector, f"The {own} side's velocity.") for own in SIDES})


class Boundary(Section):
    edges: OneOrMore[_Edge] = key("A polygon's edges, a rectangle's sides, or a drawing's layers.")
    velocity: _Vector = key("The fluid's velocity on these edges.")
    flow_rate: InTime = key("The flow into the domain, with a developed profile.")
    pressure: _Scalar = key("The pressure. The flow crosses these edges at right angles.")
    slip: Flag = key("No flow through these edges, and no shear on them.")


_Boundaries = MapOf[BoundaryName, Annotated[Boundary, BeforeValidator(bare)]]


class Domain(Shape):
    shape: _Outline = key("The kind of outline.", ...)
    velocity: KeysOr[Sides, _Vector] = key("The wall's velocity, or each side's.")
    boundaries: _Boundaries = key("Named edges, each with a condition or only to be reported.")
    periodic: _Axes = key("The axes along which a rectangle repeats.")
    pressure_gradient: Pair[InTime] = key("The mean gradient that drives a periodic cell.")
    mean_velocity: Pair[InTime] = key("The mean velocity over a periodic cell, bodies included.")
    shear_rate: InTime = key("Lees–Edwards shear: on average, u = shear_rate * y.")
    row_offset: Number = key("How far along x each row of cells lies ahead of the one below.")


class Fluid(Section):
    viscosity: Positive = key("The dynamic viscosity.")
    density: Positive = key("The density, which multiplies body_force.")


class Exact(Section):
    velocity: _Vector = key("The exact velocity.")
    pressure: _Scalar = key("The exact pressure, up to a constant.")


class Discretization(Section):
    basis: _Basis = key("What is fitted: exact Stokes flows, or the paper's polynomials.")
    order: Annotated[int, one_of(2, 4, 6)] = key("The order of the polynomial basis.")
    spacing: Positive = key("The starting distance between nodes.")
    divergence_damping: Real = key("The damping's strength; 0 is the paper's method.", ge=0, le=10)


class Refinement(Section):
    mode: _Mode = key("Refine where the error is, or everywhere.")
    tolerance: Fraction = key("The bound on the relative recovered error.")
    steps: Whole = key("The most refinements; with no tolerance, all.", ge=0, le=100)
    fraction: Real = key("The share of the squared error that is refined.", ge=SMALLEST, le=1)


class LinearSolver(Section):
    tolerance: Fraction = key("The relative residual at which a solve stops.")
    preconditioner: _Preconditioner = key("How the system is solved.")
    max_iterations: Whole = key("A solve that needs more has failed.", ge=1, le=100_000)
    initial_guess: _Guess = key("Start from zero, or the level before.")


class Repulsion(Section):
    force: Positive = key("The force at contact.", ...)
    range: Positive = key("The gap at which the force has fallen to zero.", ...)


class Interaction(Section):
    between: _Pairs = key("Two bodies' numbers, a list of such pairs, or all.", ...)
    force: _InPair = key("The force along the line of centres; positive repels.")
    energy: _InPair = key("The pair's energy, from which forces and torques follow.")
    dipoles: InTime = key("The strength of point dipoles along the bodies' own x axes.")
    range: Positive = key("Centres that are farther apart do not interact.")


class Row(Section):
    first: _Point = key("The first point.", ..., alias="from")
    to: _Point = key("The last point.", ...)
    count: Whole = key("How many points, both ends included.", ..., ge=1, le=MAX_TRACERS)


class Stop(Section):
    condition: _Condition = key("A formula of a body's state; the run ends once it is true.", ...)
    bodies: OneOrMore[_BodyNumber] = key("Only these bodies are watched.")
    holds_for: Annotated[str, one_of(ANY, ALL)] = key("How many of them must meet it.")


class Time(Section):
    end: Positive = key("The final time. A run starts at 0.", ...)
    first_step: Positive = key("The first step that is tried.")
    max_step: Positive = key("No step is longer than this.")
    tolerance: Fraction = key("The bound on the stepper's error in positions and angles.")
    save_every: Positive = key("The time between saved positions.")
    fields_every: Positive = key("The time between saved fields.")
    min_gap: Positive = key("The run stops when a closing gap falls below this.")
    reuse: Flag = key("Whether a stage starts from the cloud and solution before it.")
    repulsion: Repulsion = key("A short-range force between surfaces.")
    stop_when: OneOrMore[KeysOr[Stop, _Condition]] = key("Conditions that end the run as done.")


class Case(Section, title="A Stokesweep case"):
    fluid: Fluid = key("The fluid's properties, in any consistent units.")
    domain: Domain = key("The outer wall.", ...)
    body_force: _Vector = key("The force per unit mass, on the fluid and on bodies with a density.")
    exact: Exact = key("A known solution, against which true errors are reported.")
    bodies: ListOf[Body] = key("Rigid bodies, and groups of them.", max_length=MAX_BODIES)
    interactions: ListOf[Interaction] = key("Forces between bodies.", max_length=MAX_BODIES)
    tracers: FileOr[ListOf[KeysOr[Row, _Point]]] = key("Points that the flow carries along.")
    discretization: Discretization = key("The basis, its order and the starting spacing.")
    refinement: Refinement = key("How the cloud of nodes is refined.")
    linear_solver: LinearSolver = key("How each linear system is solved.")
    time: Time = key("Moves the bodies in time. Without it there is one steady solve.")


class Vocabulary(NamedTuple):
    """What a case may say in one dimension: its bodies' shapes, the columns of its particle lists,
    and the variables of its formulas."""

    axes: tuple[str, ...]
    shapes: Mapping[str, tuple[str, ...]]
    vectors: Mapping[str, tuple[str, ...]]
    singles: tuple[str, ...]
    flows: Mapping[str, str]
    columns: tuple[str, ...]
    in_fluid: tuple[str, ...]
    on_surface: tuple[str, ...]
    of_body: tuple[str, ...]
    in_pair: tuple[str, ...]
    in_condition: tuple[str, ...]
    body: Reader
    case: Reader


CASE = Reader(Case)
PLANE = Vocabulary(
    AXES,
    KEYS_OF_SHAPE,
    PAIRS,
    SINGLES,
    FLOWS,
    COLUMNS,
    IN_FLUID,
    ON_SURFACE,
    OF_BODY,
    IN_PAIR,
    IN_CONDITION,
    Reader(Body),
    CASE,
)
