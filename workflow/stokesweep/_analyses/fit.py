"""A formula with named parameters, fitted to each curve."""

import math
from typing import Any

import numpy as np
import pandas as pd

from stokesweep._analyses.axes import add_legend, draw_curves, panels, spanning, style_of
from stokesweep._analyses.mathtext import symbol, typeset
from stokesweep._analyses.result import NothingToShow, Options, Result
from stokesweep._analyses.series import Curve, curves_of
from stokesweep._fits import CannotFit
from stokesweep._formula_fits.fitting import fit_formula
from stokesweep._formula_fits.model import Model
from stokesweep._tables.tables import Tables

_MOST_IN_A_LEGEND = 4  # parameters
_CORRELATED = "The points along a run are not independent, so the intervals are too narrow."


def fit(tables: Tables, options: Options) -> Result:
    """A curve that cannot be fitted is drawn without a line, and fails the campaign."""
    model = Model(options["formula"], options["x"], options.get("parameters", {}))
    curves = curves_of(tables, options, options["y"])
    if not pd.api.types.is_numeric_dtype(curves[0].rows["x"]):
        raise NothingToShow(f"{options['x']} does not hold numbers")
    figure, [axes] = panels()
    result = Result({"": figure}, notes=list(model.remarks))
    result.fits = [_fitted(model, curve, options) for curve in curves]
    remarks = [_remark(own) for own in result.fits]
    is_alone = len(curves) == 1 and result.fits[0]["parameters"]
    draw_curves(axes, curves, {"lines": False} | options, [""] if is_alone else remarks)
    is_one_group = len({curve.index for curve in curves}) == 1
    rows = []
    for which, (curve, own) in enumerate(zip(curves, result.fits, strict=True)):
        if not own["parameters"]:
            result.problems.append(": ".join(filter(None, [curve.name, own["note"]])))
            continue
        x = spanning(axes, *own["range"])
        y = model(x, [parameter["value"] for parameter in own["parameters"].values()])
        colour = style_of(curve.index + which * is_one_group)["color"]
        label = ": ".join(filter(None, ["fit", remarks[0]])) if is_alone else None
        axes.plot(x, y, color=colour, linewidth=0.9, label=label, zorder=1.5)
        for name, parameter in own["parameters"].items():
            low, high = parameter["interval"] or (None, None)
            found = {"y": curve.column, "parameter": name, "value": parameter["value"]}
            rows.append({"curve": curve.name} | found | {"low": low, "high": high})
    if rows:
        table = pd.DataFrame(rows)
        result.tables[""] = table if table["curve"].any() else table.drop(columns="curve")
    if {options["x"]} & {"time", "lag"} & set(tables.inner(options["table"])):
        result.notes.append(_CORRELATED)
    add_legend(figure)
    return result


def _fitted(model: Model, curve: Curve, options: Options) -> dict[str, Any]:
    rows = curve.rows[curve.rows["x"].between(*sorted(options.get("range", (-np.inf, np.inf))))]
    named = curve.identity() | {"x": options["x"], "y": curve.column, "formula": model.formula.text}
    try:
        found = fit_formula(model, rows["x"], rows["y"])
    except CannotFit as error:
        return named | {"parameters": None, "note": f"Not fitted: {error}."}
    return named | found | {"range": [float(rows["x"].min()), float(rows["x"].max())]}


def _remark(fit: dict[str, Any]) -> str:
    if not fit["parameters"]:
        return "not fitted"
    if len(fit["parameters"]) > _MOST_IN_A_LEGEND:
        return ""
    parts = (f"{symbol(name)} = {_rounded(**own)}" for name, own in fit["parameters"].items())
    return typeset(", ".join(parts))


def _rounded(value: float, interval: list[float] | None) -> str:
    """To the second digit of the interval's half-width."""
    half = interval[1] - value if interval else 0.0
    if half <= 1e-6 * abs(value):
        return f"{value:.5g}".replace("-", "−")
    power = math.floor(math.log10(max(abs(value), half)))
    power *= abs(power) > 3
    digits = max(1 - math.floor(math.log10(half)) + power, 0)
    text = f"{value / 10**power:z.{digits}f} ± {half / 10**power:.{digits}f}".replace("-", "−")
    return f"({text})$\\times 10^{{{power}}}$" if power else text
