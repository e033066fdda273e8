"""What can be known of a trajectory of format 1, which has no checksums.

The rows that an old copy of a chunk lacks read as zeros. So do those of a missing chunk that the
first release filled in when it resumed the run.
"""

from typing import Any

import numpy as np

from stokesgmls._store.checkpoint import Checkpoint
from stokesgmls._store.store import Store, damaged

_ASCENDING = ("time", "step_time")
_NEVER_ZERO = ("step_size", "nodes", "min_gap_bodies", "min_gap_wall", "min_gap_by_shape")
_ROUND_OFF = 1e-9


def check_rows(store: Store, checkpoint: Checkpoint, summary: dict[str, Any]) -> None:
    lengths = {"time": checkpoint.saved_times, "step": checkpoint.saved_steps}

    def saved(name: str) -> np.ndarray:
        return store.values(name)[: lengths[store.arrays[name].dimensions[0]]]

    def require(name: str, condition: Any) -> None:
        if not np.all(condition):
            raise damaged(store.path, f"{name} does not hold the values that were written")

    for name in _ASCENDING:
        require(name, np.diff(saved(name)) > 0)
    for name in _NEVER_ZERO:
        # Step 0 has no size.
        if (rows := saved(name)[1:]).size:
            require(name, rows.reshape(len(rows), -1).any(axis=1))
    if any(any(body.get("center") or ()) for body in checkpoint.case["bodies"]):
        require("center", saved("center")[0].any() or not checkpoint.state)

    is_saved_at_end = bool(saved("time")[-1] == checkpoint.time)
    if is_saved_at_end:
        state = np.reshape(checkpoint.state, (-1, 3))
        for name, final in (("center", state[:, :2]), ("angle", state[:, 2])):
            rows = saved(name)
            size = max(np.abs(rows).max(initial=0), np.abs(state).max(initial=0))
            require(name, np.abs(rows[-1] - final) <= _ROUND_OFF * size)
    if summary.get("time") == checkpoint.time:
        # The summary may be of another solve at that time, so only zeros are sure to be wrong.
        motions = ("velocity", "angular_velocity") if is_saved_at_end else ()
        for name in ("step_force", "step_torque", *motions):
            key = name.removeprefix("step_")
            final = np.array([body[key] for body in summary["bodies"]], float)
            rows, size = saved(name), np.abs(final).max(initial=0)
            require(name, rows[-1].any() or not size > _ROUND_OFF * np.abs(rows).max(initial=0))
