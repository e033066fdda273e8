"""A run in time, from its checkpoint to its end."""

import math
from pathlib import Path

import numpy as np

from stokesgmls._adapt.result import Result
from stokesgmls._case.flux import check_net_flux
from stokesgmls._case.model import Case
from stokesgmls._compiled import Floats
from stokesgmls._errors import InvalidInput, NotConverged, Touched
from stokesgmls._motion.contacts import Contacts
from stokesgmls._motion.dormand_prince import Step
from stokesgmls._motion.recorder import Recorder, multiples
from stokesgmls._motion.stages import Stages
from stokesgmls._motion.stepper import Stepper
from stokesgmls._output.checkpoint import Checkpoint
from stokesgmls._output.progress import Progress
from stokesgmls._parallel.exchange import Comm
from stokesgmls._timing import Timers


class Evolution:
    """`result` is the solve at the checkpoint, once there has been one."""

    def __init__(
        self, comm: Comm, case: Case, folder: Path, checkpoint: Checkpoint | None, timers: Timers
    ) -> None:
        assert case.time is not None
        self._case, self._settings, self._timers = case, case.time, timers
        self._contacts = contacts = Contacts(case)
        self._stages = Stages(comm, case, contacts, timers)
        self._recorder = Recorder(comm, case, folder, contacts)
        self.checkpoint = checkpoint or Checkpoint(case.resolved, contacts.start.tolist())
        self.checkpoint.case = case.resolved
        self._stages.solves = self.checkpoint.solves
        timers.resume(self.checkpoint.seconds or {})
        self.result: Result | None = None

    def run(self, progress: Progress) -> None:
        """Raises NotConverged or Stopped if it ends early; all up to the checkpoint is kept."""
        try:
            self._run(progress)
        except (InvalidInput, NotConverged) as error:
            if isinstance(error, InvalidInput) and self.result is None:
                raise
            kind = type(error) if isinstance(error, NotConverged) else NotConverged
            raise kind(f"at t = {self.checkpoint.time:.6g}, {error}") from error

    def _run(self, progress: Progress) -> None:
        settings, checkpoint = self._settings, self.checkpoint
        result = self._stages.solve(checkpoint.time, np.reshape(checkpoint.state, (-1, 3)))
        self._recorder.prepare(checkpoint)
        stepper = Stepper(settings, self._stages, self._contacts, result, checkpoint.step_size)
        if checkpoint.saved_steps:
            progress.say(f"resuming at t = {checkpoint.time:.6g}")
        else:
            self._record(stepper, [(0.0, result.state, result.motions)], 0)
        self.result = result
        # A formula of time could change and change back within one long step.
        longest = settings.end / 10 if _depends_on_time(self._case) else math.inf
        while checkpoint.time < settings.end:
            step, rejections = stepper.advance(self._next_stop(), longest, self._saved_times)
            check_net_flux(self._case, stepper.result.shapes, step.end)
            saved = [self._interpolate(step, time) for time in self._saved_times(step.end)]
            self._record(stepper, saved, rejections)
            progress.step(
                checkpoint,
                step.size,
                settings.end,
                stepper.result.levels,
                self._contacts.smallest(step.last),
            )
            if cause := self._contacts.too_narrow(step.first, step.last):
                raise Touched(cause)

    def _next_stop(self) -> float:
        """Fields need a solve at their own time, so a step ends there."""
        every, end, now = self._settings.fields_every, self._settings.end, self.checkpoint.time
        return (
            min(multiples(every, now, min(now + 2 * every, end), end), default=end)
            if every
            else end
        )

    def _saved_times(self, until: float) -> list[float]:
        every, end = self._settings.save_every, self._settings.end
        if every is None:
            return [until]
        return sorted(
            {*multiples(every, self.checkpoint.time, until, end), *([end] * (until == end))}
        )

    def _interpolate(self, step: Step, time: float) -> tuple[float, Floats, Floats]:
        state, rate = step.at(time)
        if not self._stages.is_free.all():
            rate = np.where(
                self._stages.is_free[:, None], rate, self._stages.prescribed(time, state)
            )
        return time, state, rate

    def _record(
        self, stepper: Stepper, saved: list[tuple[float, Floats, Floats]], rejections: int
    ) -> None:
        checkpoint, result = self.checkpoint, stepper.result
        checkpoint.step_size, checkpoint.solves = stepper.size, self._stages.solves
        checkpoint.seconds = {"total": self._timers.elapsed, **self._timers.seconds}
        is_due = not checkpoint.saved_steps or result.time == self._next_stop()
        with self._timers("output"):
            with_fields = is_due and self._settings.fields_every is not None
            self._recorder.record(checkpoint, result, saved, rejections, with_fields)
        self.result = result


def _depends_on_time(case: Case) -> bool:
    formulas = [*case.body_force, *(part for side in case.domain.velocities for part in side)]
    for body in case.bodies:
        formulas += *body.force, body.torque, *body.velocity, body.angular_velocity
        formulas += body.normal_flow, body.tangential_flow
    return any(formula.uses("t") for formula in formulas)
