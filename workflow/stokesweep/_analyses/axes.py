"""Curves on axes, in the journal's style."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator, NullFormatter, NullLocator

from stokesgmls._face import InvalidInput
from stokesgmls._face.inputs import Formula
from stokesweep._analyses.labels import title, words
from stokesweep._analyses.mathtext import typeset, width_in_letters
from stokesweep._analyses.result import Options
from stokesweep._analyses.series import Curve
from stokesweep._style import COLOURS, MARKERS, PANEL_INCHES, scientific

_DASHES = ("-", "--", ":", "-.")
_BARS: dict[str, Any] = {"fmt": "none", "elinewidth": 0.7}
_MOST_MARKS = 15
_MOST_IN_A_LEGEND = 24
_LEGEND_ROW_INCHES = 0.17
_LEGEND_LETTERS_PER_INCH = 20


def panels(count: int = 1) -> tuple[Figure, list[Axes]]:
    width, height = PANEL_INCHES
    figure = Figure(figsize=(width * count, height))
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def draw_curves(
    axes: Axes, curves: Sequence[Curve], options: Options, remarks: Sequence[str] = ()
) -> None:
    """A colour for each group, and a dash for each column. `remarks` follow the curves' names."""
    columns = list(dict.fromkeys(curve.column for curve in curves))
    is_one_group = len({curve.index for curve in curves}) == 1
    for curve, remark in zip(curves, remarks or [""] * len(curves), strict=True):
        which, points = columns.index(curve.column), curve.points
        index = curve.index + which * is_one_group
        name = ", ".join(filter(None, [curve.name, words(curve.column) * (len(columns) > 1)]))
        is_numeric = pd.api.types.is_numeric_dtype(points["x"])
        is_joined = options.get("lines", is_numeric)
        x = points["x"] if is_numeric else points["x"].map(typeset)
        style = style_of(index)
        style["markerfacecolor"] = "white" if which % 2 else style["color"]
        style["linestyle"] = _DASHES[(which + index // len(COLOURS)) % 4] if is_joined else "none"
        is_dense = curve.is_along_a_run and is_joined and len(points) > _MOST_MARKS
        if is_dense:
            style["marker"] = "none"
        axes.plot(x, points["y"], label=": ".join(filter(None, [typeset(name), remark])), **style)
        if points["below"].notna().any():
            y, (below, above) = points["y"], points[["below", "above"]].fillna(0).T.to_numpy()
            if is_dense:
                axes.fill_between(x, y - below, y + above, color=style["color"], alpha=0.2, lw=0)
            else:
                axes.errorbar(x, y, [below, above], ecolor=style["color"], **_BARS)
    axes.set_xlabel(typeset(options["x_label"]) if "x_label" in options else title(options["x"]))
    default = title(columns[0]) if len(columns) == 1 else ""
    if curves[0].is_along_a_run:
        default = default or title(options["table"].rpartition("/")[2])
    axes.set_ylabel(typeset(options["y_label"]) if "y_label" in options else default)
    everything = pd.concat(curve.points for curve in curves)
    references = options.get("reference", {}) if is_numeric else {}
    published = {name: own["points"] for name, own in references.items() if isinstance(own, dict)}
    first = max(curve.index for curve in curves) + len(columns)
    for index, (name, rows) in enumerate(published.items(), first):
        everything = pd.concat([everything, _draw_published(axes, name, rows, index)])
    for name in "xy":
        _scale(axes, name, everything[name], options.get("log") in (name, "both"))
    if formulas := {name: own for name, own in references.items() if name not in published}:
        _draw_formulas(axes, everything["x"], formulas)


def style_of(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def _scale(axes: Axes, name: str, values: pd.Series, is_logarithmic: bool) -> None:
    axis = axes.xaxis if name == "x" else axes.yaxis
    if not pd.api.types.is_numeric_dtype(values):
        if sum(len(str(value)) for value in values.unique()) > 40:
            axis.set_tick_params(labelrotation=60)
    elif is_logarithmic and (values > 0).any():
        (axes.set_xscale if name == "x" else axes.set_yscale)("log", nonpositive="mask")
        positive = np.unique(values[values > 0])
        is_few = len(positive) < 2 or (len(positive) <= 9 and np.diff(np.log(positive)).min() > 0.2)
        if name == "x" and is_few and positive[-1] < 1000 and np.all(positive % 1 == 0):
            axis.set_ticks(positive, [f"{value:g}" for value in positive])
            axis.set_minor_locator(NullLocator())
        elif (ratio := positive[-1] / positive[0]) < 100:
            # A narrow range would have no ticks, and would make noise look like a trend.
            if (margin := np.sqrt(5 / ratio)) > 1.1:
                axes.set(**{f"{name}lim": (positive[0] / margin, positive[-1] * margin)})
            decades = 10.0 ** (np.floor(np.log10(positive[0])) + np.arange(-1, 5))
            axis.set_major_locator(FixedLocator(np.outer(decades, [1, 2, 5]).ravel().tolist()))
            is_short = positive[0] >= 1e-3 and positive[-1] <= 1e5
            axis.set_major_formatter(
                "{x:.10g}" if is_short else lambda value, _: scientific(f"{value:.0e}")
            )
            axis.set_minor_formatter(NullFormatter())
    elif (values % 1 == 0).all():
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def spanning(axes: Axes, low: float, high: float) -> np.ndarray:
    """Values of x for a smooth line."""
    spaced = np.geomspace if axes.get_xscale() == "log" and low > 0 else np.linspace
    return spaced(low, high, 200)


def _draw_formulas(axes: Axes, xs: pd.Series, formulas: dict[str, str]) -> None:
    x = spanning(axes, xs.min(), xs.max())
    for index, (name, text) in enumerate(formulas.items()):
        formula = Formula(text, ("x",))
        y = [_value_or_gap(formula, value) for value in x]
        dashes = _DASHES[1 + index % 3]
        axes.plot(
            x, y, color="0.45", linestyle=dashes, linewidth=0.9, label=typeset(name), zorder=1
        )


def _draw_published(axes: Axes, name: str, points: list[list[float]], index: int) -> pd.DataFrame:
    """As open marks."""
    table = pd.DataFrame([[*point, 0.0][:3] for point in points], columns=["x", "y", "error"])
    style = style_of(index)
    axes.plot(
        table["x"], table["y"], ls="none", mfc="none", zorder=1.8, label=typeset(name), **style
    )
    if (bars := table[table["error"] > 0]).size:
        axes.errorbar(bars["x"], bars["y"], bars["error"], ecolor=style["color"], **_BARS)
    return table[["x", "y"]]


def _value_or_gap(formula: Formula, x: float) -> float:
    try:
        return float(formula(x=x))
    except InvalidInput:
        return np.nan


def from_zero(axes: Axes) -> None:
    if axes.get_yscale() == "linear":
        axes.set_ylim(0, 1.12 * max(axes.dataLim.ymax, 1e-300))


def add_legend(figure: Figure) -> None:
    """Above the panels, where it hides no data. The figure grows to hold it."""
    named: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        named |= dict(zip(names, handles, strict=True))
    if not named:
        return
    heading = None
    if len(named) > _MOST_IN_A_LEGEND:
        heading = f"the first {_MOST_IN_A_LEGEND} of {len(named)} curves"
        named = dict(list(named.items())[:_MOST_IN_A_LEGEND])
    width, height = figure.get_size_inches()
    longest = max(map(width_in_letters, named)) + 9
    columns = int(np.clip(width * _LEGEND_LETTERS_PER_INCH // longest, 1, len(named)))
    rows = -(-len(named) // columns)
    width = max(width, min(longest / _LEGEND_LETTERS_PER_INCH, 10))
    figure.set_size_inches(width, height + _LEGEND_ROW_INCHES * (rows + 0.5 + bool(heading)))
    layout = {"ncols": -(-len(named) // rows), "columnspacing": 1.2, "labelspacing": 0.3}
    figure.legend(named.values(), named, loc="outside upper center", title=heading, **layout)
