"""Outlines as short straight segments, for drawing and for rough geometry."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from stokesgmls._compiled import Floats
from stokesgmls._geometry.arrangement import arrange
from stokesgmls._geometry.outline import AX, BX, CX, END, IS_ARC, START, trace_shape
from stokesgmls._geometry.pieces import bounding_boxes
from stokesgmls._geometry.shape import Shape


def polyline(shape: Shape, segments_per_turn: int) -> Floats:
    """Points counter-clockwise along the outline, its corners among them. None is repeated."""
    return _along(trace_shape(shape)[0], segments_per_turn)


def chains_near(wall: Shape, bodies: Sequence[Shape], window: Floats) -> list[Floats]:
    """The wall's outline and those that reach into the window, with the cell's images. Each is
    counter-clockwise, and true to a small part of a pixel."""
    outlines, lines = arrange(wall, bodies), []
    boxes, half = bounding_boxes(outlines.pieces), (window[2:] - window[:2]).min() / 2
    for first, end in pairwise(outlines.first_piece):
        low, high = boxes[first:end, :2].min(axis=0), boxes[first:end, 2:].max(axis=0)
        if not first or ((low <= window[2:]) & (high >= window[:2])).all():
            segments = np.clip(120 * math.sqrt((high - low).max() / 2 / half), 16, 20_000)
            lines.append(_along(outlines.pieces[first:end], int(segments))[:: 1 if first else -1])
    return lines


def _along(pieces: Floats, segments_per_turn: int) -> Floats:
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
