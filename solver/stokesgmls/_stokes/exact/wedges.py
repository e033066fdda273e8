"""The singular flows in a wedge between two walls at rest (Dean and Montagnon; Moffatt).

For the half angle α, and θ from the bisector, the stream function is r^(λ + 1) times
A cos (λ + 1)θ + B cos (λ − 1)θ where sin 2λα = −λ sin 2α, or the same with sines where
sin 2λα = λ sin 2α. A complex λ gives two flows, as its real and imaginary parts.

An edge with slip is a mirror, and one with a pressure is a mirror that reverses the flow. So a
corner between either and a wall has the sines, or the cosines, of a wedge twice as wide.
"""

import cmath
import math

import numpy as np

from stokesgmls._compiled import Floats, Ints, Records, kernel, leaf_kernel
from stokesgmls._driving.openings import SLIP, WALL

EXPONENT, FIRST, SECOND, IS_ODD = range(4)  # a mode's entries: λ, A, B, and whether it has sines
MOST_MODES = 10

_NEAREST = 1e-13  # to the tip, where the pressure is infinite
_WHOLE, _HIGHEST = 2e-3, 6.0  # of an exponent


@kernel
def wedge_modes(half_angles: Floats, parity: int = -1) -> Records:
    """For each wedge, its modes in ascending order. Those that are not found have λ = 0.

    A `parity` of 0 keeps the cosines, and 1 the sines.
    """
    modes = np.zeros((len(half_angles), MOST_MODES, 4), np.complex128)
    for w, half in enumerate(half_angles):
        own = modes[w]
        for guess in range(-4 * (half > math.pi), 120):
            is_odd, start = guess % 2, complex(0.47 + 0.19 * (guess // 4), 0.37 * (guess // 2 % 2))
            exponent = _root(start, half, (1 - 2 * is_odd) * math.sin(2 * half))
            # λ = 1 solves the odd equation for every wedge, and is no flow.
            is_new = exponent.real > 0.24 and not (is_odd and abs(exponent - 1) < 1e-6)
            is_new &= parity < 0 or parity == is_odd
            place = 0
            for mode in own:
                is_new &= mode[IS_ODD] != is_odd or abs(mode[EXPONENT] - exponent) > 1e-6
                place += 0 < mode[EXPONENT].real <= exponent.real
            if is_new and place < MOST_MODES:
                for later in range(MOST_MODES - 1, place, -1):
                    for entry in range(4):
                        own[later, entry] = own[later - 1, entry]
                own[place, FIRST], own[place, SECOND] = _amplitudes(exponent, half, is_odd)
                own[place, EXPONENT], own[place, IS_ODD] = exponent, is_odd
    return modes


def modes_between(angle: float, first: int, second: int) -> Records:
    """Those of a corner whose two edges are not both walls, with θ from an open one, the first
    if that is. Whole exponents are left out: the polynomials have those flows."""
    if WALL in (first, second):
        (modes,) = wedge_modes(np.array([angle]), int(SLIP in (first, second)))
    else:
        m = (np.arange(1, MOST_MODES) - (first != second) / 2) * np.pi / angle
        exponents, is_first = np.concatenate([m - 1, m + 1, 1 - m]), np.arange(3 * len(m)) < len(m)
        modes = np.column_stack(
            [exponents, is_first, ~is_first, np.full(3 * len(m), first == SLIP)]
        )
        modes = modes[np.argsort(exponents)]
    exponents = modes[:, EXPONENT]
    is_kept = (exponents.real > 0) & (abs(exponents - exponents.real.round()) > _WHOLE)
    modes = modes[is_kept & (exponents.real < _HIGHEST)][:MOST_MODES]
    return np.pad(modes.astype(complex), [(0, MOST_MODES - len(modes)), (0, 0)])


@leaf_kernel
def _root(exponent: complex, half: float, slope: float) -> complex:
    """Of sin 2λα + slope × λ, by Newton's method; zero if that fails."""
    for _ in range(40):
        angle = 2 * half * exponent
        step = (cmath.sin(angle) + slope * exponent) / (
            2 * half * cmath.cos(angle) + slope + 1e-300
        )
        exponent -= step
        if abs(step) < 1e-13:
            return complex(exponent.real, abs(exponent.imag) * (abs(exponent.imag) > 1e-9))
        if not abs(exponent) < 20:
            break
    return 0j


@leaf_kernel
def _amplitudes(exponent: complex, half: float, is_odd: int) -> tuple[complex, complex]:
    """From the stream function on the wall, or from its slope where that says more."""
    shift = is_odd * math.pi / 2
    more, less = (exponent + 1) * half - shift, (exponent - 1) * half - shift
    a, b = cmath.cos(less), -cmath.cos(more)
    c, d = (exponent - 1) * cmath.sin(less), -(exponent + 1) * cmath.sin(more)
    return (a, b) if abs(a) + abs(b) > 0.1 * (abs(c) + abs(d)) else (c, d)


@leaf_kernel
def wedge_flows(
    modes: Records,
    bisector: complex,
    mirror: float,
    offset: complex,
    rows: Ints,
    lane: int,
    values: Floats,
) -> None:
    """Writes (u, v, p, vorticity) of the first flows, at this offset from the tip, to `rows`.

    `mirror` is θ on the bisector.
    """
    r = max(abs(offset), _NEAREST)
    turned = offset * bisector.conjugate()
    theta, logarithm, done = math.atan2(turned.imag, turned.real), math.log(r), 0
    outward, theta = complex(math.cos(theta), math.sin(theta)) * bisector, theta + mirror
    cos, sin = math.cos(theta), math.sin(theta)
    for mode in modes:
        exponent, a, b = mode[EXPONENT], mode[FIRST], mode[SECOND]
        size = cmath.exp(exponent * logarithm)
        angle = exponent * theta - mode[IS_ODD].real * math.pi / 2
        growth, c, s = math.exp(angle.imag), math.cos(angle.real), math.sin(angle.real)
        cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
        even, odd = complex(c * cosh, -s * sinh) * size, complex(s * cosh, c * sinh) * size
        cos_more, cos_less = even * cos - odd * sin, even * cos + odd * sin
        sin_more, sin_less = odd * cos + even * sin, odd * cos - even * sin
        radial = -a * (exponent + 1) * sin_more - b * (exponent - 1) * sin_less
        around = -(exponent + 1) * (a * cos_more + b * cos_less)
        stress = -4 / r * exponent * b
        u, v = (
            radial * outward.real - around * outward.imag,
            radial * outward.imag + around * outward.real,
        )
        for part in range(1 + (exponent.imag != 0)):
            for entry, value in enumerate((u, v, stress * sin_less, stress * cos_less)):
                values[rows[done], entry, lane] = value.imag if part else value.real
            done += 1
            if done == len(rows):
                return
