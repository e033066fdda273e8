"""Boxes and letters that show where the zooms lie in the whole domain."""

from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from stokesweep._pictures.view import View, drawn_aspect, to_shares, unchained

_COLOUR = "#D55E00"
_LETTER = 0.02  # its radius, in units of the panel's longer side
_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def mark_zooms(axes: Axes, whole: View, windows: list[np.ndarray]) -> None:
    aspect = drawn_aspect(whole["window"])
    panel = np.array([1, aspect]) / max(1, aspect)
    boxes = [to_shares(whole["window"], window.reshape(2, 2)) for window in windows]
    taken = [_disc_around(line * panel) for line in unchained(whole["outlines"])[1:]]
    on_top: dict[str, Any] = {"transform": axes.transAxes, "color": _COLOUR, "zorder": 5}
    for letter, (low, high) in zip(ascii_lowercase, boxes, strict=False):
        axes.add_patch(Rectangle(low, *(high - low), fill=False, lw=0.9, **on_top))
        spot = _free_spot(low * panel, high * panel, panel, np.array(taken))
        taken.append([*spot, _LETTER])
        x, y = spot / panel
        label = axes.text(x, y, letter, ha="center", va="center", weight="bold", **on_top)
        label.set(path_effects=[withStroke(linewidth=1.2, foreground="white")], in_layout=False)


def _disc_around(points: np.ndarray) -> list[float]:
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return [*middle, np.linalg.norm(points - middle, axis=1).max()]


def _free_spot(
    low: np.ndarray, high: np.ndarray, panel: np.ndarray, discs: np.ndarray
) -> np.ndarray:
    """The first place beside a box, and in the panel, that clears the discs; or the clearest."""
    rings = [_DIRECTIONS * ((high - low) / 2 + step * _LETTER) for step in (1.2, 2.2)]
    spots = (low + high) / 2 + np.concatenate(rings)
    spots = np.clip(spots, 1.3 * _LETTER, panel - 1.3 * _LETTER)
    room = (np.linalg.norm(spots[:, None] - discs[:, :2], axis=2) - discs[:, 2]).min(axis=1)
    is_in_box = ((spots > low) & (spots < high)).all(axis=1)
    return spots[np.argmax(np.minimum(room, _LETTER) - is_in_box)]
