"""What cases are drawn from: units, shapes of bumps, and quadrature that knows their breaks."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def decades(random, low, high):
    return float(10 ** random.uniform(np.log10(low), np.log10(high)))


def pair(z):
    return [float(z.real), float(z.imag)]


def complex_of(vectors):
    return np.asarray(vectors) @ [1, 1j]


class Units:
    """The sizes of things, in units that may be SI for a chip."""

    def __init__(self, random, tolerances=(0.1, 0.03, 0.01, 0.01, 0.01, 3e-3, 1e-3)):
        self.length, self.viscosity, self.density, self.speed = pick(
            random, (1.0, 1.0, 1.0, 1.0), (1e-4, 1e-3, 1e3, 1e-5), (7.0, 40.0, 0.9, 0.2)
        )
        self.centre = pick(random, 0j, self.length * complex(*random.uniform(-3, 3, 2)))
        self.tolerance = pick(random, *tolerances)
        # The coordinates about the centre, as formulas.
        self.x, self.y = (
            f"(({name} - {shift!r})/{self.length!r})"
            for name, shift in zip("xy", pair(self.centre), strict=True)
        )
        self.force = self.viscosity * self.speed / (self.density * self.length**2)

    def place(self, z):
        return pair(self.centre + self.length * z)

    def case(self, domain, **keys):
        fluid = {"viscosity": self.viscosity, "density": self.density}
        return {
            "fluid": fluid,
            "domain": domain,
            "refinement": {"tolerance": self.tolerance},
        } | keys


class Bump(NamedTuple):
    """A function of s that is large only between −1 and 1, and nothing beyond 3."""

    text: str
    value: Callable

    def of(self, argument):
        return f"({self.text.replace('S', f'({argument})')})"

    def rule(self):
        """Points and weights that integrate it times anything smooth."""
        s, weights = gauss(np.linspace(-3, 3, 25))
        return s, weights * self.value(s)


BUMPS = (
    Bump("abs(S) < 1", lambda s: 1.0 * (abs(s) < 1)),
    Bump("where(S > -1 and S < 1, 1, 0)", lambda s: 1.0 * (abs(s) < 1)),
    Bump("step(S + 1) - step(S - 1)", lambda s: 1.0 * (abs(s) < 1)),
    Bump("max(0, 1 - S^2)", lambda s: np.maximum(0, 1 - s**2)),
    Bump("max(0, 1 - S^2)^2", lambda s: np.maximum(0, 1 - s**2) ** 2),
    Bump("clip(1 - abs(S), 0, 1)", lambda s: np.maximum(0, 1 - abs(s))),
    Bump("cos(pi*S/2)^2 if -1 < S < 1 else 0", lambda s: np.cos(np.pi * s / 2) ** 2 * (abs(s) < 1)),
    Bump("exp(-4*S^2)", lambda s: np.exp(-4 * s**2)),
    Bump("1/cosh(3*S^2)", lambda s: 1 / np.cosh(np.minimum(3 * s**2, 500))),
    Bump(
        "(tanh(8*(S + 1)) - tanh(8*(S - 1)))/2",
        lambda s: (np.tanh(8 * s + 8) - np.tanh(8 * s - 8)) / 2,
    ),
)


def gauss(edges, order=16):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    low, high = np.array(list(pairwise(edges))).T[..., None]
    return (low + (high - low) * (1 + nodes) / 2).ravel(), ((high - low) * weights / 2).ravel()
