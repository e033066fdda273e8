"""A run in time: the iterations of each level at each step, under the smallest gaps."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from stokesgmls._face import InvalidInput
from stokesweep._analyses.axes import add_legend
from stokesweep._analyses.result import NothingToShow, Options, Result
from stokesweep._analyses.runs import Arrays, chosen_runs, kept_data
from stokesweep._style import COLOURS, PANEL_INCHES
from stokesweep._tables.tables import Tables

_MOST_OUTLINED_STEPS = 80


def steps(tables: Tables, options: Options) -> Result:
    result = Result()
    runs = list(chosen_runs(tables, options, result))
    for run, suffix in runs:
        if tables.case_of(run)["time"]:
            try:
                data = kept_data(tables, run, "steps", _read_steps, result)
            except InvalidInput as error:
                result.notes.append(tables.without_folder(str(error)))
                continue
            result.figures[suffix] = _draw(data)
            result.fits.append({"run": run} | _extremes(data))
    if not any(tables.case_of(run)["time"] for run, _ in runs):
        raise NothingToShow("no run moves in time")
    return result


def _read_steps(folder: Path) -> Arrays:
    from stokesgmls._face.runs import check_run, open_dataset

    check_run(folder, thorough=True)
    trajectory = open_dataset(folder / "trajectory.zarr", chunks=None)
    data = {name: trajectory[name].values for name in ("iterations", "min_gap_by_shape")}
    return data | {"pair": np.array(trajectory["pair"].values.tolist(), dtype=str)}


def _extremes(data: Arrays) -> dict[str, Any]:
    gaps = data["min_gap_by_shape"][np.isfinite(data["min_gap_by_shape"])]
    return {
        "steps": len(data["iterations"]) - 1,
        "most_iterations": int(data["iterations"].max(initial=0)),
        "smallest_gap": float(gaps.min()) if gaps.size else None,
    }


def _draw(data: Arrays) -> Figure:
    figure = Figure(figsize=(2 * PANEL_INCHES[0], PANEL_INCHES[1]))
    bars = figure.subplots()
    tops = data["iterations"].cumsum(axis=1)
    count, levels = tops.shape
    edges = np.arange(count + 1) - 0.5
    shades = ListedColormap(colormaps["Greys"](np.linspace(0.55, 0.12, levels)))
    for level in reversed(range(levels)):
        bars.stairs(tops[:, level], edges, fill=True, color=shades(level))
        if count <= _MOST_OUTLINED_STEPS:
            bars.hlines(tops[:, level], edges[:-1], edges[1:], colors="white", linewidths=0.5)
    if count <= _MOST_OUTLINED_STEPS:
        bars.vlines(edges, 0, tops.max(), colors="white", linewidths=1)
    bars.set(xlabel="time step", ylabel="iterations", xlim=edges[[0, -1]])
    bars.set_ylim(0, 1.1 * max(tops.max(), 1))
    bars.xaxis.set_major_locator(MaxNLocator(integer=True))

    gaps = bars.twinx()
    bars.tick_params(right=False)
    for index, (pair, widths) in enumerate(
        zip(data["pair"], data["min_gap_by_shape"].T, strict=True)
    ):
        if np.isfinite(widths).any():
            colour = COLOURS[1 + index % (len(COLOURS) - 2)]
            dashes = "--" if pair.endswith("wall") else "-"
            gaps.plot(widths, dashes, color=colour, label=pair.replace("-", "–"))
    gaps.set(ylabel="smallest gap", yscale="log")
    scale = ScalarMappable(BoundaryNorm(np.arange(levels + 1) - 0.5, levels), shades)
    ticks = range(0, levels, 1 + levels // 12)
    key = figure.colorbar(scale, ax=gaps, label="refinements", ticks=list(ticks), pad=0.02)
    key.minorticks_off()
    add_legend(figure)
    return figure
