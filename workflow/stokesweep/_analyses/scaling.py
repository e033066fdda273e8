"""Weak and strong scaling. Times that must not be fitted are not in the tables."""

from typing import Any

import numpy as np
import pandas as pd

from stokesweep._analyses.axes import add_legend, draw_curves, from_zero, panels, style_of
from stokesweep._analyses.curves import extremes_of, means_of
from stokesweep._analyses.labels import words
from stokesweep._analyses.mathtext import typeset
from stokesweep._analyses.result import Options, Result
from stokesweep._analyses.series import Curve, curves_of, finished_rows, groups
from stokesweep._fits import CannotFit, fit_amdahl, fit_power
from stokesweep._tables.tables import Tables

_APPLY = "preconditioner_apply_seconds"


def weak_scaling(tables: Tables, options: Options) -> Result:
    options = options | {"log": "x"}
    curves = curves_of(tables, options, ["iterations", _APPLY])
    counts, times = ([c for c in curves if c.column == name] for name in ("iterations", _APPLY))
    figure, all_axes = panels(1 + bool(times))
    for axes, own in zip(all_axes, (counts, times), strict=False):
        draw_curves(axes, own, options)
        from_zero(axes)
    fits = [curve.identity() | {"y": "iterations"} | extremes_of(curve) for curve in counts]
    result = Result({"": figure}, {}, fits + list(map(_efficiency, times)), _doubts(tables))
    rows = finished_rows(tables, options)
    if not (shared := rows[rows["oversubscribed"]]).empty:
        ring: dict[str, Any] = {
            "facecolors": "none",
            "edgecolors": "0.45",
            "linewidths": 0.6,
            "s": 70,
        }
        all_axes[0].scatter(shared["ranks"], shared["iterations"], label="oversubscribed", **ring)
        result.notes.append("Oversubscribed runs give iteration counts alone, and no times.")
    add_legend(figure)
    return result


def _doubts(tables: Tables) -> list[str]:
    shared = "Runs may have slowed each other; 'timed: true' gives each the machine to itself."
    single = "Each time is a single measurement, and may be noisy; 'repeats' gives intervals."
    return [shared] * (not tables.record["timed"]) + [single] * (tables.record["repeats"] == 1)


def _efficiency(curve: Curve) -> dict[str, Any]:
    fit = curve.identity() | {"y": _APPLY, "means": means_of(curve)}
    try:
        law = fit_power(curve.rows["x"], curve.rows["y"])
    except CannotFit:
        return fit | {"efficiency": None, "note": "Not fitted: only one rank count was timed."}
    first, last = curve.points["y"].iloc[[0, -1]]
    return fit | {"efficiency": float(first / last)} | law


def amdahl(tables: Tables, options: Options) -> Result:
    curves = curves_of(tables, options, options["y"])
    fits = [curve.identity() | {"y": curve.column} | _amdahl_law(curve) for curve in curves]
    figure, (speedups, reciprocals) = panels(2)
    for index, (curve, fit) in enumerate(zip(curves, fits, strict=True)):
        _draw_law(speedups, reciprocals, curve, fit, index, len(options["y"]) > 1)
    ranks = np.unique(np.concatenate([curve.points["x"] for curve in curves]))
    speedups.plot(ranks, ranks / ranks[0], ":", color="0.45", label="ideal", zorder=1)
    speedups.set(xlabel="MPI ranks, $N_c$", ylabel="speed-up, $S$")
    speedups.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    reciprocals.set(xlabel=f"${ranks[0]:g}/N_c$", ylabel="$1/S$", xlim=(0, 1.05))
    from_zero(speedups)
    from_zero(reciprocals)
    add_legend(figure)
    table = _scaling_table(finished_rows(tables, options), list(curves[0].group), tables.disturbed)
    notes = list(dict.fromkeys(fit["note"] for fit in fits))
    return Result({"": figure}, {"": table}, fits, notes + _doubts(tables))


def _amdahl_law(curve: Curve) -> dict[str, Any]:
    try:
        return fit_amdahl(curve.rows["x"], curve.rows["y"])
    except CannotFit as error:
        return {"parallel_fraction": None, "interval": None, "note": f"Not fitted: {error}."}


def _draw_law(
    speedups: Any, reciprocals: Any, curve: Curve, fit: dict[str, Any], index: int, named: bool
) -> None:
    ranks, times = curve.points["x"].to_numpy(), curve.points["y"].to_numpy()
    style = style_of(index)
    names = [typeset(curve.name), typeset(words(curve.column)) * named]
    if (fraction := fit["parallel_fraction"]) is not None:
        names.append(f"$w$ = {fraction:.1%}")
        if fit["interval"]:
            names[-1] += f" ± {fit['interval'][1] - fraction:.1%}"
        names[-1] += "" if fit["tested"] else " (untested)"
        line = {"color": style["color"], "linewidth": 0.8}
        between = np.linspace(ranks[0], ranks[-1], 200)
        speedups.plot(between, 1 / (fit["intercept"] + fraction * ranks[0] / between), **line)
        reciprocals.plot([0, 1], [fit["intercept"], fit["intercept"] + fraction], **line)
    name = ", ".join(filter(None, names)) or "measured"
    speedups.plot(ranks, times[0] / times, linestyle="none", label=name, **style)
    repeats = curve.rows
    reciprocals.plot(ranks[0] / repeats["x"], repeats["y"] / times[0], linestyle="none", **style)


def _scaling_table(rows: pd.DataFrame, by: list[str], disturbed: str) -> pd.DataFrame:
    """The paper's table, with the means of the repeats."""
    shown = ["dofs", "mean_iterations", "linear_solve_seconds", "seconds"]
    parts = []
    for group, own in groups(rows, by):
        part = own.groupby("ranks", as_index=False)[shown].mean()
        part.insert(1, "dofs_per_rank", (part.pop("dofs") / part["ranks"]).round().astype(int))
        timed = part.dropna(subset="seconds")
        if not timed.empty:
            part["speedup"] = timed["seconds"].iloc[0] / part["seconds"]
            part["efficiency"] = part["speedup"] * timed["ranks"].iloc[0] / part["ranks"]
        for flag in own.columns.intersection(["oversubscribed", disturbed]):
            part[flag] = own.groupby("ranks")[flag].any().to_numpy()
        parts.append(part.assign(**group)[[*group, *part]])
    return pd.concat(parts, ignore_index=True)
