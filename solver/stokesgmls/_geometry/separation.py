"""The distance between two pieces of outline, and whether an outline encloses a point."""

import math

from stokesgmls._compiled import Floats, kernel
from stokesgmls._geometry.outline import AX, AY, BX, BY, CX, CY, END, IS_ARC, START
from stokesgmls._geometry.pieces import point_at

STACK_ROWS = 128
_ACCURACY = 1e-9  # of the distance
_ROUND_OFF = 4e-16  # of the coordinates


@kernel
def _chord(piece: Floats, start: float, end: float) -> tuple[complex, complex, float]:
    """The ends of part of a piece, and how far that part strays from the line between them."""
    x0, y0 = point_at(piece, start)
    x1, y1 = point_at(piece, end)
    bulge = 0.0
    if piece[IS_ARC]:
        x, y = point_at(piece, (start + end) / 2)
        bulge = 2 * math.sin((end - start) / 4) ** 2 * math.hypot(x - piece[CX], y - piece[CY])
    return complex(x0, y0), complex(x1, y1), bulge


@kernel
def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@kernel
def _between_segments(a: complex, b: complex, c: complex, d: complex) -> tuple[float, complex]:
    """The distance from ab to cd, and the middle of the shortest line between them."""
    before, after = _cross(b - a, c - a), _cross(b - a, d - a)
    if before * after < 0:
        # Sides alone would mistake the round-off of two segments in one line for a crossing.
        crossing = c + (d - c) * (before / (before - after))
        if ((crossing - a) * (crossing - b).conjugate()).real <= 0:
            return 0.0, crossing
    least, middle = math.inf, a
    for point, start, end in ((a, c, d), (b, c, d), (c, a, b), (d, a, b)):
        along, to_point = end - start, point - start
        square = along.real**2 + along.imag**2
        share = (to_point * along.conjugate()).real / square if square else 0.0
        across = to_point - min(max(share, 0.0), 1.0) * along
        if across.real**2 + across.imag**2 < least:
            least, middle = across.real**2 + across.imag**2, point - 0.5 * across
    return math.sqrt(least), middle


@kernel
def separation(one: Floats, other: Floats, bound: float, stack: Floats) -> tuple[float, complex]:
    """The distance and the middle of the gap, or infinity if the distance is beyond `bound`.

    Halves the arcs until their chords decide, and drops the parts that cannot be nearest.
    `stack` is room for STACK_ROWS rows of four.
    """
    best, middle = math.inf, 0j
    noise = _ROUND_OFF * (abs(one[CX]) + abs(one[CY]) + abs(one[AX]) + abs(one[AY]))
    noise += _ROUND_OFF * (abs(other[CX]) + abs(other[CY]) + abs(other[AX]) + abs(other[AY]))
    # Deepest first, with a coarse pass before the fine one so that the latter starts near its goal.
    for accuracy in (1e-2, 1e-5, _ACCURACY):
        stack[0, 0], stack[0, 1] = one[START], one[END]
        stack[0, 2], stack[0, 3] = other[START], other[END]
        waiting = 1
        while waiting:
            waiting -= 1
            a, b, first_bulge = _chord(one, stack[waiting, 0], stack[waiting, 1])
            c, d, second_bulge = _chord(other, stack[waiting, 2], stack[waiting, 3])
            distance, point = _between_segments(a, b, c, d)
            doubt = first_bulge + second_bulge
            if distance + doubt < best:
                best, middle = distance + doubt, point
            if best <= noise:
                return 0.0, middle
            is_open = distance - doubt < min(best * (1 - accuracy), bound)
            if is_open and doubt > noise and waiting + 2 < STACK_ROWS:
                for column in range(4):
                    stack[waiting + 1, column] = stack[waiting, column]
                column = 0 if first_bulge > second_bulge else 2
                cut = (stack[waiting, column] + stack[waiting, column + 1]) / 2
                stack[waiting, column] = stack[waiting + 1, column + 1] = cut
                waiting += 2
        if best * (1 - accuracy) > bound:
            return math.inf, middle
    return best, middle


@kernel
def encloses(pieces: Floats, x: float, y: float) -> bool:
    """Counts the chords that a ray crosses, and the caps beyond chords that hold the point."""
    inside = False
    x1, y1 = point_at(pieces[0], pieces[0, START])
    for k in range(len(pieces) - 1, -1, -1):
        piece = pieces[k]
        x0, y0 = point_at(piece, piece[START])
        side = (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)
        if side == 0:  # as if the point lay a little higher, and far less to the right
            side = x1 - x0 if x1 != x0 else y0 - y1
        if (y0 <= y) != (y1 <= y) and (side > 0) == (y1 > y0):
            inside = not inside
        if piece[IS_ARC]:
            area = piece[AX] * piece[BY] - piece[AY] * piece[BX]
            u = (x - piece[CX]) * piece[BY] - (y - piece[CY]) * piece[BX]
            v = (y - piece[CY]) * piece[AX] - (x - piece[CX]) * piece[AY]
            if (side > 0) != (area > 0) and math.hypot(u, v) < abs(area):
                inside = not inside
        x1, y1 = x0, y0
    return inside
