"""The bodies of a run in three dimensions, seen from above one corner with y upwards."""

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure

from stokesweep._pictures.view import View
from stokesweep._style import COLOURS

_TURN, _TILT = np.radians([-28, 20])
_CAMERA = np.array(
    [[1, 0, 0], [0, np.cos(_TILT), -np.sin(_TILT)], [0, np.sin(_TILT), np.cos(_TILT)]]
)
_CAMERA = _CAMERA @ [
    [np.cos(_TURN), 0, np.sin(_TURN)],
    [0, 1, 0],
    [-np.sin(_TURN), 0, np.cos(_TURN)],
]
_LIGHT = np.array([-0.4, 0.55, 0.73])


def draw_in_perspective(view: View) -> Figure:
    """The bodies are convex and apart, so their facets can be painted from the back."""
    edges = view["edges"] @ _CAMERA.T
    low, high = np.nanmin(edges, axis=0), np.nanmax(edges, axis=0)
    aspect = float(np.clip((high - low)[1] / (high - low)[0], 0.25, 1.6))
    figure = Figure(figsize=(4.2 / aspect**0.5 + 0.9 * ("paths" in view), 4.2 * aspect**0.5 + 0.3))
    axes = figure.subplots()
    axes.plot(*edges.T[:2], color="0.45", linewidth=0.5, zorder=1)
    maps = _CAMERA @ view["maps"]
    facets = (
        np.einsum("nab,fkb->nfka", maps, view["facets"])
        + (view["centres"] @ _CAMERA.T)[:, None, None]
    )
    facets = facets.reshape(-1, 3, 3)
    normals = np.cross(facets[:, 1] - facets[:, 0], facets[:, 2] - facets[:, 0])
    seen = np.flatnonzero(normals[:, 2] > 0)
    seen = seen[np.argsort(facets[seen, :, 2].mean(axis=1), kind="stable")]
    lit = (normals[seen] @ _LIGHT / np.linalg.norm(normals[seen], axis=1)).clip(0)[:, None]
    depth = (facets[seen, :1, 2] - low[2]) / (high - low)[2]
    base = to_rgb("0.85" if "paths" in view else COLOURS[6])
    colours = ((0.3 + 0.7 * lit) * (0.7 + 0.3 * depth) * base + 0.25 * lit**16).clip(0, 1)
    solids = PolyCollection(
        list(facets[seen, :, :2]), fc=colours, ec=colours, lw=0.15, rasterized=True, zorder=2
    )
    axes.add_collection(solids)
    if "paths" in view:
        points, times = (view["paths"] @ _CAMERA.T)[..., :2], view["times"]
        paths = LineCollection(
            list(np.stack([points[:-1], points[1:]], axis=2).reshape(-1, 2, 2)),
            array=np.repeat((times[:-1] + times[1:]) / 2, points.shape[1]),
            norm=Normalize(times[0], times[-1]),
            linewidths=1.0 if points.shape[1] < 30 else 0.4,
            rasterized=True,
            zorder=3,
        )
        figure.colorbar(axes.add_collection(paths), label="Time", shrink=0.6)
    corner = np.append(low[:2] - 0.06 * (high - low).max(), 0)
    for name, way in zip("xyz", 0.09 * (high - low).max() * _CAMERA.T, strict=True):
        axes.plot(*np.transpose([corner, corner + way])[:2], color="black", linewidth=0.7)
        x, y, _ = corner + 1.3 * way
        axes.text(x, y, f"${name}$", ha="center", va="center")
    if "time" in view:
        axes.set_title(f"$t$ = {view['time']:.6g}", loc="right")
    axes.set_aspect("equal")
    axes.set_axis_off()
    axes.autoscale_view()
    return figure
