"""Every key of a case, with its kind and meaning. The validator and the JSON Schema both read this.

`python -m stokesgmls._case.keys` prints workflow/schemas/case.schema.json.
"""

import json
from typing import Any

from stokesgmls._case.values import (
    SMALLEST,
    CellValues,
    Choice,
    Expression,
    FileName,
    Flag,
    Heading,
    Kind,
    ListOf,
    ListOrFile,
    ListOrSection,
    Number,
    Section,
)

MAX_BODIES = 100_000
MAX_VERTICES = 10_000
MAX_STARTING_NODES = 100_000_000
MAX_UNIFORM_NODES = 2_000_000_000
THINNEST, THINNEST_AFAR = 1e-9, 1e-12
MAX_SAVED_TIMES = 10_000_000

IN_FLUID = ("x", "y", "t")
ON_SURFACE = ("x", "y", "t", "theta")
SIDES = ("bottom", "right", "top", "left")  # in the order of a rectangle's edges

# The key that gives each shape its size comes first.
KEYS_OF_SHAPE = {
    "circle": ("radius",),
    "ellipse": ("semi_axes",),
    "rectangle": ("size", "corner_radius"),
    "polygon": ("vertices", "corner_radius"),
}
KEYS_OF_MOTION = {
    "free": ("force", "torque"),
    "fixed": (),
    "driven": ("velocity", "angular_velocity"),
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

_POSITIVE = Number(SMALLEST)
_FRACTION = Number(SMALLEST, 1, below_high=True)
_POINT = ListOf(Number())
_SCALAR = Expression(IN_FLUID)
_VECTOR = ListOf(_SCALAR)

_SHAPE: dict[str, tuple[Kind, str]] = {
    "shape": (Choice(tuple(KEYS_OF_SHAPE)), "The kind of outline."),
    "center": (_POINT, "The centre. A polygon's centroid is moved there."),
    "angle": (Number(), "The rotation about the centre, in radians, counter-clockwise."),
    "radius": (_POSITIVE, "A circle's radius."),
    "semi_axes": (ListOf(_POSITIVE), "An ellipse's semi-axes, along x and y before rotation."),
    "size": (ListOf(_POSITIVE), "A rectangle's full side lengths."),
    "vertices": (
        ListOrFile(ListOf(_POINT, 3, MAX_VERTICES)),
        "A polygon's corners, in either order, or a file of them.",
    ),
    "corner_radius": (Number(0), "Rounds the corners of a rectangle or a polygon."),
}

_SURFACE_FLOW = Section(
    {
        "normal": (Expression(ON_SURFACE), "Speed into the fluid."),
        "tangential": (Expression(ON_SURFACE), "Speed along the surface, counter-clockwise."),
    }
)
_RANDOM = Section(
    {
        "count": (Number(0, MAX_BODIES, whole=True), "How many bodies."),
        "area_fraction": (
            Number(0, 1, below_high=True),
            "Their share of the area that the bodies with given places leave.",
        ),
        "seed": (Number(0, 2**63 - 1, whole=True), "The same seed gives the same packing."),
        "min_gap": (Number(0), "The least distance to other bodies and to the wall."),
    }
)


class _Pitch(Kind):
    """One distance for both directions, or one for each."""

    def read(self, value: Any, place: Any) -> Any:
        if isinstance(value, (list, tuple)):
            return ListOf(_POSITIVE).read(value, place)
        return [_POSITIVE.read(value, place)] * 2

    def schema(self) -> dict[str, Any]:
        either = _POSITIVE.schema() | ListOf(_POSITIVE).schema()
        return either | {"type": ["number", "string", "array"]}


_GRID = Section(
    {
        "counts": (ListOf(Number(1, MAX_BODIES, whole=True)), "Bodies along x and along y."),
        "pitch": (_Pitch(), "The distance between centres: one number, or one for each axis."),
    },
    required=("counts", "pitch"),
)
_COLUMNS = Section(
    {name: (Heading(), f"The heading, or a formula of headings, for {name}.") for name in COLUMNS}
    | {key: (ListOf(Heading()), f"Those for {x} and {y}.") for key, (x, y) in PAIRS.items()}
)
BODY = Section(
    _SHAPE
    | {
        "motion": (Choice(tuple(KEYS_OF_MOTION)), "Whether the flow moves the body."),
        "force": (_VECTOR, "The force applied to a free body."),
        "torque": (_SCALAR, "The torque applied to a free body, about its centre."),
        "velocity": (_VECTOR, "The velocity of a driven body's centre."),
        "angular_velocity": (_SCALAR, "A driven body's rate of turning, counter-clockwise."),
        "surface_flow": (_SURFACE_FLOW, "Flow on the surface, added to the rigid motion."),
        "file": (FileName(), "A table with one body a row, relative to this file."),
        "columns": (_COLUMNS, "Which of the file's columns give what."),
        "where": (CellValues(), "Only the file's rows that have these values."),
        "angle_unit": (Choice(("radians", "degrees")), "The unit of this entry's angles."),
        "grid": (_GRID, "Copies of the body on a grid about `center`."),
        "random": (_RANDOM, "Copies of the body at random places."),
    }
)

_SIDES = Section({side: (_VECTOR, f"The velocity of the {side} side.") for side in SIDES})
_DOMAIN = Section(
    _SHAPE | {"velocity": (ListOrSection(_VECTOR, _SIDES), "The wall's velocity, or each side's.")},
    required=("shape",),
)
_FLUID = Section(
    {
        "viscosity": (_POSITIVE, "The dynamic viscosity."),
        "density": (_POSITIVE, "The density, which multiplies body_force."),
    }
)
_EXACT = Section(
    {
        "velocity": (_VECTOR, "The exact velocity."),
        "pressure": (_SCALAR, "The exact pressure, up to a constant."),
    }
)
_DISCRETIZATION = Section(
    {
        "order": (Choice((2, 4, 6)), "The order of the polynomial basis."),
        "spacing": (_POSITIVE, "The starting distance between nodes."),
        "divergence_damping": (Number(0, 10), "The damping's strength; 0 is the paper's method."),
    }
)
_REFINEMENT = Section(
    {
        "mode": (Choice(("adaptive", "uniform")), "Refine where the error is, or everywhere."),
        "tolerance": (_FRACTION, "The bound on the relative recovered error."),
        "steps": (Number(0, 100, whole=True), "The most refinements; with no tolerance, all."),
        "fraction": (Number(SMALLEST, 1), "The share of the squared error that is refined."),
    }
)
_LINEAR_SOLVER = Section(
    {
        "tolerance": (_FRACTION, "The relative residual at which a solve stops."),
        "preconditioner": (Choice(("multigrid", "paper", "direct")), "How the system is solved."),
        "max_iterations": (Number(1, 100_000, whole=True), "A solve that needs more has failed."),
        "initial_guess": (Choice(("zero", "previous")), "Start from zero, or the level before."),
    }
)
_REPULSION = Section(
    {
        "force": (_POSITIVE, "The force at contact."),
        "range": (_POSITIVE, "The gap at which the force has fallen to zero."),
    },
    required=("force", "range"),
)
_TIME = Section(
    {
        "end": (_POSITIVE, "The final time. A run starts at 0."),
        "first_step": (_POSITIVE, "The first step that is tried."),
        "max_step": (_POSITIVE, "No step is longer than this."),
        "tolerance": (_FRACTION, "The bound on the stepper's error in positions and angles."),
        "save_every": (_POSITIVE, "The time between saved positions."),
        "fields_every": (_POSITIVE, "The time between saved fields."),
        "min_gap": (_POSITIVE, "The run stops when a closing gap falls below this."),
        "reuse": (Flag(), "Whether a stage starts from the cloud and solution before it."),
        "repulsion": (_REPULSION, "A short-range force between surfaces."),
    },
    required=("end",),
)

CASE = Section(
    {
        "fluid": (_FLUID, "The fluid's properties, in any consistent units."),
        "domain": (_DOMAIN, "The outer wall."),
        "body_force": (_VECTOR, "The force per unit mass, on the fluid only."),
        "exact": (_EXACT, "A known solution, against which true errors are reported."),
        "bodies": (ListOf(BODY, 0, MAX_BODIES), "Rigid bodies, and groups of them."),
        "discretization": (_DISCRETIZATION, "The order and the starting spacing."),
        "refinement": (_REFINEMENT, "How the cloud of nodes is refined."),
        "linear_solver": (_LINEAR_SOLVER, "How each linear system is solved."),
        "time": (_TIME, "Moves the bodies in time. Without it there is one steady solve."),
    },
    required=("domain",),
)


def json_schema() -> dict[str, Any]:
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A Stokesweep case"}
    schema = CASE.schema()
    schema["properties"]["$schema"] = {"description": "For editors; ignored.", "type": "string"}
    return heading | schema


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
