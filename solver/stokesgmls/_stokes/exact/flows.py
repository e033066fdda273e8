"""The flows that are fitted, for several fits at once. `statement.py` defines them.

A table of values has a row for each flow, with its (u, v, p, vorticity) in each lane. Lengths are
in the radius of the support, about its centre.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints, fast_leaf_kernel, inlined_kernel
from stokesgmls._kernels.least_squares import WIDTH, load, spread, store
from stokesgmls._stokes.exact.poles import Poles
from stokesgmls._stokes.exact.wedges import wedge_flows

Lanes = Any

DEGREE, POLE_FLOWS = 5, 10
U, V, P, VORTICITY = range(4)
SOURCE, FIRST_REGULAR = 0, 1  # among the flows
_FIRST_POLE = 3 + 4 * DEGREE


class Layout(NamedTuple):
    """Where the flows stand in a fit with some number of poles."""

    rows: Ints  # of the source, the regular flows, and then each pole's
    size: int  # padded to whole tiles
    kept: int  # the first rows, which the poorer fit has too: all but the highest degree
    with_pressure: Ints  # for each tile: 1, or 0 if only a wedge's flows would have a pressure


@functools.cache
def layout_of(poles: int) -> Layout:
    """Flows with no pressure come first, which saves a third of their products."""
    of_pole = [True] * 2 + [False] * 4 + [True] * 2 + [False] * 2
    has_pressure = np.array([False] * 3 + [True, True, False, False] * DEGREE + of_pole * poles)
    is_doubted = np.isin(np.arange(len(has_pressure)), range(_FIRST_POLE - 4, _FIRST_POLE))
    order = np.lexsort((has_pressure, is_doubted))
    tiles = np.append(has_pressure[order], [0] * (-len(order) % 3)).reshape(-1, 3).max(axis=1)
    return Layout(np.argsort(order), 3 * len(tiles), len(order) - 4, tiles.astype(np.int64))


@inlined_kernel
def _put_f(values: Floats, rows: Ints, n: int, x: Lanes, y: Lanes, f: Lanes, d: Lanes) -> None:
    """The flows of f and of i f, given as pairs, with the derivative d."""
    real, imaginary = x * d[0] + y * d[1], y * d[0] - x * d[1]
    store(values, (rows[n], U), real - f[0])
    store(values, (rows[n], V), imaginary - f[1])
    store(values, (rows[n], P), 4 * d[0])
    store(values, (rows[n], VORTICITY), -4 * d[1])
    store(values, (rows[n + 1], U), f[1] + imaginary)
    store(values, (rows[n + 1], V), 0 - f[0] - real)
    store(values, (rows[n + 1], P), -4 * d[1])
    store(values, (rows[n + 1], VORTICITY), -4 * d[0])


@inlined_kernel
def _put_g(values: Floats, rows: Ints, n: int, g: Lanes) -> None:
    """The flows of g′ and of −i g′."""
    store(values, (rows[n], U), g[0])
    store(values, (rows[n], V), 0 - g[1])
    store(values, (rows[n + 1], U), g[1])
    store(values, (rows[n + 1], V), g[0])


@inlined_kernel
def _times(a: Lanes, b: Lanes) -> Lanes:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@fast_leaf_kernel
def flows_at(
    place: Floats, layout: Layout, offsets: Floats, chosen: Ints, poles: Poles, values: Floats
) -> None:
    """`place` and each pole's `offsets` are rows x and y; the latter have a third for scratch.
    Entries that are always zero are left as they are."""
    x, y, rows = load(place, (0,)), load(place, (1,)), layout.rows
    store(values, (rows[SOURCE], U), x / 2)
    store(values, (rows[SOURCE], V), y / 2)
    power = spread(1.0), spread(0.0)
    _put_g(values, rows, FIRST_REGULAR, power)
    for k in range(1, DEGREE + 1):
        slope, power = (k * power[0], k * power[1]), _times(power, (x, y))
        _put_f(values, rows, 4 * k - 1, x, y, power, slope)
        _put_g(values, rows, 4 * k + 1, power)

    for slot in range(len(chosen)):
        first = _FIRST_POLE + POLE_FLOWS * slot
        dx, dy = x - load(offsets, (slot, 0)), y - load(offsets, (slot, 1))
        square = dx * dx + dy * dy
        store(offsets, (slot, 2), square)
        for lane in range(WIDTH):
            offsets[slot, 2, lane] = math.log(offsets[slot, 2, lane])
        inverse = 1 / square
        power = dx * inverse, 0 - dy * inverse
        higher = _times(power, power)
        _put_f(values, rows, first, dx, dy, (load(offsets, (slot, 2)), spread(0.0)), power)
        _put_g(values, rows, first + 2, power)
        _put_g(values, rows, first + 4, higher)
        _put_f(values, rows, first + 6, dx, dy, power, (0 - higher[0], 0 - higher[1]))
        _put_g(values, rows, first + 8, _times(higher, power))
        for lane in range(WIDTH):
            pole = chosen[slot, lane]
            if pole < len(poles.modes):
                offset = complex(place[0, lane], place[1, lane])
                offset -= complex(offsets[slot, 0, lane], offsets[slot, 1, lane])
                modes, own = poles.modes[pole], rows[first : first + POLE_FLOWS]
                wedge_flows(
                    modes, poles.bisectors[pole], poles.mirrors[pole], offset, own, lane, values
                )
