"""The layers from which pictures are built. Each draws one part of a view on given axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from stokesweep._pictures.view import View, drawn_aspect, from_shares, unchained

SOLID = "0.82"
_SMALLEST_DOT = 1 / 330  # of the window


def lines_of(view: View, name: str) -> list[np.ndarray]:
    return [from_shares(view["window"], line) for line in unchained(view[name])]


def draw_boundaries(axes: Axes, view: View, outside: str = "white") -> None:
    """Covers what lies beyond the wall and inside the bodies."""
    window = view["window"]
    wall, *bodies = lines_of(view, "outlines")
    low, high = np.minimum(wall.min(axis=0), window[:2]), np.maximum(wall.max(axis=0), window[2:])
    around = low + np.array([[-1, -1], [-1, 2], [2, 2], [2, -1]]) * (high - low)
    rings = [Path(np.vstack([ring, ring[:1]]), closed=True) for ring in (around, wall)]
    style: dict[str, Any] = {"edgecolor": "black", "linewidth": 0.5, "zorder": 3}
    axes.add_patch(PathPatch(Path.make_compound_path(*rings), facecolor=outside, **style))
    axes.add_collection(PolyCollection(bodies, facecolor=SOLID, **style))
    axes.set(xlim=window[0::2], ylim=window[1::2])
    axes.set_box_aspect(drawn_aspect(window))
    axes.tick_params(direction="out", top=False, right=False)
    for spine in axes.spines.values():
        spine.set_zorder(4)


def draw_image(axes: Axes, view: View, colours: str) -> ScalarMappable:
    low, high = view["range"]
    left, bottom, right, top = view["window"]
    return axes.imshow(
        low + (high - low) / 255 * view["image"],
        cmap=colours,
        norm=Normalize(low, high),
        extent=(left, right, bottom, top),
        origin="lower",
        aspect="auto",
        interpolation="bilinear",
    )


def draw_streamlines(axes: Axes, view: View) -> None:
    lines = [line for line in lines_of(view, "streamlines") if len(line) > 2]
    axes.add_collection(LineCollection(lines, colors="white", linewidths=0.35, zorder=2))
    for line in lines[:: 1 + len(lines) // 150]:
        tail, head = line[len(line) // 2 - 1 : len(line) // 2 + 1]
        arrow = {"arrowstyle": "-|>", "color": "white", "lw": 0, "shrinkA": 0, "shrinkB": 0}
        arrow["mutation_scale"] = 5
        axes.annotate("", head, tail, arrowprops=arrow, zorder=2).set_in_layout(False)


def draw_nodes(axes: Axes, view: View, coloured: bool) -> ScalarMappable:
    """Dots in proportion to the spacing; the finest lie on top."""
    window, order = view["window"], np.argsort(-view["spacing"], kind="stable")
    spacing, width = view["spacing"][order], window[2] - window[0]
    smallest = _SMALLEST_DOT * width * drawn_aspect(window) ** 0.5
    sizes = (
        np.maximum(0.6 * spacing, smallest) if coloured else np.minimum(0.3 * spacing, width / 130)
    )
    dots = EllipseCollection(
        sizes,
        sizes,
        0,
        units="x",
        offsets=from_shares(window, view["nodes"][order]),
        offset_transform=axes.transData,
        linewidths=0,
        rasterized=True,
        zorder=3.5 if coloured else 2,
    )
    if coloured:
        dots.set(array=spacing, cmap="viridis", norm=LogNorm(spacing[-1] / 1.2, spacing[0] * 1.2))
    else:
        dots.set(facecolor="black", alpha=0.55)
    axes.add_collection(dots)
    return dots


def draw_paths(axes: Axes, view: View) -> ScalarMappable:
    """Those of tracers are finer, and end in a dot."""
    is_few = view["paths"].shape[1] < 20
    if "tracers" in view:
        _draw_in_time(axes, view, "tracers", 0.6 if view["tracers"].shape[1] < 50 else 0.3, 1.9)
        ends = from_shares(view["window"], view["tracers"][-1])
        axes.plot(*ends.T, "o", color="black", markersize=2, markeredgewidth=0, zorder=2.5)
    return _draw_in_time(axes, view, "paths", 1.0 if is_few else 0.4, 3.5 if is_few else 2)


def _draw_in_time(axes: Axes, view: View, name: str, width: float, layer: float) -> ScalarMappable:
    points, times = from_shares(view["window"], view[name]), view["times"]
    paths = LineCollection(
        list(np.stack([points[:-1], points[1:]], axis=2).reshape(-1, 2, 2)),
        array=np.repeat((times[:-1] + times[1:]) / 2, points.shape[1]),
        norm=Normalize(times[0], times[-1]),
        cmap="viridis",
        linewidths=width,
        capstyle="round",
        rasterized=True,
        zorder=layer,
    )
    axes.add_collection(paths)
    return paths
