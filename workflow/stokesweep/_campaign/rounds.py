"""The rounds of a sweep that seeks, as far as the readings on disk decide them.

A round's readings are named by a hash of its runs and measures, and by a turn, as outcomes are.
"""

import itertools
import statistics
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stokesweep._campaign.record import point_record, readings_key
from stokesweep._campaign.search import Verdict
from stokesweep._campaign.state import mark_of
from stokesweep._campaign.sweep import Entry, Point, Sweep
from stokesweep._campaign.values import label
from stokesweep._files import digest, read_json
from stokesweep._tables.columns import sources_in

if TYPE_CHECKING:
    from stokesweep._campaign.plan import Run

ROUNDS = ".seek"  # in the campaign's folder


@dataclass
class Search:
    entries: tuple[Entry, ...]  # of the other keys
    verdict: Verdict
    readings: dict[float, float | str] = field(default_factory=dict)
    rounds: int = 0
    runs: int = 0

    def describe(self) -> str:
        labels = (f"{key}={value}" for own, _ in self.entries for key, value in own.items())
        return " ".join(labels) or "the search"


@dataclass(frozen=True)
class Round:
    number: int
    name: str
    runs: list["Run"]


class Seeking:
    """`made` names the rounds that this call of Snakemake has asked for. Any other in which a run
    or a measure failed is tried again. Without it, all rounds are taken as they ended."""

    def __init__(self, sweep: Sweep, folder: Path, made: Collection[str] | None) -> None:
        assert sweep.goal is not None
        self.sweep, self.goal, self.folder, self.made = sweep, sweep.goal, folder / ROUNDS, made
        searches = (Search(entries, self.goal.judge({})) for entries in sweep.searches())
        self.searches = [search for search in searches if self._points(search)]
        self.open: Round | None = None

    def replay(
        self,
        runs: list["Run"],
        place: Callable[[list[Point]], list["Run"]],
        outputs: dict[str, Any],
    ) -> list["Run"]:
        """From the runs of the first round, all up to the first round that has no readings."""
        self.outputs, everything = outputs, list(runs)
        for number in itertools.count(1):
            going = [(own, self._points(own)) for own in self.searches if own.verdict.wanted]
            if not going:
                break
            if number > 1:
                runs = place([point for _, points in going for point in points])
                everything += runs
            if (readings := self._readings(number, runs) if runs else []) is None:
                break
            in_order = iter(readings)
            for search, points in going:
                self._advance(search, [(point, next(in_order)) for point in points])
        return everything

    def _points(self, search: Search) -> list[Point]:
        wanted = search.verdict.wanted
        return [point for x in wanted for point in self.sweep.points_at(self._entries(search, x))]

    def _entries(self, search: Search, x: float) -> tuple[Entry, ...]:
        return (*search.entries, ({self.goal.key: x}, {self.goal.key: x}))

    def _readings(self, number: int, runs: list["Run"]) -> list[float | str] | None:
        """One for each run. If there are none to go by, the round is noted as open."""
        points = [point_record(run, self.outputs["extras"]) for run in runs]
        key = digest([points, [run.case for run in runs], readings_key(self.outputs)])
        files = self.folder.glob(f"{number}-{key}-*.json")
        turn = max((int(file.stem.rpartition("-")[2]) for file in files), default=0)
        name = f"{number}-{key}-{turn}"
        if saved := read_json(self.folder / f"{name}.json"):
            solved = [run for run in runs if run.name and run.state.status != "skipped"]
            is_current = saved["marks"] == {run.name: mark_of(run.state) for run in solved}
            is_sound = not saved["problems"] and all(run.state.is_final for run in solved)
            if name in (self.made or ()) or (is_current and (is_sound or self.made is None)):
                return list(saved["readings"])
        self.open = Round(number, f"{number}-{key}-{turn + 1}", runs)
        return None

    def _advance(self, search: Search, found: list[tuple[Point, float | str]]) -> None:
        for x in search.verdict.wanted:
            repeats = [reading for point, reading in found if point.values[self.goal.key] == x]
            numbers = [reading for reading in repeats if not isinstance(reading, str)]
            causes = [reading for reading in repeats if isinstance(reading, str)]
            if not repeats and not search.rounds:
                continue  # an exclusion narrows the range
            causes += ["it is excluded"] * (not repeats)
            search.readings[x] = causes[0] if causes else statistics.fmean(numbers)
        search.rounds, search.runs = search.rounds + 1, search.runs + len(found)
        search.verdict = self.goal.judge(search.readings)

    def rows(self) -> list[dict[str, Any]]:
        """Those of seek.csv. Keys that are derived from the sought one follow the found value."""
        rows, names, key = [], self.outputs["seek"]["columns"], self.goal.key
        for search in self.searches:
            verdict = search.verdict
            x = self.goal.first[0] if verdict.value is None else verdict.value
            point = self.sweep.point_at(self._entries(search, x), 0)
            row = point.labels | {
                own: label(point.values.get(own)) for own in self.outputs["extras"]
            }
            if verdict.value is None:
                row |= {own: None for own in row if key in sources_in(self.outputs, own)}
            low, high = verdict.bracket or (None, None)
            found = {"low": low, "high": high, "rounds": search.rounds, "runs": search.runs}
            if self.goal.target is None:
                row[self.goal.column] = verdict.extreme
            row |= {names[role]: value for role, value in found.items()}
            rows.append(row | {"status": verdict.status, "cause": verdict.cause})
        return rows
