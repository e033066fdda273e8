"""Each kind of picture as a figure."""

import math
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from stokesweep._pictures import panels
from stokesweep._pictures.marks import mark_zooms
from stokesweep._pictures.perspective import draw_in_perspective
from stokesweep._pictures.view import PictureData, View, drawn_aspect, views_of
from stokesweep._style import scientific

_SIDE = 3.6  # inches, of a square window
_FLUID = "#E8F1F8"
_SIGNED = {
    "vorticity": "Vorticity",
    "velocity_x": "Velocity, $u_x$",
    "velocity_y": "Velocity, $u_y$",
    "velocity_z": "Velocity, $u_z$",
}


def draw_picture(kind: str, data: PictureData) -> Figure:
    whole, *others = views_of(data)
    if "facets" in whole:
        return draw_in_perspective(whole)
    if kind == "gaps":
        return _gaps(whole, others)
    figure, axes = single_panel(whole)
    if kind == "speed":
        colour_bar(axes, panels.draw_image(axes, whole, "viridis"), "Speed", whole)
        panels.draw_streamlines(axes, whole)
    elif kind == "pressure":
        colours = "plasma" if whole["range"].sum() else "RdBu_r"
        colour_bar(axes, panels.draw_image(axes, whole, colours), "Pressure", whole)
    elif kind in _SIGNED:
        colour_bar(axes, panels.draw_image(axes, whole, "RdBu_r"), _SIGNED[kind], whole)
    elif kind == "cloud":
        colour_bar(axes, panels.draw_nodes(axes, whole, coloured=True), "Spacing", whole)
    else:
        colour_bar(axes, panels.draw_paths(axes, whole), "Time", whole)
        starts = panels.lines_of(others[0], "outlines")[1:]
        axes.add_collection(PolyCollection(starts, fc="none", ec="0.4", lw=0.5, ls=":"))
    panels.draw_boundaries(axes, whole)
    return figure


def single_panel(view: View) -> tuple[Figure, Axes]:
    aspect = drawn_aspect(view["window"])
    width = min(_SIDE / math.sqrt(aspect), 6.2)
    margins = (0.8, 1.3) if _is_flat(view) else (1.4, 0.7)
    figure = Figure(figsize=(width + margins[0], width * aspect + margins[1]))
    figure.set_layout_engine("constrained", w_pad=0.1)  # the colour bar moves as the axes grow
    axes = figure.subplots()
    _label(axes, view)
    return figure, axes


def colour_bar(axes: Axes, colours: ScalarMappable, label: str, view: View) -> None:
    """Attached to the axes themselves, so that it is as long as their side."""
    below, above = view.get("beyond", (False, False))
    extend = ("neither", "min", "max", "both")[int(below) + 2 * int(above)]
    aspect = drawn_aspect(view["window"])
    if _is_flat(view):
        bar = axes.inset_axes((0.2, 1 + 0.02 / aspect, 0.6, 0.02 / aspect))
    else:
        bar = axes.inset_axes((1 + 0.035 * aspect**0.5, 0, 0.04 * aspect**0.5, 1))
    location = "top" if _is_flat(view) else "right"
    axes.figure.colorbar(colours, cax=bar, label=label, extend=extend, location=location)
    bar.tick_params(direction="out", which="both")
    if isinstance(norm := colours.norm, LogNorm):
        scale = bar.xaxis if _is_flat(view) else bar.yaxis
        decades = math.log10(norm.inverse(1.0) / norm.inverse(0.0))
        digits = (1,) if decades > 2.3 else (1, 2, 5) if decades > 0.7 else range(1, 10)
        scale.set_major_locator(LogLocator(subs=digits))
        scale.set_major_formatter(lambda value, _: scientific(f"{value:.3g}"))
        scale.set_minor_formatter(NullFormatter())
    bar.yaxis.set_offset_position("left")


def _is_flat(view: View) -> bool:
    return drawn_aspect(view["window"]) < 0.45


def _label(axes: Axes, view: View) -> None:
    axis, level = view.get("slice", (2, None))
    across, *along = (
        f"${name}$" for name in sorted("xyz", key=lambda own: own != "xyz"[int(axis)])
    )
    axes.set(xlabel=along[0], ylabel=along[1])
    if level is not None:
        axes.set_title(f"{across} = {level:.4g}", loc="left")
    window = view["window"]
    axes.locator_params("x", nbins=5 if drawn_aspect(window) < 2 else 2)
    axes.locator_params("y", nbins=2 if drawn_aspect(window) < 0.2 else 5)
    if (np.abs(window[:2]) > 1e3 * (window[2:] - window[:2])).any():
        axes.ticklabel_format(useOffset=True)
    if "time" in view:
        axes.set_title(f"$t$ = {view['time']:.6g}", loc="right")


def _gaps(whole: View, zooms: list[View]) -> Figure:
    """The whole domain, with the zooms beside it or, if it is flat, in a row below it."""
    aspect, count = drawn_aspect(whole["window"]), len(zooms)
    if _is_flat(whole):
        rows = math.ceil(count / 2)
        figure = Figure(figsize=(7.2, 6.5 * aspect + 0.7 + 2.7 * rows))
        first, rest = figure.subfigures(
            2, 1, squeeze=False, height_ratios=[6.5 * aspect + 0.7, 2.7 * rows]
        ).flat
        cells = rest.subplots(rows, min(count, 2), squeeze=False)
    else:
        widths = [3.9, (3.8, 2.2, 4.4, 4.4)[count - 1]]
        figure = Figure(figsize=(sum(widths), 3.7))
        first, rest = figure.subfigures(1, 2, squeeze=False, width_ratios=widths).flat
        cells = rest.subplots(min(count, 2), math.ceil(count / 2), squeeze=False)
    overview = first.subplots()
    _label(overview, whole)
    overview.set_facecolor(_FLUID)
    panels.draw_boundaries(overview, whole)
    for axes in cells.flat[count:]:
        axes.set_axis_off()
    for letter, axes, zoom in zip(ascii_lowercase, cells.flat, zooms, strict=False):
        colour_bar(axes, panels.draw_image(axes, zoom, "coolwarm"), "Pressure", zoom)
        panels.draw_nodes(axes, zoom, coloured=False)
        panels.draw_boundaries(axes, zoom, outside=panels.SOLID)
        axes.set(xticks=[], yticks=[])
        gap = scientific(f"{float(zoom['gap']):.3g}")
        axes.set_title(f"({letter}) gap {gap}", loc="left")
    mark_zooms(overview, whole, [zoom["window"] for zoom in zooms])
    return figure
