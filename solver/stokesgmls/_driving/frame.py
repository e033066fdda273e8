"""The rigid motion that the boundaries share. It strains no fluid, so the solver moves with it."""

from dataclasses import dataclass, replace

import numpy as np

from stokesgmls._case.model import Domain
from stokesgmls._case.surface import Pair, without_stream
from stokesgmls._case.terms import ZERO
from stokesgmls._compiled import Floats, Ints
from stokesgmls._driving.potential import EPSILON
from stokesgmls._geometry.scene import Scene

_WORTHWHILE = 0.25  # the most of the boundaries' speed that a frame may leave
_SHARES = np.array([[0.0694, 0.3301, 0.6699, 0.9306]])


@dataclass(frozen=True)
class Frame:
    """In the solver's units. The wall's velocity is `stream` plus its formulas `sides`.

    The two are never added before the solve, so the first costs the second no digits.
    """

    sides: tuple[Pair, ...]
    stream: Floats
    motion: Floats  # the rest of the frame's: a velocity at the origin, and a rate of turning
    noise: float = 0.0  # the round-off of `sides`
    shear: float = 0.0  # of a periodic cell, whose mean flow is its frame

    @property
    def round_off(self) -> float:
        return self.noise + 4 * EPSILON * float(np.abs(self.stream).sum())

    @property
    def vorticity(self) -> float:
        return 2 * float(self.motion[2]) - self.shear

    def velocity(self, points: Floats) -> Floats:
        return self.stream + rigid_velocity(self.motion, points) + self.sheared(points)

    def sheared(self, arms: Floats) -> Floats:
        return np.outer(arms[:, 1], [self.shear, 0])

    def motions(self, centers: Floats) -> Floats:
        return np.column_stack([self.velocity(centers), np.full(len(centers), self.motion[2])])

    def wall_velocity(self, scene: Scene, points: Floats, pieces: Ints, t: float) -> Floats:
        """As seen from the frame."""
        x, y = scene.to_user(points).T
        velocity = -rigid_velocity(self.motion, points)
        for side, formulas in enumerate(self.sides):
            on = (scene.outlines.side[pieces] == side) | (len(self.sides) == 1)
            velocity[on] += np.column_stack([f(x=x[on], y=y[on], t=t) for f in formulas])
        return without_noise(velocity, self.noise)


def rigid_velocity(motion: Floats, arms: Floats) -> Floats:
    return np.asarray(motion[..., :2] + motion[..., 2:] * arms[:, 1::-1] * [-1, 1])


def without_noise(values: Floats, noise: Floats | float) -> Floats:
    """What cancels to round-off is taken to be zero. It must not be refined for."""
    return np.where(np.abs(values) > noise, values, 0.0)


def find_frame(domain: Domain, scene: Scene, t: float, held: Ints, motions: Floats) -> Frame:
    """The bodies that are `held` are not free, and have these `motions`."""
    at_rest = Frame(domain.velocities, np.zeros(2), np.zeros(3))
    if domain.mean_velocity or domain.shear_rate:
        rate = float(domain.shear_rate(t=t)) if domain.shear_rate else 0.0
        u, v = (float(formula(t=t)) for formula in domain.mean_velocity or (ZERO, ZERO))
        motion = np.array([u + rate * scene.origin[1], v, 0])
        return replace(at_rest, motion=motion, shear=rate * scene.length)
    is_still = all(formula.is_zero for pair in domain.velocities for formula in pair)
    if is_still or domain.is_open or scene.periods:
        return at_rest
    pieces = scene.pieces_of(0)
    arms, normals = (part.ravel() for part in scene.arms(pieces, _SHARES))
    points, pieces = scene.centers[0] + arms.view(float).reshape(-1, 2), np.repeat(pieces, 4)
    sides, stream = without_stream(domain.velocities, t)
    rest = Frame(sides, stream, np.zeros(3)).wall_velocity(scene, points, pieces, t)

    weights = np.sqrt(np.abs(normals))[:, None]
    basis = np.column_stack(
        [(weights * rigid_velocity(unit, points)).ravel() for unit in np.eye(3)]
    )
    motion, left = np.zeros(3), rest
    for _ in range(2):  # the second pass removes the round-off of the first
        motion += np.linalg.lstsq(basis, (weights * left).ravel())[0]
        left = rest - rigid_velocity(motion, points)
    far = abs(motion[2]) * np.abs(scene.origin).max() / scene.length
    frame = Frame(sides, stream, motion, 8 * EPSILON * (np.abs(rest).max() + far))

    slip = np.abs(motions - frame.motions(scene.centers[held]))
    slip[:, 2] *= scene.radii[held]
    remaining = max(np.abs(left).max(), slip.max(initial=0))
    return frame if remaining < _WORTHWHILE * np.abs(rest + stream).max() else at_rest
