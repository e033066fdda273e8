"""The data of a picture: one or more views, each a few small arrays.

A view has `window` (left, bottom, right, top) and `outlines`, a row of NaN after each and the wall
first. Its other points are shares of the window, which single precision holds at any zoom. An
image has bytes from the bottom row up, spread over `range`; `beyond` tells whether values lie
below and above that.
"""

import numpy as np

View = dict[str, np.ndarray]
PictureData = dict[str, np.ndarray]  # keys are INDEX.NAME

_MOST_OBLONG = 8.0  # a longer window is stretched across, to this ratio


def joined(views: list[View]) -> PictureData:
    return {f"{k}.{name}": array for k, view in enumerate(views) for name, array in view.items()}


def views_of(data: PictureData) -> list[View]:
    views: dict[int, View] = {}
    for key in data:
        index, name = key.split(".")
        views.setdefault(int(index), {})[name] = data[key]
    return [views[index] for index in sorted(views)]


def drawn_aspect(window: np.ndarray) -> float:
    """Height over width on the page."""
    width, height = window[2:] - window[:2]
    return float(np.clip(height / width, 1 / _MOST_OBLONG, _MOST_OBLONG))


def to_shares(window: np.ndarray, points: np.ndarray) -> np.ndarray:
    return (points - window[:2]) / (window[2:] - window[:2])


def from_shares(window: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return window[:2] + shares * (window[2:] - window[:2])


def chained(lines: list[np.ndarray]) -> np.ndarray:
    parts = [part for line in lines for part in (line, [[np.nan, np.nan]])]
    return np.concatenate([np.empty((0, 2)), *parts]).astype(np.float32)


def unchained(points: np.ndarray) -> list[np.ndarray]:
    ends = np.flatnonzero(np.isnan(points[:, 0]))
    return [line[:-1] for line in np.split(points, ends + 1)[:-1]]
