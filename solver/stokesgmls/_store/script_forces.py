"""A script's own function for the loads. A run's folder cannot hold it, so it keeps some of its
values, by which another function is told from it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from stokesgmls._compiled import Floats
from stokesgmls._errors import InvalidInput
from stokesgmls._geometry.poses import as_state, dimension_of
from stokesgmls._parallel.exchange import Comm, on_first_rank
from stokesgmls._store.checkpoint import CHECKPOINT
from stokesgmls._store.files import FORMAT, SUMMARY, read_json, write_json

Forces = Callable[[float, Floats], Floats]

_SAMPLES = "forces.json"
_ROWS = {2: "(fx, fy) or (fx, fy, torque)", 3: "of three forces, or of those and three torques"}
_MOST_SAMPLES, _ALIKE = 16, 1e-9


def on_all_ranks(comm: Comm, function: Callable[[float, Floats], Any]) -> Forces:
    """Only the first rank calls it, so that all have the very same loads."""

    def checked(time: float, state: Floats) -> Floats:
        try:
            loads = np.array(function(time, state.copy()), dtype=float)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InvalidInput(f"forces(t, state) failed at t = {time:.6g}: {cause}") from error
        dimension = dimension_of(state)
        width = 3 * (dimension - 1)
        if loads.shape not in ((len(state), dimension), (len(state), width)):
            raise InvalidInput(
                f"forces(t, state) must return a row {_ROWS[dimension]} for each of the"
                f" {len(state):,} bodies, but returns an array of shape {loads.shape}"
            )
        loads[np.isnan(state[:, 0])] = 0
        for k in np.flatnonzero(~np.isfinite(loads).all(axis=1)):
            raise InvalidInput(f"forces(t, state) is not finite for body {k} at t = {time:.6g}")
        return np.pad(loads, [(0, 0), (0, width - loads.shape[1])])

    return lambda time, state: on_first_rank(comm, lambda: checked(time, state))


def check_forces(comm: Comm, folder: Path, forces: Forces | None, dimension: int) -> None:
    """Collective. Raises if the folder's run had another function, or one where none is given."""
    has_run = on_first_rank(comm, lambda: any((folder / f).exists() for f in (SUMMARY, CHECKPOINT)))
    samples = on_first_rank(comm, lambda: _samples(folder)) if has_run else []
    advice = "choose another folder or remove this one"
    if has_run and bool(samples) != bool(forces):
        had = "a function" if samples else "no function"
        raise InvalidInput(f"{folder}: holds a run that was given {had} as forces; {advice}")
    for sample in samples:
        assert forces is not None
        loads = forces(sample["time"], as_state(sample["state"], dimension))
        if np.abs(loads - sample["loads"]).max(initial=0) > _ALIKE * np.abs(loads).max(initial=0):
            raise InvalidInput(
                f"{folder}: holds a run whose forces had other values at t = {sample['time']:.6g};"
                f" {advice}"
            )


def note_forces(
    comm: Comm, folder: Path, forces: Forces | None, time: float, state: Floats, step: int = 0
) -> None:
    """Collective. The samples stay evenly spread over the steps, and end with the last."""
    loads = forces(time, state).tolist() if forces else None

    def write() -> None:
        if loads is None:
            (folder / _SAMPLES).unlink(missing_ok=True)
            return
        stride = 2 ** (step // _MOST_SAMPLES).bit_length()
        kept = [own for own in _samples(folder) if own["step"] < step and own["step"] % stride == 0]
        sample = {"step": step, "time": time, "state": state.tolist(), "loads": loads}
        write_json(folder / _SAMPLES, {"format": FORMAT, "samples": [*kept, sample]})

    if forces or not step:
        on_first_rank(comm, write)


def _samples(folder: Path) -> list[dict[str, Any]]:
    return list((read_json(folder / _SAMPLES, ("samples",)) or {"samples": []})["samples"])
