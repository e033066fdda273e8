"""Any column against another, power laws, crossings, convergence and iteration counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from stokesweep._analyses.axes import add_legend, draw_curves, from_zero, panels, style_of
from stokesweep._analyses.result import NothingToShow, Options, Result
from stokesweep._analyses.series import Curve, curves_of, finished_rows, groups, plain
from stokesweep._fits import CannotFit, fit_power
from stokesweep._tables.tables import Tables

_DIMENSIONS = 2
_LEAST_GROWTH = 1.1  # of the nodes; over a shorter range a slope is noise


def plot(tables: Tables, options: Options) -> Result:
    curves = curves_of(tables, options, options["y"])
    figure, [axes] = panels()
    draw_curves(axes, curves, options)
    add_legend(figure)
    means = [_named(curve, options) | {"means": means_of(curve)} for curve in curves]
    return Result({"": figure}, fits=means)


def iterations(tables: Tables, options: Options) -> Result:
    curves = curves_of(tables, options, options["y"])
    figure, [axes] = panels()
    draw_curves(axes, curves, options)
    from_zero(axes)
    add_legend(figure)
    return Result({"": figure}, fits=[_named(c, options) | extremes_of(c) for c in curves])


def power(tables: Tables, options: Options) -> Result:
    curves = curves_of(tables, options, options["y"])
    fits = [_power_law(curve, options) for curve in curves]
    figure, [axes] = panels()
    remarks = [_remark([fit], "exponent") for fit in fits]
    draw_curves(axes, curves, options | {"log": "both", "lines": False}, remarks)
    is_one_group = len({curve.index for curve in curves}) == 1
    for which, (curve, fit) in enumerate(zip(curves, fits, strict=True)):
        if fit["exponent"] is not None:
            x = np.array(fit["range"])
            colour = style_of(curve.index + which * is_one_group)["color"]
            axes.plot(x, fit["prefactor"] * x ** fit["exponent"], color=colour, linewidth=0.8)
    add_legend(figure)
    return Result({"": figure}, fits=fits)


def crossing(tables: Tables, options: Options) -> Result:
    """The middle of the first such bracket is drawn, with the bracket as its bar: y may jump."""
    x, over, by = options["x"], options["over"], options.get("by", [])
    rows, notes = [], []
    for curve in curves_of(tables, options | {"x": over, "by": [*by, x]}, options["y"][:1]):
        passes = np.flatnonzero(np.diff(curve.points["y"] > options["target"]))
        if len(passes) != 1:
            notes.append(f"{curve.name}: {curve.column} passes the target {len(passes)} times.")
        for low, high in (curve.points["x"].iloc[[k, k + 1]] for k in passes[:1]):
            rows.append(curve.group | {over: (low + high) / 2, "low": low, "high": high})
    if not rows:
        raise NothingToShow(f"{options['y'][0]} never passes {options['target']:g}")
    found, curves = pd.DataFrame(rows).sort_values(x), []
    for index, (group, own) in enumerate(groups(found, by)):
        half = (own["high"] - own["low"]) / 2
        points = pd.DataFrame({"x": own[x], "y": own[over], "below": half, "above": half})
        curves.append(Curve(group, index, over, points, points))
    figure, [axes] = panels()
    draw_curves(axes, curves, options | {"lines": False})
    add_legend(figure)
    return Result({"": figure}, {"": found}, rows, notes)


def convergence(tables: Tables, options: Options) -> Result:
    """An error that falls as N^(−m/2) has order m: that of the spacing, were it uniform."""
    rows = finished_rows(tables, options)
    # Under uniform refinement the interior nodes give the spacing exactly.
    modes = {tables.case_of(run)["refinement"]["mode"] for run in rows["run"].unique()}
    options = options | {"x": "interior_nodes" if modes == {"uniform"} else "nodes", "log": "both"}
    true_errors = [
        name for name in ("velocity_error", "pressure_error") if rows[name].notna().any()
    ]
    curves = curves_of(tables, options, options.get("y") or true_errors or ["recovered_error"])
    fits = [_as_order(_power_law(curve, options)) for curve in curves]
    columns = list(dict.fromkeys(curve.column for curve in curves))
    figure, all_axes = panels(len(columns))
    # The panels share one legend, with each group's slopes in the panels' order.
    slopes = {
        curve.index: [fit for c, fit in zip(curves, fits, strict=True) if c.index == curve.index]
        for curve in curves
    }
    for column, axes in zip(columns, all_axes, strict=True):
        own = [curve for curve in curves if curve.column == column]
        draw_curves(axes, own, options, [_remark(slopes[curve.index], "slope") for curve in own])
    add_legend(figure)
    note = f"The slope is against √N, fitted to the last {options['last']} points at most."
    return Result({"": figure}, {"": _rates(curves, options["x"])}, fits, [note])


def _rates(curves: Sequence[Curve], nodes: str) -> pd.DataFrame:
    """Each error, and the slope from the point before it."""
    rows: dict[tuple[int, float], dict[str, Any]] = {}
    for curve in curves:
        logs = np.log(curve.points[["x", "y"]].where(curve.points[["x", "y"]] > 0)).diff()
        rates = -_DIMENSIONS * logs["y"] / logs["x"].where(logs["x"] > np.log(_LEAST_GROWTH))
        for x, y, rate in zip(curve.points["x"], curve.points["y"], rates, strict=True):
            row = rows.setdefault((curve.index, x), curve.group | {nodes: round(x)})
            row |= {curve.column: y, f"{curve.column}_rate": round(rate, 2)}
    return pd.DataFrame(rows.values())


def means_of(curve: Curve) -> list[dict[str, Any]]:
    return [
        {
            "x": plain(x),
            "mean": plain(y),
            "interval": [y - below, y + above] if np.isfinite(below + above) else None,
            "count": count,
        }
        for x, y, count, below, above in curve.points.itertuples(index=False)
    ]


def extremes_of(curve: Curve) -> dict[str, Any]:
    values = curve.rows["y"]
    return {"least": plain(values.min()), "mean": plain(values.mean()), "most": plain(values.max())}


def _named(curve: Curve, options: Options) -> dict[str, Any]:
    return curve.identity() | {"x": options["x"], "y": curve.column}


def _power_law(curve: Curve, options: Options) -> dict[str, Any]:
    rows, fit = curve.last(options.get("last")), _named(curve, options)
    if fit["curve"] in (expected := options.get("expected", {})):
        fit["expected"] = expected[fit["curve"]]
    try:
        law = fit_power(rows["x"], rows["y"])
    except CannotFit as error:
        return fit | {"exponent": None, "interval": None, "note": f"Not fitted: {error}."}
    return fit | law | {"range": [float(rows["x"].min()), float(rows["x"].max())]}


def _as_order(fit: dict[str, Any]) -> dict[str, Any]:
    exponent, interval = fit["exponent"], fit["interval"]
    if exponent is not None and fit["range"][1] < _LEAST_GROWTH * fit["range"][0]:
        exponent = interval = None
        fit = fit | {"note": "No slope is given where the nodes grow by less than a tenth."}
    return fit | {
        "slope": None if exponent is None else -_DIMENSIONS * exponent,
        "slope_interval": interval and sorted(-_DIMENSIONS * end for end in interval),
    }


def _remark(fits: Sequence[dict[str, Any]], key: str) -> str:
    values = ["none" if fit[key] is None else f"{fit[key]:z.2f}".replace("-", "−") for fit in fits]
    remark = f"{key}{'s' * (len(fits) > 1)} {', '.join(values)}" * (set(values) != {"none"})
    return remark + (f" (expected {fits[0]['expected']:g})" if "expected" in fits[0] else "")
