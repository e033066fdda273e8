"""checkpoint.json: all that a run in time needs to go on, on any number of ranks."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from stokesgmls._errors import InvalidInput
from stokesgmls._store.files import FORMAT, read_json, write_json

CHECKPOINT = "checkpoint.json"


@dataclass
class Checkpoint:
    case: dict[str, Any]
    state: list[list[float]]  # each body's centre, and its angle or quaternion
    time: float = 0.0
    step_size: float | None = None
    saved_times: int = 0  # the rows of the trajectory that belong to it
    saved_steps: int = 0
    saved_fields: int = 0
    rejected_steps: int = 0
    solves: int = 0
    seconds: dict[str, float] | None = None
    strength: float = 0.0  # the most of any solve so far, and likewise its round-off
    noise: float = 0.0
    exits: dict[str, dict[str, Any]] = field(default_factory=dict)  # by number, as in the summary
    tracers: list[list[float | None]] | None = None  # their places; nulls for one that has left
    ended_by: str | None = None  # the condition that was met
    remarks: list[str] = field(default_factory=list)

    @property
    def present(self) -> list[int]:
        """The bodies that have not left."""
        return [k for k in range(len(self.state)) if str(k) not in self.exits]

    def write(self, folder: Path) -> None:
        write_json(folder / CHECKPOINT, {"format": FORMAT, **asdict(self)})


def read_checkpoint(folder: Path) -> Checkpoint | None:
    content = read_json(folder / CHECKPOINT, ("case", "state", "time"))
    if content is None:
        return None
    del content["format"]
    try:
        return Checkpoint(**content)
    except TypeError as error:
        raise InvalidInput(f"{folder / CHECKPOINT}: it is damaged: {error}") from error
