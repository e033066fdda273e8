"""Outlines as chains of straight and elliptic pieces, with the fluid on their right.

A piece is one row of floats. A line is c + a t and an arc is c + a cos t + b sin t, for t from
START to END. No arc turns by more than a right angle.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stokesgmls._compiled import Floats, Ints
from stokesgmls._geometry.shape import Shape

IS_ARC, CX, CY, AX, AY, BX, BY, START, END = range(9)


@dataclass(frozen=True)
class Outlines:
    """The pieces of all boundaries, in order along each. Boundary 0 is the outer wall."""

    pieces: Floats
    boundary: Ints  # of each piece
    edge: Ints  # of each piece, among the edges of its polygon
    first_piece: Ints  # of each boundary, and the number of pieces last


def trace(wall: Shape, bodies: Sequence[Shape]) -> Outlines:
    wall_pieces, wall_edges = trace_shape(wall)
    chains = [(_reversed(wall_pieces), wall_edges[::-1]), *map(trace_shape, bodies)]
    counts = [len(edges) for _, edges in chains]
    return Outlines(
        pieces=np.concatenate([pieces for pieces, _ in chains]),
        boundary=np.repeat(np.arange(len(chains)), counts),
        edge=np.concatenate([edges for _, edges in chains]),
        first_piece=np.concatenate([[0], np.cumsum(counts)]),
    )


def trace_shape(shape: Shape) -> tuple[Floats, Ints]:
    """One shape's pieces, counter-clockwise, and the edge to which each belongs."""
    pieces, edges = _polygon_pieces(shape) if shape.vertices else _ellipse_pieces(shape)
    cos, sin = math.cos(shape.angle), math.sin(shape.angle)
    vectors = pieces[:, CX:START].reshape(-1, 3, 2) @ np.array([[cos, sin], [-sin, cos]])
    vectors[:, 0] += shape.center
    pieces[:, CX:START] = vectors.reshape(-1, 6)
    return pieces, edges


def _reversed(pieces: Floats) -> Floats:
    flipped = pieces[::-1].copy()
    flipped[:, [START, END]] = -flipped[:, [END, START]]
    flipped[:, BX : BY + 1] *= -1
    flipped[flipped[:, IS_ARC] == 0, AX : AY + 1] *= -1
    return flipped


def _ellipse_pieces(shape: Shape) -> tuple[Floats, Ints]:
    a, b = shape.semi_axes
    quarter = math.pi / 2
    rows = [[1, 0, 0, a, 0, 0, b, k * quarter, (k + 1) * quarter] for k in range(-2, 2)]
    return np.array(rows, dtype=float), np.zeros(4, dtype=np.int64)


def _polygon_pieces(shape: Shape) -> tuple[Floats, Ints]:
    """Each edge gets its straight part and the nearer half of the rounding at either end."""
    starts = np.array(shape.vertices, dtype=float)
    along = np.roll(starts, -1, axis=0) - starts
    lengths = np.hypot(*along.T)
    along /= lengths[:, None]
    heading = np.arctan2(along[:, 1], along[:, 0])
    turn_in = (heading - np.roll(heading, 1) + math.pi) % (2 * math.pi) - math.pi
    turn_out = np.roll(turn_in, -1)
    radius = shape.corner_radius
    cut_in, cut_out = (radius * np.tan(np.abs(turn) / 2) for turn in (turn_in, turn_out))
    straight = lengths - cut_in - cut_out
    begins = starts + cut_in[:, None] * along
    ends = begins + straight[:, None] * along

    def rounding(touching: Floats, turn: Floats, lower: float, upper: float) -> Floats:
        inward = radius * np.sign(turn)[:, None] * np.column_stack([-along[:, 1], along[:, 0]])
        span = np.outer(np.abs(turn), [lower, upper])
        return np.column_stack(
            [np.ones_like(turn), touching + inward, -inward, radius * along, span]
        )

    zero = np.zeros_like(lengths)
    lines = np.column_stack([zero, begins, ends - begins, zero, zero, zero, zero + 1])
    pieces = np.stack(
        [rounding(begins, turn_in, -0.5, 0), lines, rounding(ends, turn_out, 0, 0.5)], 1
    )
    present = np.column_stack([cut_in, straight, cut_out]) > 1e-9 * lengths[:, None]
    return pieces[present], np.nonzero(present)[0]
