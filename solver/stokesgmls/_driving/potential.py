"""Potentials φ whose gradients are taken off the body force, and added to the pressure instead.

Any φ leaves the flow as it is, so a poor one costs nodes and never gives a wrong answer.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev, legendre

from stokesgmls._case.enclosure import enclose
from stokesgmls._case.formula import Formula
from stokesgmls._case.survey import Source, boxes_between, survey
from stokesgmls._compiled import Floats, Ints
from stokesgmls._driving.fluid import Window
from stokesgmls._geometry.quadrature import gauss_rule
from stokesgmls._geometry.scene import Scene

EPSILON = float(np.finfo(float).eps)
MOST_DEGREE = 128
_BLOCK = 2**14

# Lobatto's rule has points at the ends, so it cannot overlook a kink beside one.
_LOBATTO = np.concatenate([[-1], legendre.legroots(legendre.legder([0] * 12 + [1])), [1]])
_LOBATTO = (_LOBATTO - _LOBATTO[::-1]) / 2
_LOBATTO_WEIGHTS = 1 / (12 * 13 * legendre.legval(_LOBATTO, [0] * 12 + [1]) ** 2)


class Potential(Protocol):
    def __call__(self, places: Floats) -> Floats:
        """At rows of coordinates, in the user's units."""


class Profile:
    """A function of one `level`, such as the height or the distance from an axis.

    `slope` is its derivative, as a formula in which x stands for the level. It may jump.
    """

    def __init__(self, slope: Formula, level: Formula, ends: tuple[float, float], t: float) -> None:
        self._slope, self._level, self._ends, self._t = slope, level, ends, t
        source = Source(
            lambda spans: enclose(slope, 1.0, x=spans.coordinates()[0], t=t).hidden,
            lambda levels: slope.unchecked(x=levels, t=t),
        )
        spans = boxes_between(*np.reshape(ends, (2, 1))).divided(16)
        found = survey(source, spans, EPSILON / 16, 2**12, order=1)
        self._edges = np.unique([*ends, *(found.points[:, 0] - found.weights / 2).clip(*ends)])
        steps = self._integrals(self._edges[:-1], self._edges[1:])
        self._values = np.cumsum([0, *steps], dtype=np.longdouble).astype(float)
        self.is_sound = bool(np.isfinite(self._values[-1]) and not found.doubt.any())
        self._values -= np.interp(np.mean(ends), self._edges, self._values)

    def __call__(self, places: Floats) -> Floats:
        levels = self._level(x=places[:, 0], y=places[:, 1]).clip(*self._ends)
        below = np.searchsorted(self._edges[1:-1], levels, side="right")
        return np.asarray(self._values[below] + self._integrals(self._edges[below], levels))

    def _integrals(self, low: Floats, high: Floats) -> Floats:
        shares, weights = gauss_rule(16, 1)

        def integrate(ends: Floats) -> Floats:
            width = ends[:, 1:] - ends[:, :1]
            slopes = self._slope.unchecked(x=ends[:, :1] + width * shares.T, t=self._t)
            return np.asarray(np.where(width > 0, slopes * width, 0) @ weights)

        return _in_blocks(integrate, np.column_stack([low, high]))


class Series:
    """A Chebyshev series over the domain's bounding box."""

    def __init__(self, force: Floats, window: Window) -> None:
        """`force` holds the series of both components. If it is a gradient, this is its potential.

        Otherwise what is left is the integral of its curl, which is as small as that is.
        """
        low, high = np.array(window)
        self._middle, self._half = (low + high) / 2, (high - low) / 2
        force = np.pad(force, [(0, 0), (0, 1), (0, 1)])
        along = np.array(
            [
                chebyshev.chebint(force[k], scl=self._half[k], axis=k).take(range(size), axis=k)
                for k, size in enumerate(force.shape[1:])
            ]
        )
        self._series = along.mean(axis=0)
        # Each integral knows nothing of the terms in the other coordinate alone.
        self._series[:, 0], self._series[0, :] = along[0, :, 0], along[1, 0, :]
        self._series[0, 0] = 0
        self._slopes = [
            chebyshev.chebder(self._series, scl=1 / self._half[k], axis=k) for k in range(2)
        ]

    def __call__(self, places: Floats) -> Floats:
        return self._evaluate(self._series, places)

    def gradient(self, places: Floats) -> Floats:
        return np.column_stack([self._evaluate(slope, places) for slope in self._slopes])

    def _evaluate(self, series: Floats, places: Floats) -> Floats:
        def evaluate(points: Floats) -> Floats:
            xs, ys = (chebyshev.chebvander(points[:, k], series.shape[k] - 1) for k in range(2))
            return np.asarray(np.einsum("nk,nk->n", xs @ series, ys))

        return _in_blocks(evaluate, (places - self._middle) / self._half)


def chebyshev_grid(window: Window, count: int) -> Floats:
    low, high = np.array(window)
    x, y = (low + high)[:, None] / 2 + np.outer((high - low) / 2, chebyshev.chebpts1(count)[::-1])
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)


def chebyshev_series(values: Floats) -> Floats:
    """From values on `chebyshev_grid`, in the last two axes."""
    from scipy.fft import dctn

    series = dctn(values, axes=(-2, -1)) / values.shape[-1] ** 2
    series[..., 0, :] /= 2
    series[..., :, 0] /= 2
    return np.asarray(series)


def _in_blocks(function: Callable[[Floats], Floats], rows: Floats) -> Floats:
    blocks = range(0, max(len(rows), 1), _BLOCK)
    return np.concatenate([function(rows[start : start + _BLOCK]) for start in blocks])


def pressure_loads(potentials: Sequence[Potential], scene: Scene) -> tuple[Floats, Floats]:
    """The force and torque of the pressure Σφ on each boundary, and the round-off of that force.

    Lengths are the scene's. A piece is halved until its two halves add up to the same.
    """
    boundary, count = scene.walls.boundary, len(scene.radii)
    loads, peak = np.zeros((count, 3)), np.zeros(count)

    def integrate(which: Ints, start: Floats, width: float) -> Floats:
        arm, normal = scene.arms(which, start[:, None] + width * (1 + _LOBATTO) / 2)
        points = (arm + scene.centers[boundary[which]] @ [[1], [1j]]).view(float).reshape(-1, 2)
        pressure = np.sum([phi(scene.to_user(points)) for phi in potentials], 0).reshape(arm.shape)
        np.maximum.at(peak, boundary[which], np.abs(pressure).max(axis=1))
        force = -pressure * normal * width * _LOBATTO_WEIGHTS
        return np.stack([force.real, force.imag, (arm.conj() * force).imag], axis=1).sum(axis=2)

    which, start, width = np.arange(len(boundary)), np.zeros(len(boundary)), 1.0
    whole = integrate(which, start, width)
    far = 1 + np.abs(scene.origin).max() / scene.length
    while len(which):
        which, width = np.repeat(which, 2), width / 2
        start = (start[:, None] + [0, width]).ravel()
        halves = integrate(which, start, width)
        change = np.abs(halves[::2] + halves[1::2] - whole)[:, :2].sum(axis=1)
        allowed = (far * EPSILON * peak[boundary] * scene.walls.length)[which[::2]]
        again = np.repeat((change > allowed) & (width > 1e-9), 2) & (len(which) < 2**18)
        np.add.at(loads, boundary[which[~again]], halves[~again])
        which, start, whole = which[again], start[again], halves[again]
    return loads, 8 * far * EPSILON * peak * 2 * np.pi * scene.radii
