"""Wall-clock time spent in each stage of a run, and how much of it was spent without a core."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from stokesgmls._cores import Clocks

if TYPE_CHECKING:
    from stokesgmls._parallel.exchange import Comm

STAGES = ("cloud", "stencils", "multigrid_setup", "linear_solve", "estimate", "output")
LOST = "lost"
# The system's own chores take a few milliseconds at a time, which is much of a tiny run.
_DISTURBING_SHARE, _DISTURBING_SECONDS = 0.1, 0.1


def is_disturbed(lost: float, total: float) -> bool:
    return lost > max(_DISTURBING_SHARE * total, _DISTURBING_SECONDS)


class Timers:
    """With `comm`, the stage `output` is collective."""

    def __init__(self, comm: "Comm | None" = None) -> None:
        self._comm, self._clocks = comm, Clocks.now()
        self._started, self._is_writing = self._clocks.wall, False
        self._seconds = defaultdict(float, dict.fromkeys((*STAGES, LOST), 0.0))

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        if stage == "output":
            self._begin_span(is_writing=True)
            # Each waits for the slowest, and the first rank's account goes into the checkpoint.
            if self._comm is not None:
                self._seconds[LOST] = max(self._comm.allgather(self._seconds[LOST]))
        started = time.perf_counter()
        try:
            yield
        finally:
            self._seconds[stage] += time.perf_counter() - started
            if stage == "output":
                self._begin_span(is_writing=False)

    def resume(self, earlier: dict[str, float]) -> None:
        """Adds the seconds of the same run before its checkpoint."""
        for stage, seconds in earlier.items():
            if stage == "total":
                self._started -= seconds
            else:
                self._seconds[stage] += seconds

    @property
    def seconds(self) -> dict[str, float]:
        """Those of each stage, and those LOST, which are part of the others."""
        lost = self._seconds[LOST] + Clocks.now().lost_since(self._clocks, self._is_writing)
        return defaultdict(float, self._seconds | {LOST: lost})

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def _begin_span(self, is_writing: bool) -> None:
        now = Clocks.now()
        self._seconds[LOST] += now.lost_since(self._clocks, self._is_writing)
        self._clocks, self._is_writing = now, is_writing
