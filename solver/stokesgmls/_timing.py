"""Wall-clock time spent in each stage of a run."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

STAGES = ("cloud", "stencils", "multigrid_setup", "linear_solve", "estimate", "output")


class Timers:
    def __init__(self) -> None:
        self._started = time.perf_counter()
        self.seconds: dict[str, float] = defaultdict(float, dict.fromkeys(STAGES, 0.0))

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[stage] += time.perf_counter() - started

    def resume(self, earlier: dict[str, float]) -> None:
        """Adds the seconds of the same run before its checkpoint."""
        for stage, seconds in earlier.items():
            if stage == "total":
                self._started -= seconds
            else:
                self.seconds[stage] += seconds

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started
