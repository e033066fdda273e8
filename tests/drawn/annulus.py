"""A disc at the centre of a circular wall of radius 1, at viscosity 1, in the complex plane.

By Lorentz's reciprocal theorem, the flows of the disc's own three motions give its load under any
body force and any flow on either surface.
"""

import numpy as np


class Annulus:
    def __init__(self, radius):
        self.radius = a = radius
        # The stream function of a translation is (A r³ + B r ln r + C r + D/r) sin θ.
        rows = [row for r in (a, 1) for row in self._terms(r)[:2]]
        self._parts = np.linalg.solve(rows, [a, 1, 0, 0])
        self._swirl = a**2 / (1 - a**2)
        self.resistance = 4 * np.pi * np.array([-self._parts[1], -self._parts[1], self._swirl])

    @staticmethod
    def _terms(r):
        one = np.ones_like(r, dtype=float)
        return np.array(
            [
                [r**3, r * np.log(r), r, 1 / r],
                [3 * r**2, np.log(r) + 1, one, -1 / r**2],
                [6 * r, 1 / r, 0 * one, 2 / r**3],
            ]
        )

    def _own_flows(self, z):
        """For each of the three motions: the velocity, and the stress on an outward normal."""
        r, out = abs(z), z / abs(z)
        f, slope, bend = np.tensordot(self._parts, self._terms(r), (0, 1))
        pressure = 8 * self._parts[0] * r - 2 * self._parts[1] / r
        stretch = slope / r - f / r**2
        velocities, stresses = [], []
        for turned in (out, -1j * out):
            velocities.append(out * (f / r * turned.real - 1j * slope * turned.imag))
            normal, shear = 2 * stretch - pressure, stretch - bend
            stresses.append(out * (normal * turned.real + 1j * shear * turned.imag))
        velocities.append(1j * out * self._swirl * (1 / r - r))
        stresses.append(-2j * out * self._swirl / r**2)
        return np.array(velocities), np.array(stresses)

    def load_of_force(self, z, forces):
        return (self._own_flows(z)[0].conj() * forces).real.sum(axis=1)

    def load_of_flow(self, z, fluxes):
        """Of velocities times lengths, at points that all lie on the wall or all on the disc."""
        inward = -1 if abs(z[0]) > 0.999 else 1
        return inward * (self._own_flows(z)[1].conj() * fluxes).real.sum(axis=1)

    def case(self, units, motion, wall=(0, 0), **keys):
        circle = {"shape": "circle", "center": units.place(0)}
        body = circle | {"radius": self.radius * units.length, "motion": motion} | keys
        return units.case(circle | {"radius": units.length, "velocity": list(wall)}, bodies=[body])

    def answer(self, load, motion):
        """Rows of the free disc's motion or the fixed one's load, with all three alike in size."""
        if motion == "free":
            return load / self.resistance * [1, 1, self.radius]
        return load / np.array([1, 1, self.radius])

    def found(self, result, units, motion):
        """The same, of the bodies of a flow or of a trajectory."""
        body, radius = result.isel(body=0), self.radius * units.length
        if motion == "free":
            parts = body.velocity.values, radius * body.angular_velocity.values[..., None]
            return np.concatenate(parts, axis=-1) / units.speed
        parts = body.force.values, body.torque.values[..., None] / radius
        return np.concatenate(parts, axis=-1) / (units.viscosity * units.speed)


def distance(found, true):
    """The largest between rows, over the largest true row."""
    return np.linalg.norm(found - true, axis=-1).max() / np.linalg.norm(true, axis=-1).max()
