"""What has become of a run, as its folder shows. Jobs import this, so it stays light."""

import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from stokesweep._files import digest, read_json

ATTEMPTS, LOG, SUMMARY = "attempts.json", "solve.log", "summary.json"
CASE, REQUEST = "case.json", "request.json"
HEARTBEAT_SECONDS = 10
_SILENCE_OF_THE_DEAD = 9 * HEARTBEAT_SECONDS

Status = Literal["done", "failed", "running", "pending", "skipped"]


@dataclass(frozen=True)
class State:
    status: Status
    cause: str = ""
    is_final: bool = False  # another attempt would end in the same way
    summary: dict[str, Any] | None = None


def attempts_of(folder: Path) -> list[dict[str, Any]]:
    """Each has `host`, `pid` and `started`; and once it is over, `ending` and `cause`."""
    return (read_json(folder / ATTEMPTS) or {}).get("attempts", [])


def end_of(case: dict[str, Any] | None) -> float | None:
    return case["time"]["end"] if case and case.get("time") else None


def state_of(folder: Path, end: float | None = None) -> State:
    """As a run to `end`, or else to the time.end that it was last given."""
    summary = read_json(folder / SUMMARY)
    reached = summary and end_of(summary.get("case"))
    if reached and {end, end_of(read_json(folder / CASE))} - {None, reached}:
        summary = None  # which is that of a shorter run
    if summary and summary["status"] == "done":
        return State("done", is_final=True, summary=summary)
    if summary and summary["status"] != "stopped":
        return State("failed", summary.get("message") or summary["status"], True, summary)
    attempts = attempts_of(folder)
    if not attempts:
        return State("pending")
    last = attempts[-1]
    if "ending" not in last and _is_alive(last, folder):
        return State("running")
    if last.get("ending") in ("invalid", "crashed", "abandoned"):
        return State("failed", last["cause"])
    if last.get("ending") == "finished":
        return State("pending")
    return State("pending", last.get("cause", "it was killed"))


def mark_of(state: State) -> str:
    """It changes when a run is solved again."""
    return digest([state.status == "done", (state.summary or {}).get("seconds")])


def _is_alive(attempt: dict[str, Any], folder: Path) -> bool:
    if time.time() - (folder / ATTEMPTS).stat().st_mtime > _SILENCE_OF_THE_DEAD:
        return False
    if attempt["host"] != os.uname().nodename:
        return True
    try:
        status = Path(f"/proc/{attempt['pid']}/stat").read_text()
    except OSError:
        return False
    return status.rpartition(")")[2].split()[0] != "Z"
