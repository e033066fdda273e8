"""What is read from a drawing: strokes of the pen, each a run of smooth curves."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# From shares between 0 and 1 to complex points, with y upwards.
Curve = Callable[[NDArray[np.float64]], NDArray[np.complex128]]

METRES = {"nm": 1e-9, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254}
METRES |= {"mil": 2.54e-5, "ft": 0.3048, "pt": 0.0254 / 72, "pc": 0.0254 / 6}
MOST_CURVES = 100_000


class Stroke(NamedTuple):
    curves: list[Curve]
    layers: tuple[str, ...]


class Drawing(NamedTuple):
    strokes: list[Stroke]
    unit: str | None  # among METRES


def line(start: complex, end: complex) -> Curve:
    return lambda shares: start + (end - start) * shares


def elliptic_arc(centre: complex, a: complex, b: complex, start: float, sweep: float) -> Curve:
    """The points centre + a cos t + b sin t."""
    return lambda s: centre + a * np.cos(start + sweep * s) + b * np.sin(start + sweep * s)
