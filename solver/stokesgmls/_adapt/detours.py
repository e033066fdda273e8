"""Loads on boundaries whose given velocity jumps or has narrow features.

There the traction is huge and nearly cancels, and at a jump no refinement improves its sum. The
flow a little way off is accurate all the same. So a body's load is taken from the stress on a
contour round it, and the wall's from the balance of the whole fluid.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stokesgmls._compiled import Floats, Records
from stokesgmls._geometry.contour import contour_round
from stokesgmls._geometry.quadrature import gauss_rule
from stokesgmls._geometry.scene import Scene
from stokesgmls._geometry.shape import Shape
from stokesgmls._linalg.krylov import LinearResult
from stokesgmls._linalg.operator import Vector
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.problem import Problem
from stokesgmls._stokes.system import System

_STEP = 0.02  # of a difference quotient, in distances from the body
_MOST_SOLVES = 8
_CROSS = np.array([1, -1, 1j, -1j])


class Detours:
    """In the solver's units. The ranks share the bodies out."""

    def __init__(self, problem: Problem, rank: int, ranks: int) -> None:
        self._problem = problem
        self.bodies = np.setdiff1d(problem.rough_boundaries, [0])
        self._enclosed = np.zeros((len(problem.radii), 5))
        shares, weights = gauss_rule(3, 1)
        parts = [(np.empty(0, complex), np.empty(0, complex), np.empty(0), np.empty(0, int))]
        for k in self.bodies[rank::ranks]:
            vertices, offsets = contour_round(problem, k)
            sides = np.roll(vertices, -1) - vertices
            points = (vertices[:, None] + np.outer(sides, shares)).ravel()
            steps = _STEP * np.repeat(np.minimum(offsets, np.roll(offsets, -1)), len(weights))
            parts.append(
                (points, np.outer(-1j * sides, weights).ravel(), steps, np.full(len(points), k))
            )
            if problem.force.drives:
                within = _between(problem, vertices, k)
                self._enclosed[k] = problem.force.load_on(
                    within, problem.centers[k] + problem.shifts[k], problem.tolerance
                )
        self._points, self._normals, self._steps, self._body = map(
            np.concatenate, zip(*parts, strict=True)
        )

    def settle(
        self,
        system: System,
        rhs: Vector,
        first: LinearResult,
        solve: Callable[[Vector], LinearResult],
    ) -> tuple[LinearResult, Floats, bool]:
        """Collective. The solution, what to add to the loads that its tractions give, and whether
        the two agree. The additions act on the free bodies, but hardly depend on their motion, so
        `rhs` takes them in and is solved again a few times."""
        problem, result = self._problem, first
        applied, corrections = np.zeros((len(problem.free), 3)), np.zeros((len(problem.radii), 3))
        if not len(self.bodies):
            return result, corrections, True
        for solves in range(_MOST_SOLVES + 1):
            corrections = self.corrections(system, result.x)
            change = corrections[problem.free] * ~problem.is_held - applied
            applied += change
            change[:, 2] /= problem.radii[problem.free]
            area = system.points[: system.count, 2] ** 2
            energy = reduce_all(system.comm, area @ result.x.nodes[: system.count, :2] ** 2).sum()
            speed = max(
                np.abs(result.x.shared[: len(change)]).max(initial=0),
                0.1 * np.sqrt(energy / problem.area),
            )
            is_settled = np.abs(change).max(initial=0) <= 0.1 * problem.tolerance * speed
            if is_settled or solves == _MOST_SOLVES:
                break
            rhs.shared[: len(change)] += change
            result = replace(solve(result.x), iterations=first.iterations)
        return result, corrections, bool(is_settled)

    def corrections(self, system: System, x: Vector) -> Floats:
        corrections = np.zeros((len(self._problem.radii), 3))
        corrections[self.bodies] = (self._around(system, x)[:, :3] - system.loads(x))[self.bodies]
        return corrections

    def stresslets(self, system: System, x: Vector) -> Floats:
        """Collective. Of the `bodies`, without the part of the hydrostatic pressure."""
        return self._around(system, x)[self.bodies, 3:] / 2

    def _around(self, system: System, x: Vector) -> Floats:
        """Along the boundaries: the force, the torque, and twice the stresslet."""
        problem = self._problem
        places = (self._points[:, None] + np.outer(self._steps, _CROSS)).ravel()
        targets = np.column_stack([places.real, places.imag, np.zeros(len(places))])
        found = system.sample(x, problem.periods.wrapped(targets))
        found[:, 2] += targets[:, :2] @ system.gradient(x)
        velocity, pressure = (found[:, :2] @ [1, 1j]).reshape(-1, 4), found[:, 2].reshape(-1, 4)
        # Twice the rate of strain is 2 ∂u/∂z̄, which acts on the normal's conjugate.
        strain = velocity @ _CROSS / (2 * self._steps)
        force = strain * self._normals.conj() - pressure.mean(axis=1) * self._normals
        arms = self._points - problem.centers[self._body] @ [1, 1j]
        moment = arms * force - 2 * velocity.mean(axis=1) * self._normals
        parts = force.real, force.imag, (arms.conj() * force).imag, moment.real, moment.imag
        sums = [np.bincount(self._body, part, len(problem.radii)) for part in parts]
        return reduce_all(system.comm, np.column_stack(sums) + self._enclosed)


def _between(problem: Problem, vertices: Records, boundary: int) -> Scene:
    """The fluid between a contour and its body."""
    body = problem.shapes[boundary - 1]
    offsets = problem.length * (vertices - complex(*problem.centers[boundary]))
    outline = tuple(zip(offsets.real, offsets.imag, strict=True))
    return Scene(Shape("polygon", body.center, vertices=outline), [body])


def balancing_load(problem: Problem, loads: Floats, gradient: Floats) -> Floats:
    """On the wall, given those on the bodies. A periodic cell's moments have no such balance."""
    arms, forces = problem.centers[1:] - problem.centers[0], loads[1:, :2]
    moment = (arms[:, 0] * forces[:, 1] - arms[:, 1] * forces[:, 0]).sum()
    wall = -loads[1:].sum(axis=0) - [0, 0, moment]
    if problem.force.drives:
        wall += problem.force.load_on(problem, problem.centers[0], problem.tolerance)[:3]
    if problem.periods:
        return np.append(wall[:2] - gradient * np.prod(problem.extent), loads[0, 2])
    return np.asarray(wall)
