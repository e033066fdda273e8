"""What each step writes: fields if they are due, the trajectory, and the checkpoint last."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stokesgmls._adapt.result import Result
from stokesgmls._case.model import Case
from stokesgmls._compiled import Floats, Records
from stokesgmls._errors import InvalidInput
from stokesgmls._geometry.poses import as_state, dimension_of, normalised, parts_of
from stokesgmls._motion.contacts import Contacts, pairs_of_kinds
from stokesgmls._motion.saved import Saved
from stokesgmls._parallel.exchange import Comm, on_first_rank
from stokesgmls._store.checkpoint import Checkpoint
from stokesgmls._store.fields import write_fields
from stokesgmls._store.files import TRAJECTORY, saved_fields
from stokesgmls._store.folder import withdraw_summary
from stokesgmls._store.script_forces import note_forces
from stokesgmls._store.trajectory import create_trajectory, extend_trajectory

_STAYING = {"exit_time": None, "exit_boundary": None}


def multiples(every: float, after: float, until: float, end: float) -> list[float]:
    """Those in (after, until]. One within round-off of the run's end is the end itself."""
    near = range(math.floor(after / every), math.floor(until / every) + 2)
    times = (float(f"{k * every:.15g}") for k in near)
    snapped = (end if abs(time - end) < 1e-9 * every else time for time in times)
    return [time for time in snapped if after < time <= until]


def with_leavers(result: Result, checkpoint: Checkpoint) -> Result:
    """Numbered as the case has the bodies. In the levels, each that has left is as it was then."""
    present, count = checkpoint.present, len(checkpoint.state)

    def described(bodies: list[dict[str, Any]]) -> list[dict[str, Any]]:
        staying = {k: body | _STAYING for k, body in zip(present, bodies, strict=True)}
        return [staying.get(k) or checkpoint.exits[str(k)] for k in range(count)]

    levels = [level | {"bodies": described(level["bodies"])} for level in result.levels]
    if len(present) == count:
        return replace(result, levels=levels)
    numbers = np.array([0, *np.add(present, 1), -1], dtype=np.int64)
    fields = result.fields | {"boundary": numbers[result.fields["boundary"]]}
    return replace(result, levels=levels, fields=fields, present=present)


class Recorder:
    def __init__(self, comm: Comm, case: Case, folder: Path) -> None:
        self._comm, self._case, self._folder = comm, case, folder
        self._path, self._pairs = folder / TRAJECTORY, pairs_of_kinds(case)
        self._unstated_case: dict[str, object] | None = case.resolved

    def prepare(self, checkpoint: Checkpoint) -> None:
        def create() -> None:
            if not checkpoint.saved_steps:
                pairs = ["-".join(own) for own in self._pairs]
                case = self._case
                create_trajectory(
                    self._path, len(case.bodies), pairs, case.domain, len(case.tracers)
                )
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
        row: dict[str, Any],
        saved: list[Saved],
        tracers: Floats,
        leaving: dict[int, str],
        with_fields: bool,
    ) -> None:
        """Moves the checkpoint on to `result`, which `with_leavers` has made. `tracers` has their
        places at each saved time."""
        present, state = checkpoint.present, as_state(checkpoint.state, self._case.dimension)
        if with_fields:
            write_fields(self._comm, saved_fields(self._folder, checkpoint.saved_fields), result)
        lengths = {"time": checkpoint.saved_times, "step": checkpoint.saved_steps}
        state[present] = result.state
        checkpoint.time, checkpoint.state = result.time, state.tolist()
        checkpoint.saved_times += len(saved)
        checkpoint.saved_steps += 1
        checkpoint.saved_fields += with_fields
        checkpoint.rejected_steps += row["rejections"]
        now = np.full_like(state, np.nan)
        now[present] = result.state
        step = lengths["step"]
        note_forces(self._comm, self._folder, self._case.forces, result.time, now, step)
        for k, name in leaving.items():
            body = result.levels[-1]["bodies"][present[k]]
            checkpoint.exits[str(present[k])] = body | {
                "exit_time": result.time,
                "exit_boundary": name,
            }

        def write() -> None:
            rows = {name: np.array([value]) for name, value in row.items()}
            rows |= _time_rows(saved, present, len(state)) if saved else {}
            rows |= {"tracer_position": tracers} if tracers.size else {}
            extend_trajectory(self._path, lengths, rows, self._unstated_case)
            checkpoint.write(self._folder)

        on_first_rank(self._comm, write)
        self._unstated_case = None

    def step_row(
        self, checkpoint: Checkpoint, result: Result, rejections: int, contacts: Contacts
    ) -> dict[str, Any]:
        least = (
            contacts.smallest_by_shape(result.time, result.state) if self._comm.rank == 0 else {}
        )
        gaps = np.array([least.get(pair, np.nan) for pair in self._pairs])
        at_wall = np.array([pair[1] == "wall" for pair in self._pairs], dtype=bool)
        loads = np.full((len(checkpoint.state), result.loads.shape[1]), np.nan)
        loads[checkpoint.present] = result.loads[1:]
        return {
            "step_time": result.time,
            "step_size": result.time - checkpoint.time,
            "rejections": rejections,
            "iterations": [level["iterations"] for level in result.levels],
            "nodes": [level["nodes"] for level in result.levels],
            "min_gap_bodies": np.fmin.reduce(gaps[~at_wall], initial=np.nan),
            "min_gap_wall": np.fmin.reduce(gaps[at_wall], initial=np.nan),
            "min_gap_by_shape": gaps,
            **dict(zip(("step_force", "step_torque"), parts_of(loads), strict=True)),
        }


def _time_rows(saved: list[Saved], present: list[int], bodies: int) -> dict[str, Records]:
    def of_all(rows: list[Floats]) -> Floats:
        whole = np.full((len(saved), bodies, *rows[0].shape[1:]), np.nan)
        whole[:, present] = rows
        return whole

    states = normalised(of_all([row.state for row in saved]))
    rates, loads = of_all([row.motions for row in saved]), of_all([row.loads for row in saved])
    turn = "angle" if dimension_of(states) == 2 else "orientation"
    names = "center", turn, "velocity", "angular_velocity", "force", "torque"
    return {
        **{name: np.array([row.bulk[name] for row in saved]) for name in saved[0].bulk},
        **{name: of_all([row.of_bodies[name] for row in saved]) for name in saved[0].of_bodies},
        "time": np.array([row.time for row in saved]),
        **dict(zip(names, (*parts_of(states), *parts_of(rates), *parts_of(loads)), strict=True)),
    }
