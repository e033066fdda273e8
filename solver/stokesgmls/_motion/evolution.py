"""A run in time, from its checkpoint to its end."""

from pathlib import Path

import numpy as np

from stokesgmls._adapt.loop import hidden_flow
from stokesgmls._adapt.result import Result
from stokesgmls._case.model import Case
from stokesgmls._errors import InvalidInput, NotConverged, Touched
from stokesgmls._motion.contacts import Contacts
from stokesgmls._motion.dormand_prince import Step
from stokesgmls._motion.recorder import Recorder, multiples
from stokesgmls._motion.saved import Saved, solved, within
from stokesgmls._motion.stages import Stages
from stokesgmls._motion.stepper import Stepper
from stokesgmls._parallel.exchange import Comm
from stokesgmls._store.checkpoint import Checkpoint
from stokesgmls._store.progress import Progress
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
        stepper = Stepper(self._case, self._stages, self._contacts, result, checkpoint.step_size)
        if checkpoint.saved_steps:
            progress.say(f"resuming at t = {checkpoint.time:.6g}")
        else:
            self._record(stepper, [solved(result, self._stages)], 0)
        self.result = result
        while checkpoint.time < settings.end:
            step, rejections = stepper.advance(self._next_stop(), self._saved_times)
            self._record(stepper, self._saved(step, stepper), rejections)
            progress.step(
                checkpoint,
                step.size,
                settings.end,
                stepper.result.levels,
                self._contacts.smallest(step.last),
            )
            if cause := self._contacts.too_narrow(step.first, step.last):
                raise Touched(cause)
        if cause := hidden_flow(checkpoint.strength, checkpoint.noise, self._stages.tolerance):
            raise NotConverged(cause)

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

    def _saved(self, step: Step, stepper: Stepper) -> list[Saved]:
        times = self._saved_times(step.end)
        inner = [time for time in times if time < step.end]
        at_end = [solved(stepper.result, self._stages)] * (len(times) - len(inner))
        return within(step, stepper.results, inner, self._stages) + at_end

    def _record(self, stepper: Stepper, saved: list[Saved], rejections: int) -> None:
        checkpoint, result = self.checkpoint, stepper.result
        checkpoint.step_size, checkpoint.solves = stepper.size, self._stages.solves
        for stage in stepper.results:
            checkpoint.strength = max(checkpoint.strength, stage.strength)
            checkpoint.noise = max(checkpoint.noise, stage.noise)
        checkpoint.seconds = {"total": self._timers.elapsed, **self._timers.seconds}
        is_due = not checkpoint.saved_steps or result.time == self._next_stop()
        with self._timers("output"):
            with_fields = is_due and self._settings.fields_every is not None
            self._recorder.record(checkpoint, result, saved, rejections, with_fields)
        self.result = result
