"""The analyses that a campaign can ask for, and their options.

To add one, list it in KINDS, and write the function that it names, which takes the campaign's
tables and these options and returns a `Result`. Planning reads this file, so it stays light.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stokesgmls._case.values import Choice, Flag, Kind, Number, Place, Section
from stokesgmls._input.text import shown
from stokesweep._campaign.kinds import ANY_TYPE, Anything, MapOf, OneOrMore, Text

COLUMN_OPTIONS = ("x", "y", "by", "where", "columns")

_OPTIONS: dict[str, tuple[Kind, str]] = {
    "name": (
        Text(r"\w[\w .-]{0,59}", "a plain file name, of letters, digits, spaces, dots and hyphens"),
        "Names its figure and its fits.",
    ),
    "caption": (Text(), "Stands under it in the report."),
    "where": (MapOf(OneOrMore(Anything())), "Only the rows with these values."),
    "table": (Choice(("runs", "levels", "bodies")), "The table that it reads."),
    "x": (Text(), "The column along the horizontal axis."),
    "y": (OneOrMore(Text(), shortest=1), "The columns along the vertical axis."),
    "by": (OneOrMore(Text()), "One curve for each value of these. Default: the other swept keys."),
    "x_label": (Text(), "The horizontal axis's title."),
    "y_label": (Text(), "The vertical axis's title."),
    "log": (Choice(("x", "y", "both", "none")), "Which axes are logarithmic."),
    "last": (Number(2, 1000, whole=True), "Fit only this many points, those of largest x."),
    "reference": (MapOf(Text()), "Named formulas of x, drawn for comparison."),
    "expected": (MapOf(Number()), "The slope to set beside that of each named curve."),
    "columns": (OneOrMore(Text(), shortest=1), "The columns to show."),
    "show": (OneOrMore(Choice(("speed", "pressure", "cloud", "gaps", "paths")), 1), "Which."),
    "lines": (Flag(), "Whether points are joined."),
}
_CURVES = ("table", "x", "y", "by", "x_label", "y_label")


@dataclass(frozen=True)
class Analysis:
    function: str  # module.function, within this package
    purpose: str
    options: tuple[str, ...]
    defaults: dict[str, Any] = field(default_factory=dict)
    required: tuple[str, ...] = ()
    tables: tuple[str, ...] = ("runs", "levels", "bodies")  # in order of preference

    @property
    def section(self) -> Section:
        names = ("name", "caption", "where", *self.options)
        return Section({name: _OPTIONS[name] for name in names}, self.required)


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


class Request(Kind):
    """An analysis's name alone, or its name with its options beneath."""

    def read(self, value: Any, place: Place) -> Any:
        value = {value: None} if isinstance(value, str) else value
        if not isinstance(value, Mapping) or len(value) != 1:
            form = "one name, as in '- iterations' or '- plot: {x: ranks, y: seconds}'"
            raise place.error(f"must be {form}, but is {shown(value)}")
        place.document.refuse_unknown(place.keys, value, KINDS)
        [(kind, options)] = value.items()
        return {"kind": kind} | KINDS[kind].section.read(options or {}, place / kind)

    def schema(self) -> dict[str, Any]:
        named = Section({name: (kind.section, kind.purpose) for name, kind in KINDS.items()})
        return {"type": ANY_TYPE, "anyOf": [{"enum": list(KINDS)}, named.schema()]}
