"""The spacing that a cloud should have at each place."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from stokesgmls._compiled import Floats

_STEPS = 4  # sizes of spots in an octave
_FLAT = 1.5  # a spot's sizes, within which the spacing does not grow
_SLOPE = 0.4


@dataclass(frozen=True)
class Sizes:
    """It is the least of `widest`, of `factor` times the distance to a pole, and of what the
    `spots` ask: rows (x, y, z, spacing). Poles and spots include their periodic images."""

    widest: float
    factor: float
    poles: Floats
    spots: Floats

    def scaled(self, ratio: float) -> "Sizes":
        spots = self.spots * [1, 1, 1, ratio]
        return replace(self, widest=ratio * self.widest, factor=ratio * self.factor, spots=spots)

    def __call__(self, points: Floats) -> Floats:
        sizes = np.minimum(self.widest, self.factor * self._of_poles.query(points)[0])
        for size, tree in self._of_spots:
            distances = tree.query(points, distance_upper_bound=size + self.widest / _SLOPE)[0]
            sizes = np.minimum(sizes, size + _SLOPE * (distances - _FLAT * size).clip(0))
        return np.asarray(sizes)

    @functools.cached_property
    def _of_poles(self) -> KDTree:
        return KDTree(self.poles)

    @functools.cached_property
    def _of_spots(self) -> list[tuple[float, KDTree]]:
        steps = np.rint(_STEPS * np.log2(self.spots[:, 3]))
        return [(2 ** (k / _STEPS), KDTree(self.spots[steps == k, :3])) for k in np.unique(steps)]
