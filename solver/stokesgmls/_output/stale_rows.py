"""Finds an old copy of a chunk in a trajectory of format 1, which has no checksums.

The rows that such a chunk lacks read as zeros.
"""

from typing import Any

import numpy as np

from stokesgmls._output.checkpoint import Checkpoint
from stokesgmls._output.store import Store, damaged

_ASCENDING = ("time", "step_time")
_NEVER_ZERO = ("step_size", "nodes", "min_gap_bodies", "min_gap_wall", "min_gap_by_shape")
_ROUND_OFF = 1e-9


def check_last_rows(store: Store, checkpoint: Checkpoint, summary: dict[str, Any]) -> None:
    lengths = {"time": checkpoint.saved_times, "step": checkpoint.saved_steps}

    def saved(name: str) -> np.ndarray:
        return store.values(name)[: lengths[store.arrays[name].dimensions[0]]]

    def refuse(name: str) -> None:
        raise damaged(store.path, f"{name} has zeros in place of values that were written")

    for name in _ASCENDING:
        if not (np.diff(saved(name)) > 0).all():
            refuse(name)
    for name in _NEVER_ZERO:
        # Step 0 has no size.
        if (rows := saved(name)[1:]).size and not rows.reshape(len(rows), -1).any(axis=1).all():
            refuse(name)
    is_saved_at_end = saved("time")[-1] == checkpoint.time
    for name, final in _final_values(checkpoint, summary).items():
        if is_saved_at_end or name.startswith("step_"):
            rows, size = saved(name), np.abs(np.array(final, float)).max(initial=0)
            if not rows[-1].any() and size > _ROUND_OFF * np.abs(rows).max(initial=0):
                refuse(name)


def _final_values(checkpoint: Checkpoint, summary: dict[str, Any]) -> dict[str, Any]:
    state = np.reshape(checkpoint.state, (-1, 3))
    final: dict[str, Any] = {"center": state[:, :2], "angle": state[:, 2]}
    if summary.get("time") == checkpoint.time:
        for name in ("velocity", "angular_velocity", "step_force", "step_torque"):
            final[name] = [body[name.removeprefix("step_")] for body in summary["bodies"]]
    return final
