"""The analyses that a campaign can ask for, and their options.

To add one, list it in KINDS, and write the function that it names, which takes the campaign's
tables and these options and returns a `Result`. Planning reads this file, so it stays light.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, WrapSerializer

from stokesgmls._face.inputs import (
    AnyNumberOf,
    Flag,
    MapOf,
    Number,
    OneOrMore,
    Section,
    Text,
    Whole,
    key,
    one_of,
    section,
    values,
)

COLUMN_OPTIONS = ("x", "y", "over", "by", "where", "columns")

_FORM = "one name, as in '- iterations' or '- plot: {x: ranks, y: seconds}'"
_PLAIN = "a plain file name, of letters, digits, spaces, dots and hyphens"
_FileName = Annotated[str, values.matching(r"\w[\w .-]{0,59}", _PLAIN)]
_Picture = Annotated[str, one_of("speed", "pressure", "cloud", "gaps", "paths")]


class _Options(Section):
    name: _FileName = key("Names its figure and its fits.")
    caption: Text = key("Stands under it in the report.")
    where: MapOf[Text, AnyNumberOf[Any]] = key("Only the rows with these values.")
    table: Annotated[str, one_of("runs", "levels", "bodies")] = key("The table that it reads.")
    x: Text = key("The column along the horizontal axis.")
    y: OneOrMore[Text] = key("The columns along the vertical axis.")
    by: AnyNumberOf[Text] = key("One curve for each value of these. Default: the other swept keys.")
    x_label: Text = key("The horizontal axis's title.")
    y_label: Text = key("The vertical axis's title.")
    log: Annotated[str, one_of("x", "y", "both", "none")] = key("Which axes are logarithmic.")
    last: Whole = key("Fit only this many points, those of largest x.", ge=2, le=1000)
    reference: MapOf[Text, Text] = key("Named formulas of x, drawn for comparison.")
    expected: MapOf[Text, Number] = key("The slope to set beside that of each named curve.")
    columns: OneOrMore[Text] = key("The columns to show.")
    show: OneOrMore[_Picture] = key("Which pictures.")
    over: Text = key("The column whose value at the crossing is wanted.")
    target: Number = key("The value that `y` crosses.")
    lines: Flag = key("Whether points are joined.")


_CURVES = ("table", "x", "y", "by", "x_label", "y_label")


@dataclass(frozen=True)
class Analysis:
    function: str  # module.function, within this package
    purpose: str
    options: tuple[str, ...]
    defaults: dict[str, Any] = field(default_factory=dict)
    required: tuple[str, ...] = ()
    tables: tuple[str, ...] = ("runs", "levels", "bodies")  # in order of preference

    def section(self, title: str) -> Any:
        own = {n: _Options.model_fields[n] for n in ("name", "caption", "where", *self.options)}
        keys = {name: (own[name].rebuild_annotation(), own[name].description) for name in own}
        return section(title, keys, self.required)


KINDS = {
    "plot": Analysis(
        "curves.plot",
        "Any columns against another, with intervals from the repeats.",
        (*_CURVES, "log", "reference", "lines"),
        required=("x", "y"),
    ),
    "power": Analysis(
        "curves.power",
        "Fits y = a·x^b.",
        (*_CURVES, "last", "reference", "expected"),
        required=("x", "y"),
    ),
    "crossing": Analysis(
        "curves.crossing",
        "For each x, the two values of `over` between which y passes a target.",
        (*_CURVES, "over", "target", "log", "reference"),
        {"target": 0.0},
        required=("x", "y", "over"),
    ),
    "convergence": Analysis(
        "curves.convergence",
        "Errors against nodes, and their orders in the spacing.",
        ("table", "y", "by", "y_label", "last", "expected"),
        {"last": 4},
        tables=("levels", "runs"),
    ),
    "iterations": Analysis(
        "curves.iterations",
        "The iterations of each level.",
        ("table", "x", "by", "x_label", "log"),
        {"x": "level", "y": ["iterations"]},
        tables=("levels", "runs"),
    ),
    "weak_scaling": Analysis(
        "scaling.weak_scaling",
        "Iterations and the time of one preconditioner application, against ranks.",
        ("by",),
        {"x": "ranks"},
        tables=("runs",),
    ),
    "amdahl": Analysis(
        "scaling.amdahl",
        "The strong scaling table and Amdahl's law.",
        ("y", "by"),
        {"x": "ranks", "y": ["seconds"]},
        tables=("runs",),
    ),
    "table": Analysis(
        "listing.table", "Chosen columns as a table.", ("table", "columns"), required=("columns",)
    ),
    "pictures": Analysis(
        "runs.pictures",
        "Pictures of runs' fields.",
        ("show",),
        {"show": ["speed"]},
        tables=("runs",),
    ),
    "steps": Analysis(
        "steps.steps", "Iterations and smallest gaps at each time step.", (), tables=("runs",)
    ),
}


def _named(value: Any) -> dict[str, Any]:
    value = {value: None} if isinstance(value, str) else value
    if not isinstance(value, Mapping) or len(value) != 1:
        raise values.must_be(_FORM, value)
    return {kind: options or {} if kind in KINDS else options for kind, options in value.items()}


def _flat(request: Any, dump: Any) -> dict[str, Any]:
    [(kind, options)] = dump(request).items()
    return {"kind": kind} | options


_Named: Any = section("Analysis", {n: (a.section(n), a.purpose) for n, a in KINDS.items()})
_NAMED = BeforeValidator(_named, json_schema_input_type=Literal[tuple(KINDS)] | _Named)
# An analysis's name alone, or its name with its options beneath.
Request = Annotated[_Named, _NAMED, WrapSerializer(_flat)]
