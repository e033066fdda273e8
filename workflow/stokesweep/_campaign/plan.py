"""The runs of a campaign on a given machine, each known by its content."""

import contextlib
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from stokesgmls._face import InvalidInput, shown
from stokesgmls._face.cases import apply_overrides, resolve_with_places
from stokesgmls._face.checkpoints import read_checkpoint
from stokesgmls._face.inputs import Document, read_yaml
from stokesweep._campaign.case_keys import is_case_key, parts_of, with_files_from
from stokesweep._campaign.cost import Cost, estimate_cost
from stokesweep._campaign.definition import Definition, read_definition
from stokesweep._campaign.folders import Conditions, RunFolders
from stokesweep._campaign.keys import RANKS
from stokesweep._campaign.machine import Machine
from stokesweep._campaign.outputs import describe_outputs
from stokesweep._campaign.rounds import Seeking
from stokesweep._campaign.settings import Settings
from stokesweep._campaign.state import State
from stokesweep._campaign.sweep import Point, Sweep

_RANKS_A_SHARED_CORE = 8


@dataclass(frozen=True)
class Run:
    point: Point
    ranks: int
    state: State
    name: str = ""  # of its folder; empty if the point is not a valid case
    case: dict[str, Any] | None = None
    oversubscribed: bool = False
    conditions: Conditions = field(default_factory=list)
    earlier: str = ""  # the folder in which an earlier solver has this run
    on_polynomials: dict[str, Any] | None = None  # the case, as a release before might have run it

    @property
    def is_redone(self) -> bool:
        return self.earlier not in ("", self.name) and self.state.status in ("pending", "running")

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
    remarks: tuple[str, ...]  # on the files that the cases name, which a solve never sees
    sources: list[Path]  # the campaign's file and those of its cases
    keeps_old_runs: bool
    seeking: Seeking | None = None

    @property
    def is_timed(self) -> bool:
        return self.definition.sections.get("timed", False)

    @property
    def bases(self) -> list[str]:
        """Three dimensions have kernels of their own, for Lamb's flows."""
        return sorted(
            {
                "lamb"
                if len(case["body_force"]) == 3
                else case["discretization"].get("basis", "polynomial")
                for case in filter(None, (run.case for run in self.runs))
            }
        )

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
            if run.case and saved and saved.seconds and saved.time:
                remaining = run.case["time"]["end"] - saved.time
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
        return read_yaml(place.file(case))


def _depth_then_position(key: str) -> tuple[int, list[str]]:
    return len(parts_of(key)), [part.zfill(10) for part in parts_of(key)]


def make_plan(
    path: Path, settings: Settings, machine: Machine, rounds_made: Collection[str] | None = None
) -> Plan:
    """Reads files, and writes none. `rounds_made` is for a sweep that seeks; see `Seeking`."""
    definition = read_definition(path, settings.scale)
    sweep = Sweep(definition)
    folder = settings.folder(path.stem)
    planner = _Planner(sweep, machine, settings, folder / "runs")
    runs = planner.runs_of(sweep.points())
    if not runs:
        raise definition.place("exclude").error("leaves no run")
    if not any(run.case for run in runs):
        raise InvalidInput(runs[0].state.cause)
    outputs = describe_outputs(sweep, (run.case for run in runs if run.case))
    seeking = Seeking(sweep, folder, rounds_made) if sweep.goal else None
    if seeking:
        runs = seeking.replay(runs, planner.runs_of, outputs)
    wanted = {name for run in runs for name in (run.name, run.earlier)}
    stale = [name for name in planner.folders.on_disk if name not in wanted]
    if seeking and seeking.open:  # a later round may want any of them
        stale = []
    documents = planner.cases.documents.values()
    sources = list(dict.fromkeys([path, *(document.path for document in documents)]))
    found = runs, stale, tuple(planner.remarks), sources, settings.keep_old_runs, seeking
    return Plan(path.stem, folder, definition, machine, outputs, *found)


class _Planner:
    def __init__(self, sweep: Sweep, machine: Machine, settings: Settings, folder: Path) -> None:
        self.cases, self.machine = Cases(sweep), machine
        sharing = settings.oversubscribe
        sharing = _RANKS_A_SHARED_CORE * machine.cores if sharing is True else sharing
        self.most_sharing = sharing if machine.kind == "local" else 0
        self.is_timed = sweep.definition.sections.get("timed", False)
        self.cores = machine.timed_cores if self.is_timed else machine.cores
        self.ranks_place = sweep.places.get("ranks", sweep.definition.top)
        self.swept = [key for axis in sweep.axes for key in axis.keys]
        self.remarks: dict[str, None] = {}
        self.folders = RunFolders(folder, settings.keep_old_runs)

    def runs_of(self, points: Iterable[Point]) -> list[Run]:
        asked = [self._resolved(point) for point in points]
        self.folders.reserve(
            own for run, _ in asked for own in (run.case, run.on_polynomials) if own
        )
        return [self._placed(*own) for own in asked]

    def _resolved(self, point: Point) -> tuple[Run, bool]:
        """A run with no folder yet, and whether any number of ranks up to its own will do."""
        try:
            case, _, remarks, other = resolve_with_places(apply_overrides(*self.cases.of(point)))
            asked = RANKS.read(point.values["ranks"], self.ranks_place)
        except InvalidInput as error:
            return Run(point, 0, State("failed", str(error), is_final=True)), False
        self.remarks |= dict.fromkeys(remarks)
        is_free = isinstance(asked, dict)
        ranks = min(asked["at_most"], self.cores) if is_free else asked
        run = Run(point, ranks, State("pending"), case=case, on_polynomials=other)
        return run, is_free and not self.is_timed

    def _placed(self, asked: Run, is_free: bool) -> Run:
        if asked.case is None:
            return asked
        conditions = [None if is_free else asked.ranks, asked.point.repeat, self.is_timed]
        run = self._in_folder(asked, conditions)
        if run.ranks <= self.cores or run.state.is_final:
            return run
        # Times from shared cores are worthless, so such a run never stands in for a proper one.
        shared = replace(self._in_folder(asked, [*conditions, "shared"]), oversubscribed=True)
        limit = None if shared.state.is_final else self._limit_passed(asked.case, run.ranks)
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

    def _in_folder(self, run: Run, conditions: Conditions) -> Run:
        assert run.case is not None
        cases = [run.case, *filter(None, [run.on_polynomials])]
        holding = self.folders.find(cases, conditions, self._readable(run.point))
        ranks = (holding.state.summary or {}).get("ranks", run.ranks)
        return replace(run, ranks=ranks, conditions=conditions, **holding._asdict())

    def _readable(self, point: Point) -> str:
        words = []
        for key in self.swept:
            value = point.labels[key]
            name = next((part for part in reversed(parts_of(key)) if not part.isdecimal()), "")
            words.append(value if isinstance(value, str) else f"{name}{value or 0:.4g}")
        text = re.sub(r"[^A-Za-z0-9.+-]+", "_", "_".join(words))[:60].strip("_.+-") or "run"
        return text + f"_repeat{point.repeat}" * (point.repeat > 0)
