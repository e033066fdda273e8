"""Body forces that are gradients, and so drive no flow. The unit of length is the domain's."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from drawn.parts import decades, gauss, pair, pick


class Gradient(NamedTuple):
    force: tuple[str, str]
    potential: Callable
    switch: Callable = np.ones_like  # changes sign where the force jumps or is steepest

    def buoyancy(self, radius):
        """On a disc at the origin."""

        def side(angle):
            return self.switch(radius * np.exp(1j * angle)).real

        edges = np.linspace(0, 2 * np.pi, 257)
        crossed = np.flatnonzero(side(edges[:-1]) * side(edges[1:]) < 0)
        breaks = [brentq(side, *edges[k : k + 2], xtol=1e-15) for k in crossed]
        angles, weights = gauss(np.sort([*edges, *breaks]))
        normal = np.exp(1j * angles)
        return -(self.potential(radius * normal) * normal * radius) @ weights


def _layering(random):
    """A weight as a formula of the level S, and its integral."""
    k, width = random.uniform(0.1, 2), decades(random, 0.01, 0.2)
    return pick(
        random,
        (f"(1 - {k!r}*S)", lambda s: s - k * s**2 / 2),
        (f"exp(-{k!r}*S)", lambda s: -np.exp(-k * s) / k),
        (f"(2 - tanh(S/{width!r}))", lambda s: 2 * s - width * np.logaddexp(s / width, -s / width)),
        (f"where(S > 0, 1, {1 + k!r})", lambda s: s + k * np.minimum(s, 0)),
        (f"(1 + max(0, -{k!r}*S))", lambda s: s - k * np.minimum(s, 0) ** 2 / 2),
    )


def layers(random, units):
    """Gravity on a stratified fluid, in a frame that may be tilted."""
    up, height = (
        pick(random, 1j, 1j, 1 + 0j, np.exp(1j * random.uniform(0, 3))),
        random.uniform(-0.4, 0.4),
    )
    weight, integral = _layering(random)
    terms = [f"{n!r}*{name}" for n, name in zip(pair(up), (units.x, units.y), strict=True) if n]
    weight = weight.replace("S", f"({' + '.join(terms)} - {height!r})")

    def level(z):
        return (z / up).real - height

    force = tuple(f"{-n!r}*{weight}" if n else "0" for n in pair(up))
    return Gradient(force, lambda z: -integral(level(z)), level)


def centrifuge(random, units):
    """About an axis that may lie outside, on one liquid or on two."""
    axis, jump = complex(*random.uniform(-2, 2, 2)), pick(random, 0.0, 0.0, 0.3)
    x, y = f"({units.x} - {axis.real!r})", f"({units.y} - {axis.imag!r})"
    interface = abs(axis) + random.uniform(0.05, 0.4)
    density = f"(1 + {jump}*({x}^2 + {y}^2 > {interface**2!r}))*" if jump else ""

    def level(z):
        return abs(z - axis) ** 2 - interface**2

    return Gradient(
        (density + x, density + y), lambda z: (level(z) + jump * np.maximum(level(z), 0)) / 2, level
    )


def waves(random, units):
    a, b, phase = random.uniform(0.5, 5, 3).tolist()
    x, y = f"({a!r}*{units.x} + {phase!r})", f"({b!r}*{units.y})"
    force = f"{a!r}*cos{x}*cos{y}", f"-{b!r}*sin{x}*sin{y}"
    return Gradient(force, lambda z: np.sin(a * z.real + phase) * np.cos(b * z.imag))


def trap(random, units):
    at, width = complex(*random.uniform(-0.5, 0.5, 2)), decades(random, 0.03, 0.5)
    x, y = f"({units.x} - {at.real!r})", f"({units.y} - {at.imag!r})"
    well = f"exp(-({x}^2 + {y}^2)/{width!r}^2)/{width!r}"
    return Gradient(
        (f"-2*{x}*{well}", f"-2*{y}*{well}"),
        lambda z: width * np.exp(-(abs(z - at) ** 2) / width**2),
    )


def attraction(random, units):
    """Singular at the origin, which must lie in a body."""
    cube = f"hypot({units.x}, {units.y})^3"
    return Gradient((f"-{units.x}/{cube}", f"-{units.y}/{cube}"), lambda z: 1 / abs(z))


GRADIENTS = layers, layers, layers, centrifuge, waves, trap
