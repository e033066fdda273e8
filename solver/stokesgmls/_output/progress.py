"""What a running solve tells its user."""

import sys
from typing import Any

from stokesgmls._parallel.exchange import Comm


class Progress:
    """Speaks from the first rank alone, on the error stream."""

    def __init__(self, comm: Comm, quiet: bool) -> None:
        self._speaks = comm.rank == 0 and not quiet

    def say(self, line: str) -> None:
        if self._speaks:
            print(line, file=sys.stderr, flush=True)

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
