"""The analyses that a campaign can ask for, and their options.

To add one, list it in KINDS, and write the function that it names, which takes the campaign's
tables and these options and returns a `Result`. Planning reads this file, so it stays light.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, WrapSerializer

from stokesgmls._face.inputs import (
    AnyNumberOf,
    Flag,
    KeysOr,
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
from stokesweep._pictures import choice

_COLUMN_OPTIONS = ("x", "y", "over", "by", "where", "columns")

_FORM = "one name, as in '- iterations' or '- plot: {x: ranks, y: seconds}'"
_PLAIN = "a plain file name, of letters, digits, spaces, dots and hyphens"
_FileName = Annotated[str, values.matching(r"\w[\w .-]{0,59}", _PLAIN)]
_Slice = Annotated[Text, AfterValidator(lambda text: choice.checked_slice(text) and text)]
_Picture = Annotated[str, one_of(*choice.KINDS)]
_Window = Annotated[
    values.ListOf[Number], Field(min_length=4, max_length=4), AfterValidator(choice.checked_window)
]


class Published(Section):
    file: values.FileName = key("A table of data.", ...)
    x: Text = key("Its column along the horizontal axis.", ...)
    y: Text = key("Its column along the vertical axis.", ...)
    error: Text = key("Its column of the bars' half-widths.")


_Point = Annotated[values.ListOf[Number], Field(min_length=2, max_length=3)]
_Reference = KeysOr[Published, values.ListOr[values.ListOf[_Point], Text]]


class _Options(Section):
    name: _FileName = key("Names its figure and its fits.")
    caption: Text = key("Stands under it in the report.")
    where: MapOf[Text, AnyNumberOf[Any]] = key("Only the rows with these values.")
    table: Text = key("The table that it reads: runs, levels, bodies, seek, or a measure's.")
    x: Text = key("The column along the horizontal axis.")
    y: OneOrMore[Text] = key("The columns along the vertical axis.")
    by: AnyNumberOf[Text] = key("One curve for each value of these. Default: the other swept keys.")
    x_label: Text = key("The horizontal axis's title.")
    y_label: Text = key("The vertical axis's title.")
    log: Annotated[str, one_of("x", "y", "both", "none")] = key("Which axes are logarithmic.")
    last: Whole = key("Fit only this many points, those of largest x.", ge=2, le=1000)
    reference: MapOf[Text, _Reference] = key("Named formulas of x, tables or points, to compare.")
    expected: MapOf[Text, Number] = key("The slope to set beside that of each named curve.")
    columns: OneOrMore[Text] = key("The columns to show.")
    show: OneOrMore[_Picture] = key("Which pictures.")
    field: OneOrMore[_Picture] = key("The same as `show`, by the name that `stokesweep plot` has.")
    slice: _Slice = key("In three dimensions, the plane to show, such as z=0.25.")
    window: _Window = key("The part to show: [X0, X1, Y0, Y1].")
    time: Number = key("The saved fields nearest to this time, and paths up to it.")
    over: Text = key("The column whose value at the crossing is wanted.")
    target: Number = key("The value that `y` crosses.")
    lines: Flag = key("Whether points are joined.")
    formula: Text = key("A formula of x; its other names are the parameters to fit.")
    parameters: MapOf[Text, Number | None] = key("The parameters' starting values.")
    range: values.Pair[Number] = key("Fit only the points whose x lies between these.")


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
    "fit": Analysis(
        "fit.fit",
        "A formula fitted by least squares, with 95% intervals.",
        (*_CURVES, "formula", "parameters", "range", "log", "reference"),
        required=("x", "y", "formula"),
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
        ("show", "field", "window", "time", "slice"),
        {"show": ["speed"]},
        tables=("runs",),
    ),
    "steps": Analysis(
        "steps.steps", "Iterations and smallest gaps at each time step.", (), tables=("runs",)
    ),
}


def columns_named(options: dict[str, Any]) -> list[tuple[str, str]]:
    return [
        (option, name)
        for option in _COLUMN_OPTIONS
        if (value := options.get(option))
        for name in ([value] if isinstance(value, str) else value)
    ]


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
