"""Lamb's solutions, as sums of monomials.

With a solid harmonic φ of degree l, which is −n − 1 for one that decays, these flows need no force:

    u = ∇φ;    u = ∇φ × x;    u = ((l + 3) r² ∇φ / 2 − l φ x) / ((l + 1)(2l + 3)), with p = φ.

A decaying flow is a polynomial in the direction x / r, over a power of r.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints, fast_kernel

_SIZE = 8  # powers along each axis of a polynomial's array
POTENTIAL, SWIRL, PRESSURE = range(3)


class Basis(NamedTuple):
    """The velocity's degree, and the decaying flows about each pole, as (family, n); and those
    about a pole that trails another. The poorer fit lacks the last degree."""

    degree: int
    decaying: tuple[tuple[int, int], ...]
    trailing: tuple[tuple[int, int], ...]


class Layout(NamedTuple):
    """Component c of flow f has the terms from `starts[4f + c]` on, each a multiple of a monomial.

    Flow 0 is the uniform source. The first `kept` make the poorer fit.
    """

    starts: Ints
    monomials: Ints
    multiples: Floats
    slots: Ints  # along the flows: 0 for a regular one, and k for one about pole k − 1
    decays: Ints  # the power of 1/r in its velocity
    recipes: Ints  # each monomial but the first is an earlier one times a coordinate
    kept: int


def _times(polynomial: Floats, axis: int) -> Floats:
    return np.roll(polynomial, 1, axis - 3)


def _slope(polynomial: Floats, axis: int) -> Floats:
    return np.roll(polynomial * np.indices(polynomial.shape[-3:])[axis], -1, axis - 3)


def _times_square(polynomial: Floats) -> Floats:
    return np.sum([_times(_times(polynomial, k), k) for k in range(3)], axis=0)


def _harmonics(degree: int) -> Iterator[Floats]:
    """Those that are one monomial, and then what the higher powers of z must add."""
    for of_z in range(min(degree, 1) + 1):
        for of_x in range(degree - of_z + 1):
            term = np.zeros((_SIZE,) * 3)
            term[of_x, degree - of_z - of_x, of_z] = 1
            total = term
            for power in range(of_z + 2, degree + 1, 2):
                across = _slope(_slope(term, 0), 0) + _slope(_slope(term, 1), 1)
                term = -_times(_times(across, 2), 2) / (power * (power - 1))
                total = total + term
            yield total


def _flows(family: int, n: int, decays: bool) -> Iterator[Floats]:
    """The polynomials of u, v, w and p."""
    for harmonic in _harmonics(n):
        slope = np.array([_slope(harmonic, k) for k in range(3)])
        outwards = np.array([_times(harmonic, k) for k in range(3)])
        if family == SWIRL:
            turned = [
                _times(slope[k - 2], (k + 2) % 3) - _times(slope[k - 1], (k + 1) % 3)
                for k in range(3)
            ]
            yield np.array([*turned, 0 * harmonic])
            continue
        order, slope = (-n - 1, slope - (2 * n + 1) * outwards) if decays else (n, slope)
        if family == POTENTIAL:
            yield np.array([*slope, 0 * harmonic])
        else:
            velocity = (order + 3) / 2 * (
                slope if decays else _times_square(slope)
            ) - order * outwards
            yield np.array([*velocity / ((order + 1) * (2 * order + 3)), harmonic])


def _regular(degree: int) -> list[Floats]:
    """Those whose velocity has just this degree."""
    kinds = [(POTENTIAL, degree + 1), (SWIRL, degree), (PRESSURE, degree - 1)]
    return [flow for kind in kinds[: 3 if degree else 1] for flow in _flows(*kind, False)]


def powers_to(degree: int) -> list[tuple[int, int, int]]:
    return [
        (n - k, k - c, c) for n in range(degree + 1) for k in range(n + 1) for c in range(k + 1)
    ]


@functools.cache
def layout_of(basis: Basis, poles: int, trailing: int) -> Layout:
    def about_poles(
        kinds: tuple[tuple[int, int], ...], slots: range
    ) -> list[tuple[Floats, int, int]]:
        return [
            (flow, 1 + slot, n + 2 - family)
            for slot in slots
            for family, n in kinds
            for flow in _flows(family, n, True)
        ]

    source = np.zeros((4, *[_SIZE] * 3))
    source[0, 1, 0, 0] = source[1, 0, 1, 0] = source[2, 0, 0, 1] = 1 / 3
    regular = [source, *(flow for degree in range(basis.degree) for flow in _regular(degree))]
    kept = [(flow, 0, 0) for flow in regular] + about_poles(basis.decaying, range(poles))
    kept += about_poles(basis.trailing, range(poles, poles + trailing))
    last = [(flow, 0, 0) for flow in _regular(basis.degree)]
    flows, slots, decays = zip(*kept, *last, strict=True)
    powers = powers_to(max([basis.degree, *(n + 1 for _, n in basis.decaying)]))
    table = np.array(flows)[..., *np.transpose(powers)].reshape(-1, len(powers))
    lines, monomials = np.nonzero(table)
    axes = np.argmax(powers, axis=1)
    earlier = [powers.index(tuple(own)) for own in (powers - np.eye(3, dtype=int)[axes])[1:]]
    return Layout(
        np.searchsorted(lines, np.arange(len(table) + 1)),
        monomials.copy(),
        table[lines, monomials],
        np.array(slots),
        np.array(decays),
        np.column_stack([[0, *earlier], axes]),
        len(kept),
    )


@fast_kernel
def flows_at(layout: Layout, points: Floats, poles: Floats, weights: Floats, out: Floats) -> None:
    """`points` are along (targets, axes, points), and `poles` along (targets, poles, axes). The
    `weights` are of the velocity and of the pressure at each point. `out` is along (targets, flows,
    components, points), and may have more flows."""
    starts, terms, multiples, slots, decays, recipes, _ = layout
    count, origins = points.shape[2], 1 + poles.shape[1]
    monomials, ways = np.ones((origins, len(recipes), count)), np.empty((3, count))
    factors, inverse = np.empty((origins, 2, decays.max() + 2, count)), np.ones(count)
    for i in range(len(points)):
        for slot in range(origins):
            for axis in range(3):
                shift = poles[i, slot - 1, axis] if slot else 0.0
                for k in range(count):
                    ways[axis, k] = points[i, axis, k] - shift
            for k in range(count):
                square = ways[0, k] ** 2 + ways[1, k] ** 2 + ways[2, k] ** 2
                inverse[k] = 1 / np.sqrt(square) if slot else 1.0
            for term in range(1, len(recipes)):
                earlier, axis = recipes[term, 0], recipes[term, 1]
                for k in range(count):
                    monomials[slot, term, k] = (
                        monomials[slot, earlier, k] * ways[axis, k] * inverse[k]
                    )
            for part in range(2):
                for k in range(count):
                    factors[slot, part, 0, k] = weights[i, part, k]
                for power in range(1, factors.shape[2]):
                    for k in range(count):
                        factors[slot, part, power, k] = (
                            factors[slot, part, power - 1, k] * inverse[k]
                        )
        for flow in range(len(slots)):
            slot = slots[flow]
            for c in range(4):
                line, factor = out[i, flow, c], factors[slot, c // 3, decays[flow] + c // 3]
                for k in range(count):
                    line[k] = 0
                for term in range(starts[4 * flow + c], starts[4 * flow + c + 1]):
                    multiple, monomial = multiples[term], monomials[slot, terms[term]]
                    for k in range(count):
                        line[k] += multiple * monomial[k] * factor[k]
