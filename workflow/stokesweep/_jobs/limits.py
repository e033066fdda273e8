"""How a run's memory and time grow when its job is killed."""

from typing import Any


def next_limits(spec: dict[str, Any], attempts: list[dict[str, Any]]) -> dict[str, int]:
    """The memory of each rank, and the minutes, to ask for.

    Slurm does not say reliably why it ended a job. One that was stopped in the second half of its
    time is taken to have run out of time, and one killed without warning to have run out of memory.
    """
    memory, minutes = spec["memory_mb"], spec["minutes"]
    for attempt in attempts:
        if attempt.get("ending") == "stopped" and attempt["seconds"] > 30 * attempt["minutes"]:
            minutes *= 2
        elif attempt.get("ending") in ("killed", None):
            memory *= 2
    return {
        "memory_mb": int(min(memory, spec["max_memory_mb"])),
        "minutes": int(min(minutes, spec["max_minutes"])),
    }
