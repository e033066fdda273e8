"""The runs of a campaign on a given machine, each known by its content."""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from stokesgmls._case.overrides import apply_overrides
from stokesgmls._case.resolve import resolve_with_places
from stokesgmls._errors import InvalidInput
from stokesgmls._fingerprint import solver_fingerprint
from stokesgmls._input.text import shown
from stokesgmls._input.yaml_file import Document, read_yaml
from stokesgmls._output.checkpoint import read_checkpoint
from stokesweep._campaign.case_keys import is_case_key, parts_of, with_files_from
from stokesweep._campaign.cost import Cost, estimate_cost
from stokesweep._campaign.definition import Definition, read_definition
from stokesweep._campaign.keys import RANKS
from stokesweep._campaign.machine import Machine
from stokesweep._campaign.outputs import describe_outputs
from stokesweep._campaign.settings import Settings
from stokesweep._campaign.state import State, state_of
from stokesweep._campaign.sweep import Point, Sweep
from stokesweep._files import digest

_RANKS_A_SHARED_CORE = 8


@dataclass(frozen=True)
class Run:
    point: Point
    ranks: int
    state: State
    name: str = ""  # of its folder; empty if the point is not a valid case
    case: dict[str, Any] | None = None
    oversubscribed: bool = False

    def describe(self) -> str:
        return self.point.describe()


@dataclass(frozen=True)
class Plan:
    name: str
    folder: Path
    definition: Definition
    machine: Machine
    outputs: dict[str, Any]  # what the tables and the report are to hold
    runs: list[Run]
    stale: list[str]  # folders that no run of this plan has
    remarks: tuple[str, ...] = ()  # on the files that the cases name, which a solve never sees

    @property
    def is_timed(self) -> bool:
        return self.definition.sections.get("timed", False)

    def folder_of(self, run: Run) -> Path:
        return self.folder / "runs" / run.name

    def having(self, *statuses: str) -> list[Run]:
        return [run for run in self.runs if run.state.status in statuses]

    def unfinished(self) -> list[Run]:
        """One for each folder: points that come to the same case share a run."""
        runs = self.having("pending", "running", "failed")
        return list({run.name: run for run in runs if not run.state.is_final}.values())

    def cost_of(self, run: Run) -> Cost:
        assert run.case is not None
        return estimate_cost(run.case, run.ranks)

    def cost_left(self, run: Run) -> Cost:
        """A run in time is taken to go on at the pace that its checkpoint shows."""
        cost = self.cost_of(run)
        # A damaged checkpoint is for the solve to report, and must not stop a forecast.
        with contextlib.suppress(InvalidInput, KeyError, TypeError):
            saved = read_checkpoint(self.folder_of(run))
            if saved and saved.seconds and saved.time:
                remaining = saved.case["time"]["end"] - saved.time
                return replace(cost, seconds=saved.seconds["total"] * remaining / saved.time)
        return cost


