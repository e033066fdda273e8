"""What each step writes: fields if they are due, the trajectory, and the checkpoint last."""

import math
from pathlib import Path

import numpy as np

from stokesgmls._adapt.result import Result
from stokesgmls._case.model import Case
from stokesgmls._compiled import Records
from stokesgmls._errors import InvalidInput
from stokesgmls._motion.contacts import Contacts
from stokesgmls._motion.saved import Saved
from stokesgmls._parallel.exchange import Comm, on_first_rank
from stokesgmls._store.checkpoint import Checkpoint
from stokesgmls._store.fields import write_fields
from stokesgmls._store.files import TRAJECTORY, saved_fields
from stokesgmls._store.folder import withdraw_summary
from stokesgmls._store.trajectory import create_trajectory, extend_trajectory


def multiples(every: float, after: float, until: float, end: float) -> list[float]:
    """Those in (after, until]. One within round-off of the run's end is the end itself."""
    near = range(math.floor(after / every), math.floor(until / every) + 2)
    times = (float(f"{k * every:.15g}") for k in near)
    snapped = (end if abs(time - end) < 1e-9 * every else time for time in times)
    return [time for time in snapped if after < time <= until]


class Recorder:
    def __init__(self, comm: Comm, case: Case, folder: Path, contacts: Contacts) -> None:
        self._comm, self._case, self._folder, self._contacts = comm, case, folder, contacts
        self._path = folder / TRAJECTORY
        self._unstated_case: dict[str, object] | None = case.resolved

    def prepare(self, checkpoint: Checkpoint) -> None:
        def create() -> None:
            if not checkpoint.saved_steps:
                create_trajectory(self._path, len(self._case.bodies), self._contacts.pair_names)
            elif not self._path.exists():
                raise InvalidInput(f"{self._path}: it is missing, so the run cannot go on")
            for leftover in self._path.rglob("*.partial"):  # of a write that was killed
                leftover.unlink()
            withdraw_summary(self._folder)

        on_first_rank(self._comm, create)

    def record(
        self,
        checkpoint: Checkpoint,
        result: Result,
        saved: list[Saved],
        rejections: int,
        with_fields: bool,
    ) -> None:
        """Moves the checkpoint on to `result`."""
        state = result.state
        if with_fields:
            write_fields(self._comm, saved_fields(self._folder, checkpoint.saved_fields), result)
        lengths = {"time": checkpoint.saved_times, "step": checkpoint.saved_steps}
        size = result.time - checkpoint.time
        checkpoint.time, checkpoint.state = result.time, state.tolist()
        checkpoint.saved_times += len(saved)
        checkpoint.saved_steps += 1
        checkpoint.saved_fields += with_fields
        checkpoint.rejected_steps += rejections

        def write() -> None:
            rows = self._step_row(result, size, rejections) | _time_rows(saved, len(state))
            extend_trajectory(self._path, lengths, rows, self._unstated_case)
            checkpoint.write(self._folder)

        on_first_rank(self._comm, write)
        self._unstated_case = None

    def _step_row(self, result: Result, size: float, rejections: int) -> dict[str, Records]:
        gaps = self._contacts.smallest_by_shape(result.state)
        at_wall = np.array(
            [name.endswith("wall") for name in self._contacts.pair_names], dtype=bool
        )
        row = {
            "step_time": result.time,
            "step_size": size,
            "rejections": rejections,
            "iterations": [level["iterations"] for level in result.levels],
            "nodes": [level["nodes"] for level in result.levels],
            "min_gap_bodies": np.fmin.reduce(gaps[~at_wall], initial=np.nan),
            "min_gap_wall": np.fmin.reduce(gaps[at_wall], initial=np.nan),
            "min_gap_by_shape": gaps,
            "step_force": result.loads[1:, :2],
            "step_torque": result.loads[1:, 2],
        }
        return {name: np.array([value]) for name, value in row.items()}


def _time_rows(saved: list[Saved], bodies: int) -> dict[str, Records]:
    shape = len(saved), bodies, 3
    states, rates, loads = (np.reshape([row[k] for row in saved], shape) for k in (1, 2, 3))
    return {
        "time": np.array([row.time for row in saved]),
        "center": states[..., :2],
        "angle": states[..., 2],
        "velocity": rates[..., :2],
        "angular_velocity": rates[..., 2],
        "force": loads[..., :2],
        "torque": loads[..., 2],
    }
