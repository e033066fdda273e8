"""Which folder holds a run: its own, a shorter run that it continues, or an earlier solver's."""

import contextlib
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from stokesgmls._face import InvalidInput, solver_fingerprint
from stokesgmls._face.cases import resolve
from stokesgmls._face.checkpoints import CHECKPOINT
from stokesgmls._face.inputs import Document
from stokesweep._campaign.state import CASE, REQUEST, State, end_of, state_of
from stokesweep._files import digest, read_json

Case = dict[str, Any]
# What tells runs of one case apart: their ranks, repeat, whether timed, and "shared" cores.
Conditions = list[Any]


class Holding(NamedTuple):
    name: str
    state: State
    case: Case
    earlier: str = ""  # the folder of an earlier solver that has this run, whether kept or not


class _Stored(NamedTuple):
    name: str
    case: Case
    is_earlier: bool


class RunFolders:
    """A folder's name ends in a hash of the run with which it began; the rest is for people."""

    def __init__(self, folder: Path, keeps_earlier: bool) -> None:
        self.folder, self.keeps_earlier = folder, keeps_earlier
        self.on_disk = sorted(path.name for path in folder.glob("[!.]*"))
        self.names = {name.rpartition("-")[2]: name for name in self.on_disk}
        self.wanted_in_time: set[str] = set()
        self.holdings: dict[str, Holding] = {}
        self.taken: set[str] = set()

    def reserve(self, cases: Iterable[Case]) -> None:
        """No longer run will continue these."""
        self.wanted_in_time |= {digest(case) for case in cases if case["time"]}

    def find(self, cases: list[Case], conditions: Conditions, readable: str) -> Holding:
        """The first of `cases` is today's. An earlier solver may have run any, by its defaults."""
        key = digest([cases[0], *conditions, solver_fingerprint()])
        if key not in self.holdings:
            self.holdings[key] = holding = self._find(key, cases, conditions, readable)
            self.taken |= {holding.name, holding.earlier}
        return self.holdings[key]

    def _find(self, key: str, cases: list[Case], conditions: Conditions, readable: str) -> Holding:
        case = cases[0]
        while case["time"] and key in self.names and self._has_other_end(self.names[key], case):
            key = digest(key)
        is_begun = key in self.names
        name = self.names.get(key, f"{readable}-{key}")
        end = end_of(case)
        state = state_of(self.folder / name, end) if is_begun else State("pending")
        own = Holding(name, state, case)
        if own.state.status == "done":
            return own
        current = [own] * is_begun
        earlier: list[Holding] = []
        for asked in cases:
            for stored in self._lineages.get(_lineage(asked, conditions), []):
                is_free = stored.name not in self.taken and (stored.is_earlier or asked is case)
                if is_free and self._leads_to(stored, asked):
                    state = state_of(self.folder / stored.name, end)
                    holding = Holding(stored.name, state, asked, stored.name * stored.is_earlier)
                    (earlier if stored.is_earlier else current).append(holding)
        if self.keeps_earlier:
            return max(current + earlier, key=self._progress, default=own)
        best = max(current, key=self._progress, default=own)
        if earlier and best.state.status != "done":
            return best._replace(earlier=max(earlier, key=self._progress).name)
        return best

    def _has_other_end(self, name: str, case: Case) -> bool:
        return end_of(read_json(self.folder / name / CASE) or case) != end_of(case)

    def _leads_to(self, stored: _Stored, case: Case) -> bool:
        """Another end will do if the run is not past this one, and no point wants it as it is."""
        if end_of(stored.case) == end_of(case):
            return True
        is_wanted = digest(stored.case) in self.wanted_in_time
        return not is_wanted and self._time_reached(stored.name) <= case["time"]["end"]

    def _time_reached(self, name: str) -> float:
        return (read_json(self.folder / name / CHECKPOINT) or {}).get("time", 0.0)

    def _progress(self, holding: Holding) -> tuple[bool, bool, float]:
        state = holding.state
        return state.status == "done", state.is_final, self._time_reached(holding.name)

    @cached_property
    def _lineages(self) -> dict[str, list[_Stored]]:
        lineages = defaultdict(list)
        for name in self.on_disk:
            case, request = (read_json(self.folder / name / file) for file in (CASE, REQUEST))
            # A folder that cannot be understood stays as it is, and is listed as stale.
            with contextlib.suppress(InvalidInput, AttributeError, KeyError, TypeError):
                conditions = request.get("conditions") or _conditions_in(name, case, request)
                if is_earlier := request["solver"] != solver_fingerprint():
                    case = resolve(Document(Path(CASE), case))  # which adds the keys of today
                lineages[_lineage(case, conditions)].append(_Stored(name, case, is_earlier))
        return lineages


def _lineage(case: Case, conditions: Conditions) -> str:
    return digest([case | {"time": case["time"] and case["time"] | {"end": None}}, conditions])


def _conditions_in(name: str, case: Case, request: dict[str, Any]) -> Conditions:
    """The first releases kept these only in the hash."""
    choices = product((request["ranks"], None), (False, True), ([], ["shared"]))
    possible = ([ranks, request["repeat"], timed, *shared] for ranks, timed, shared in choices)
    by_hash = {digest([case, *own, request["solver"]]): own for own in possible}
    return by_hash[name.rpartition("-")[2]]
