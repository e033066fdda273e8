"""The bodies' velocities in a state, from a steady solve that starts where the last one ended."""

from dataclasses import replace

import numpy as np

from stokesgmls._adapt.loop import Outcome, Start, SteadySolve, problem_of
from stokesgmls._adapt.result import Result, result_of
from stokesgmls._case.model import Case
from stokesgmls._compiled import Floats
from stokesgmls._driving.bodies import freedoms, given_values
from stokesgmls._errors import NotConverged
from stokesgmls._motion.carry import Carried
from stokesgmls._motion.contacts import Contacts
from stokesgmls._parallel.exchange import Comm
from stokesgmls._stokes.problem import Problem
from stokesgmls._stokes.sampling import Sampler
from stokesgmls._timing import Timers

_AIM = 1.0  # of the tolerance, at first
_MOST_CAUTIOUS = 0.1  # twice the nodes; beyond that, a second level costs less


class Stages:
    def __init__(self, comm: Comm, case: Case, contacts: Contacts, timers: Timers) -> None:
        assert case.time is not None
        self._comm, self.case, self._contacts, self._timers = comm, case, contacts, timers
        adaptive = case.refinement.mode == "adaptive"
        self._reused_to = case.refinement.tolerance if adaptive and case.time.reuse else None
        self._carried: Carried | None = None
        self._carries, self._caution = case.discretization.basis == "polynomial", 1.0
        self._aim = _AIM
        self.is_free = freedoms(case)
        self._steady: tuple[Result, Sampler] | None = None  # which serves tracers at all times
        self.radii, self.viscosity = contacts.radii[1:], case.fluid.viscosity
        self.strain = contacts.strain
        self.tolerance = case.refinement.accuracy
        self.solves = 0

    def solve(
        self,
        time: float,
        state: Floats,
        tracers: Floats | None = None,
        with_fields: bool = True,
        with_stresses: bool = True,
    ) -> Result:
        """Raises NotConverged."""
        result, sampler = self._steady or self._solve(time, state, with_fields, with_stresses)
        if tracers is None or not len(tracers):
            return replace(result, time=time)
        if self._steady is None and with_fields and self.case.is_steady:
            self._steady = result, sampler
        with self._timers("output"):
            return replace(result, time=time, tracers=sampler.carrying(tracers))

    def _solve(
        self, time: float, state: Floats, with_fields: bool, with_stresses: bool
    ) -> tuple[Result, Sampler]:
        pushes, stress = self._contacts.repulsion(time, state)
        shapes, strain = self._contacts.shapes(state), self._contacts.strain(time)
        problem = problem_of(self.case, shapes, time, pushes, self._caution, strain)
        outcome = self._attempt(problem)
        if outcome.failure or outcome.solution is None:
            raise NotConverged(outcome.failure)
        # A narrow feature that has moved on leaves deep refinement, which would pile up.
        is_stale = problem.is_rough and self._carried is not None and len(outcome.levels) > 2
        if not self._carries:
            self._steer_caution(outcome)
        elif is_stale:
            self._carried, self._aim = None, _AIM
        elif self._reused_to is not None and outcome.solution.accuracy.worst <= self._reused_to:
            with self._timers("estimate"):
                self._carried = Carried(outcome.solution, self._aim * self._reused_to)
        with self._timers("output"):
            result = result_of(problem, outcome, with_fields, with_stresses)
        if "shear_stress" in result.bulk:
            result.bulk["shear_stress"] += stress
        return result, outcome.solution.sampler

    def given(self, time: float, state: Floats) -> Floats:
        """The loads on the free motions, without weights; and the other motions."""
        pushes = self._contacts.repulsion(time, state)[0]
        return given_values(self.case, state, time, pushes, self.strain(time))

    def _attempt(self, problem: Problem) -> Outcome:
        self.solves += 1
        if (carried := self._carried) is not None and self._reused_to is not None:
            solve = SteadySolve(self._comm, problem, self._timers, is_stage=True)
            outcome = solve.run(Start(carried.wishes(problem), carried.guess))
            if not outcome.failure:
                self._steer(outcome, self._reused_to)
                return outcome
            del solve, outcome
        return SteadySolve(self._comm, problem, self._timers, is_stage=True).run()

    def _steer(self, outcome: Outcome, tolerance: float) -> None:
        """Keeps the first solve of a stage just within the tolerance, since a second costs more."""
        correction = np.clip(0.8 * tolerance / _first_error(outcome), 0.5, 1.6) ** 0.7
        self._aim = float(np.clip(self._aim * correction, 0.1, 4))

    def _steer_caution(self, outcome: Outcome) -> None:
        """The same for the Stokes basis, whose cloud follows the poles and is made anew."""
        if self._reused_to is not None:
            correction = np.clip(0.5 * self._reused_to / _first_error(outcome), 0.2, 2) ** 0.7
            self._caution = float(np.clip(self._caution * correction, _MOST_CAUTIOUS, 1))


def _first_error(outcome: Outcome) -> float:
    first = outcome.levels[0]
    return max(first["recovered_error"], first["recovered_error_near_bodies"] or 0, 1e-300)