class Cases:
    """The document and the overrides of each point. Each case file is read once."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.folder = sweep.definition.path.parent
        self.documents: dict[str, Document] = {}

    def of(self, point: Point) -> tuple[Document, dict[str, Any]]:
        if point.fault:
            raise InvalidInput(point.fault)
        # A whole section is set before the keys within it, whatever their order in the file.
        keys = sorted(filter(is_case_key, point.values), key=_depth_then_position)
        overrides = {key: with_files_from(self.folder, key, point.values[key]) for key in keys}
        return self.document(point.values.get("case")), overrides

    def document(self, case: Any) -> Document:
        if (key := repr(case)) not in self.documents:
            self.documents[key] = self._read(case)
        return self.documents[key]

    def _read(self, case: Any) -> Document:
        place = self.sweep.places["case"]
        if isinstance(case, Mapping):
            depth = len(place.keys)
            lines = place.document.lines
            own = {keys[depth:]: n for keys, n in lines.items() if keys[:depth] == place.keys}
            return Document(place.document.path, case, own)
        if not isinstance(case, str):
            raise place.error(f"must be a case file, but is {shown(case)}")
        for spelling in (case, case.replace("\\", "/")):
            if (path := self.folder / Path(spelling).expanduser()).is_file():
                return read_yaml(path)
        raise place.error(f"there is no file {self.folder / case}")


def _depth_then_position(key: str) -> tuple[int, list[str]]:
    return len(parts_of(key)), [part.zfill(10) for part in parts_of(key)]


def make_plan(path: Path, settings: Settings, machine: Machine) -> Plan:
    """Reads files, and writes none."""
    definition = read_definition(path, settings.scale)
    sweep = Sweep(definition)
    outputs = describe_outputs(sweep)
    folder = settings.folder(path.stem)
    planner = _Planner(sweep, machine, settings.oversubscribe, folder / "runs")
    runs = [planner.run_at(point) for point in sweep.points()]
    if not runs:
        raise definition.place("exclude").error("leaves no run")
    if not any(run.case for run in runs):
        raise InvalidInput(runs[0].state.cause)
    stale = sorted(planner.on_disk - {run.name for run in runs})
    return Plan(
        path.stem, folder, definition, machine, outputs, runs, stale, tuple(planner.remarks)
    )


class _Planner:
    def __init__(self, sweep: Sweep, machine: Machine, oversubscribe: int, folder: Path) -> None:
        self.cases = Cases(sweep)
        self.machine, self.folder = machine, folder
        asked = _RANKS_A_SHARED_CORE * machine.cores if oversubscribe is True else oversubscribe
        self.most_sharing = asked if machine.kind == "local" else 0
        self.is_timed = sweep.definition.sections.get("timed", False)
        self.cores = machine.timed_cores if self.is_timed else machine.cores
        self.on_disk = {path.name for path in folder.glob("[!.]*")}
        # A folder is found by the hash that ends its name; the rest is only for people.
        self.names = {name.rpartition("-")[2]: name for name in sorted(self.on_disk)}
        self.ranks_place = sweep.places.get("ranks", sweep.definition.top)
        self.swept = [key for axis in sweep.axes for key in axis.keys]
        self.remarks: dict[str, None] = {}

    def run_at(self, point: Point) -> Run:
        try:
            case, _, remarks = resolve_with_places(apply_overrides(*self.cases.of(point)))
            asked = RANKS.read(point.values["ranks"], self.ranks_place)
        except InvalidInput as error:
            return Run(point, 0, State("failed", str(error), is_final=True))
        self.remarks |= dict.fromkeys(remarks)
        # With `at_most`, a run made on any number of ranks will do, unless its times matter.
        is_free = isinstance(asked, dict)
        ranks = min(asked["at_most"], self.cores) if is_free else asked
        identity = [
            case,
            None if is_free and not self.is_timed else ranks,
            point.repeat,
            self.is_timed,
        ]
        run = self._run(point, case, ranks, identity)
        if ranks <= self.cores or run.state.is_final:
            return run
        # Times from shared cores are worthless, so such a run never stands in for a proper one.
        shared = replace(self._run(point, case, ranks, [*identity, "shared"]), oversubscribed=True)
        limit = None if shared.state.is_final else self._limit_passed(case, ranks)
        return replace(run, state=State("skipped", limit)) if limit else shared

    def _limit_passed(self, case: dict[str, Any], ranks: int) -> str | None:
        """Why a run that has too few cores may not share them."""
        if ranks <= self.most_sharing:
            fits = estimate_cost(case, ranks).total_mb <= self.machine.memory_per_node_mb
            return None if fits else "they would need more memory than this machine has"
        if self.most_sharing:
            return (
                f"oversubscription stops at {self.most_sharing} ranks (oversubscribe=N sets that)"
            )
        if ranks <= self.machine.cores:
            return f"a timed run needs whole cores, of which this machine has {self.cores}"
        return self.machine.limit

    def _run(self, point: Point, case: dict[str, Any], ranks: int, identity: list[Any]) -> Run:
        key = digest([*identity, solver_fingerprint()])
        if key not in self.names:
            self.names[key] = f"{self._readable(point)}-{key}"
        name = self.names[key]
        state = state_of(self.folder / name) if name in self.on_disk else State("pending")
        return Run(point, ranks, state, name, case)

    def _readable(self, point: Point) -> str:
        words = []
        for key in self.swept:
            value = point.labels[key]
            name = next((part for part in reversed(parts_of(key)) if not part.isdecimal()), "")
            words.append(value if isinstance(value, str) else f"{name}{value or 0:.4g}")
        text = re.sub(r"[^A-Za-z0-9.+-]+", "_", "_".join(words))[:60].strip("_.+-") or "run"
        return text + f"_repeat{point.repeat}" * (point.repeat > 0)
