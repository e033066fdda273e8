"""Outlines as short straight segments, for drawing and for rough geometry."""

import math

import numpy as np

from stokesgmls._compiled import Floats
from stokesgmls._geometry.outline import AX, BX, CX, END, IS_ARC, START, trace_shape
from stokesgmls._geometry.shape import Shape


def polyline(shape: Shape, segments_per_turn: int) -> Floats:
    """Points counter-clockwise along the outline, its corners among them. None is repeated."""
    pieces = trace_shape(shape)[0]
    spans = pieces[:, END] - pieces[:, START]
    on_arc = np.ceil(spans * segments_per_turn / (2 * math.pi) - 1e-9).clip(1)
    counts = np.where(pieces[:, IS_ARC], on_arc, 1).astype(int)
    share = np.concatenate([np.arange(count) / count for count in counts])
    return _points(np.repeat(pieces, counts, axis=0), share)


def points_along(shape: Shape, shares: Floats) -> np.ndarray:
    """Complex points on the outline, for shares from 0 to 1. Each piece has an equal part."""
    pieces = trace_shape(shape)[0]
    within, index = np.modf(shares * len(pieces))
    return _points(pieces[index.astype(int)], within) @ [1, 1j]


def _points(pieces: Floats, share: Floats) -> Floats:
    t = (pieces[:, START] + share * (pieces[:, END] - pieces[:, START]))[:, None]
    c, a, b = (pieces[:, column : column + 2] for column in (CX, AX, BX))
    return c + np.where(pieces[:, [IS_ARC]], a * np.cos(t) + b * np.sin(t), a * t)
