"""Edges on which only one part of the velocity is given: with slip, or with a pressure."""

from collections.abc import Callable

import numpy as np

from stokesgmls._case.model import Domain
from stokesgmls._compiled import Floats, Ints
from stokesgmls._driving.frame import without_noise
from stokesgmls._driving.potential import EPSILON
from stokesgmls._geometry.pieces import places_along
from stokesgmls._geometry.scene import Scene

WALL, SLIP, PRESSURE = range(3)


class Openings:
    """In the solver's units. `hydrostatic` is the pressure that balances the body force.

    The unknowns leave out `level`, the mean of the given pressures, which drives nothing.
    """

    def __init__(
        self,
        domain: Domain,
        scene: Scene,
        t: float,
        unit: float,
        hydrostatic: Callable[[Floats], Floats],
    ) -> None:
        self._domain, self._scene, self._t = domain, scene, t
        self._unit, self._hydrostatic = unit, hydrostatic
        # Along the pieces: their place among the named boundaries, or −1; and their kind.
        self.names = np.full(len(scene.walls.pieces), -1)
        for k, boundary in enumerate(domain.boundaries):
            self.names[
                (scene.walls.boundary == 0) & np.isin(scene.outlines.side, boundary.sides)
            ] = k
        kinds = [
            {"slip": SLIP, "pressure": PRESSURE}.get(own.kind, WALL) for own in domain.boundaries
        ]
        self.kinds = np.take([*kinds, WALL], self.names)
        self.level = self._noise = 0.0
        pieces = np.repeat(np.flatnonzero((self.kinds == PRESSURE) & ~scene.walls.is_image), 2)
        self.has_pressure = len(pieces) > 0
        if self.has_pressure:
            points = places_along(scene.walls.pieces, pieces, np.resize([0.21, 0.79], len(pieces)))
            found = self.pressure(points[:, :2], pieces)
            self.level = float(found.mean())
            self._noise = 64 * EPSILON * (np.abs(found) + np.abs(hydrostatic(points))).max()

    def pressure(self, points: Floats, pieces: Ints) -> Floats:
        """Zero where it is not given."""
        found = np.zeros(len(points))
        for k, boundary in enumerate(self._domain.boundaries):
            if boundary.pressure and (on := self.names[pieces] == k).any():
                x, y = self._scene.to_user(points[on]).T
                given = boundary.pressure(x=x, y=y, t=self._t) / self._unit
                found[on] = given - self._hydrostatic(points[on]) - self.level
        return without_noise(found, self._noise)

    def free_directions(self, pieces: Ints, normals: Floats) -> Floats:
        """Those in which the velocity is unknown; zero on a wall."""
        kinds = self.kinds[pieces, None]
        return np.asarray(
            (kinds == PRESSURE) * normals + (kinds == SLIP) * normals[:, ::-1] * [-1, 1]
        )

    def given_parts(self, pieces: Ints, normals: Floats) -> Floats:
        """The matrices that keep the given part of a velocity."""
        free = self.free_directions(pieces, normals)
        return np.asarray(np.eye(2) - free[:, :, None] * free[:, None])
