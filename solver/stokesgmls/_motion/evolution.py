"""A run in time, from its checkpoint to its end."""

from pathlib import Path

import numpy as np

from stokesgmls._adapt.loop import hidden_flow
from stokesgmls._adapt.result import Result
from stokesgmls._case.model import Case
from stokesgmls._compiled import Floats
from stokesgmls._errors import InvalidInput, NotConverged, Touched
from stokesgmls._geometry.poses import as_state, state_of
from stokesgmls._motion.contacts import Contacts
from stokesgmls._motion.dormand_prince import Step
from stokesgmls._motion.recorder import Recorder, multiples, with_leavers
from stokesgmls._motion.saved import Saved, solved, within
from stokesgmls._motion.stages import Stages
from stokesgmls._motion.stepper import Stepper, tracers_of
from stokesgmls._motion.stiffness import Stiffness
from stokesgmls._parallel.exchange import Comm
from stokesgmls._store.checkpoint import Checkpoint
from stokesgmls._store.progress import Progress
from stokesgmls._timing import Timers


class Evolution:
    """`result` is the solve at the checkpoint, once there has been one.

    The stepper and the solves know only the bodies that have not left.
    """

    def __init__(
        self, comm: Comm, case: Case, folder: Path, checkpoint: Checkpoint | None, timers: Timers
    ) -> None:
        assert case.time is not None
        self._comm, self._case, self._settings, self._timers = comm, case, case.time, timers
        self._recorder = Recorder(comm, case, folder)
        start = state_of([body.shape for body in case.bodies], case.dimension)
        self.checkpoint = checkpoint or Checkpoint(case.resolved, start.tolist())
        self.checkpoint.case = case.resolved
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
        stepper = self._start()
        self._recorder.prepare(checkpoint)
        if checkpoint.saved_steps:
            progress.say(f"resuming at t = {checkpoint.time:.6g}")
        else:
            self._record(stepper, [solved(stepper.result, self._stages)], None, 0, {})
        self.result, is_warned = with_leavers(stepper.result, checkpoint), False
        while checkpoint.time < settings.end and not checkpoint.ended_by:
            step, rejections = stepper.advance(self._next_stop(), self._saved_times)
            leaving, contacts = stepper.exits.leaving(step), self._contacts
            if not is_warned and (remark := self._stiffness.remark(step)):
                is_warned, checkpoint.remarks = True, [remark]
                progress.warn(remark)
            self._record(stepper, self._saved(step, stepper), step, rejections, leaving)
            gap = contacts.smallest(step.end, step.last)
            progress.step(checkpoint, step.size, settings.end, stepper.result.levels, gap)
            for k, name in leaving.items():
                progress.say(f"body {contacts.numbers[k]} leaves by '{name}' at t = {step.end:.6g}")
            if not checkpoint.ended_by and (cause := contacts.too_narrow(step)):
                raise Touched(cause)
            if leaving:
                stepper = self._start()
                self.result = with_leavers(stepper.result, checkpoint)
        if checkpoint.ended_by:
            progress.say(f"ended at t = {checkpoint.time:.6g}, since {checkpoint.ended_by}")
        if cause := hidden_flow(checkpoint.strength, checkpoint.noise, self._stages.tolerance):
            raise NotConverged(cause)

    def _start(self) -> Stepper:
        checkpoint, present = self.checkpoint, self.checkpoint.present
        case = self._case.with_only(present)
        self._contacts = Contacts(case, present)
        self._stiffness = Stiffness(case, self._contacts)
        self._stages = Stages(self._comm, case, self._contacts, self._timers)
        self._stages.solves = checkpoint.solves
        state = as_state(checkpoint.state, case.dimension)[present]
        tracers = np.array(checkpoint.tracers or case.tracers, dtype=float).reshape(
            -1, case.dimension
        )
        result = self._stages.solve(checkpoint.time, state, tracers)
        return Stepper(case, self._stages, self._contacts, result, checkpoint.step_size)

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
        times = sorted({*self._saved_times(step.end), *[step.end] * bool(stepper.ending)})
        inner = [time for time in times if time < step.end]
        at_end = [solved(stepper.result, self._stages)] * (len(times) - len(inner))
        return within(step, stepper.results, inner, self._stages) + at_end

    def _tracers_at(self, time: float, step: Step | None, stepper: Stepper) -> Floats:
        found = stepper.result.tracers
        if found is None or step is None or time == step.end:
            return tracers_of(stepper.result)[0]
        places, contacts = stepper.drift.at(time)[:, : self._case.dimension], self._contacts
        if len(leaving := np.flatnonzero(found.have_left)):
            places[leaving[contacts.are_dry(time, step.at(time), places[leaving])]] = np.nan
        return places

    def _record(
        self,
        stepper: Stepper,
        saved: list[Saved],
        step: Step | None,
        rejections: int,
        leaving: dict[int, str],
    ) -> None:
        checkpoint, result = self.checkpoint, stepper.result
        checkpoint.tracers = tracers_of(result)[0].tolist() or None
        checkpoint.ended_by = stepper.ending.condition if stepper.ending else None
        tracers = np.array([self._tracers_at(row.time, step, stepper) for row in saved])
        checkpoint.step_size, checkpoint.solves = stepper.size, self._stages.solves
        for stage in stepper.results:
            checkpoint.strength = max(checkpoint.strength, stage.strength)
            checkpoint.noise = max(checkpoint.noise, stage.noise)
        checkpoint.seconds = {"total": self._timers.elapsed, **self._timers.seconds}
        is_due = bool(not step or stepper.ending or result.time == self._next_stop())
        with self._timers("output"):
            with_fields = is_due and self._settings.fields_every is not None
            row = self._recorder.step_row(checkpoint, result, rejections, self._contacts)
            whole = with_leavers(result, checkpoint)
            self._recorder.record(checkpoint, whole, row, saved, tracers, leaving, with_fields)
        self.result = whole
