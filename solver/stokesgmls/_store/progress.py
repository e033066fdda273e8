"""What a running solve tells its user."""

import math
import sys
import time
from collections import deque
from datetime import timedelta
from typing import Any

from stokesgmls._parallel.exchange import Comm
from stokesgmls._store.checkpoint import Checkpoint


class Progress:
    """Speaks from the first rank alone, on the error stream."""

    def __init__(self, comm: Comm, quiet: bool) -> None:
        self._is_first, self._speaks = comm.rank == 0, comm.rank == 0 and not quiet
        self._recent: deque[tuple[float, float]] = deque(maxlen=10)  # the clock and the run's time

    def say(self, line: str) -> None:
        if self._speaks:
            print(line, file=sys.stderr, flush=True)

    def warn(self, remark: str) -> None:
        """Even if it is to be quiet."""
        if self._is_first:
            print(f"remark: {remark}", file=sys.stderr, flush=True)

    def level(self, levels: list[dict[str, Any]]) -> None:
        level = levels[-1]
        parts = [
            f"level {len(levels) - 1:2}: {level['nodes']:9,} nodes",
            f"{level['iterations']:2} iterations",
            f"recovered error {level['recovered_error']:.2e}",
        ]
        if level["recovered_error_near_bodies"] is not None:
            parts[-1] += f" ({level['recovered_error_near_bodies']:.2e} near bodies)"
        if level["velocity_error"] is not None:
            parts.append(f"velocity error {level['velocity_error']:.2e}")
        self.say(", ".join([*parts, f"{level['seconds']:.2f} s"]))

    def step(
        self, now: Checkpoint, size: float, end: float, levels: list[dict[str, Any]], gap: float
    ) -> None:
        parts = [f"step {now.saved_steps - 1}: t = {now.time:.5g} of {end:g}", f"size {size:.2g}"]
        parts += [f"{levels[-1]['nodes']:,} nodes", *[f"smallest gap {gap:.2e}"] * (gap < math.inf)]
        self._recent.append((time.monotonic(), now.time))
        if len(self._recent) > 1:
            clock, then = self._recent[0]
            left = (time.monotonic() - clock) / (now.time - then) * (end - now.time)
            parts.append(f"about {timedelta(seconds=round(min(left, 1e9)))} left")
        self.say(", ".join(parts))
