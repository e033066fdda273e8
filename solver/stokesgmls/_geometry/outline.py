"""Outlines as chains of straight and elliptic pieces, with the fluid on their right.

A piece is one row of floats. A line is c + a t and an arc is c + a cos t + b sin t, for t from
START to END. No arc turns by more than a right angle.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Flags, Floats, Ints
from stokesgmls._geometry.polygon import on_arcs
from stokesgmls._geometry.shape import Shape

IS_ARC, CX, CY, AX, AY, BX, BY, START, END = range(9)


class Outlines(NamedTuple):
    """Along the pieces of all boundaries, in order round each closed chain.

    Boundary 0 is the outer wall, whose chain is the first. A chain is one boundary or a periodic
    image of it, unless fixed bodies cut through each other or the wall.
    """

    pieces: Floats
    chain: Ints
    boundary: Ints
    side: Ints  # as `trace_shape` has it
    places: Floats  # of its two ends: piece k of `trace_shape` holds the places from k to k + 1
    is_image: Flags  # and so has no nodes
    shifts: Floats  # from the copy that has them

    def take(self, rows: Ints | Flags) -> "Outlines":
        return Outlines._make(part[rows] for part in self)

    @property
    def first_piece(self) -> Ints:
        """Of each chain, and the number of pieces last."""
        return np.flatnonzero(np.diff(self.chain, prepend=-1, append=-1))


def trace(wall: Shape, bodies: Sequence[Shape]) -> Outlines:
    """Each shape whole and once."""
    wall_pieces, wall_sides = trace_shape(wall)
    chains = [(_reversed(wall_pieces), wall_sides[::-1]), *map(trace_shape, bodies)]
    counts = np.array([len(sides) for _, sides in chains])
    boundary = np.repeat(np.arange(len(chains)), counts)
    places = np.add.outer(
        np.arange(len(boundary)) - (np.cumsum(counts) - counts)[boundary], [0.0, 1]
    )
    places[: counts[0]] = counts[0] - places[: counts[0]]
    pieces, sides = map(np.concatenate, zip(*chains, strict=True))
    in_place = np.zeros(len(sides), dtype=bool), np.zeros((len(sides), 2))
    return Outlines(pieces, boundary, boundary, sides, places, *in_place)


def trace_shape(shape: Shape) -> tuple[Floats, Ints]:
    """One shape's pieces, counter-clockwise, and the side to which each belongs."""
    of_edges = _arc_pieces if shape.bulges else _polygon_pieces
    pieces, edges = of_edges(shape) if shape.vertices else _ellipse_pieces(shape)
    cos, sin = math.cos(shape.angle), math.sin(shape.angle)
    vectors = pieces[:, CX:START].reshape(-1, 3, 2) @ np.array([[cos, sin], [-sin, cos]])
    vectors[:, 0] += shape.center
    pieces[:, CX:START] = vectors.reshape(-1, 6)
    return pieces, np.take(shape.sides, edges) if shape.sides else edges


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


def _arc_pieces(shape: Shape) -> tuple[Floats, Ints]:
    corners, bulges = np.array(shape.vertices) @ [1, 1j], np.array(shape.bulges)
    counts = np.ceil(np.abs(np.arctan(bulges)) * 8 / math.pi - 1e-9).clip(1).astype(int)
    edges = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(edges)) - (np.cumsum(counts) - counts)[edges]) / counts[edges]
    starts = on_arcs(corners[edges], np.roll(corners, -1)[edges], bulges[edges], shares)
    chords, turn = np.roll(starts, -1) - starts, (4 * np.arctan(bulges) / counts)[edges]
    is_arc = turn != 0
    outward = chords * is_arc / (np.expm1(1j * turn) + ~is_arc)
    vectors = [starts - outward, np.where(is_arc, outward, chords), 1j * np.sign(turn) * outward]
    spans = np.outer(np.where(is_arc, np.abs(turn), 1.0), [0, 1])
    return np.column_stack([is_arc, np.column_stack(vectors).view(float), spans]), edges


def _polygon_pieces(shape: Shape) -> tuple[Floats, Ints]:
    """Each edge gets its straight part and the nearer half of the rounding at either end."""
    starts = np.array(shape.vertices, dtype=float)
    along = np.roll(starts, -1, axis=0) - starts
    lengths = np.hypot(*along.T)
    along /= lengths[:, None]
    heading = np.arctan2(along[:, 1], along[:, 0])
    turn_in = (heading - np.roll(heading, 1) + math.pi) % (2 * math.pi) - math.pi
    radius = shape.corner_radius
    turn_in[list(shape.sharp)] = 0
    turn_out = np.roll(turn_in, -1)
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
