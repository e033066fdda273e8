"""The points of a campaign: every combination of its axes, less the exclusions."""

import graphlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stokesgmls._face import InvalidInput, nearest, shown, suggestion
from stokesgmls._face.cases import CASE
from stokesgmls._face.inputs import Place, Reader
from stokesweep._campaign import formulas
from stokesweep._campaign.case_keys import cases_of, is_case_key, parts_of, read_value, readers_of
from stokesweep._campaign.definition import Definition
from stokesweep._campaign.keys import RANKS
from stokesweep._campaign.measures import names_in_windows
from stokesweep._campaign.search import Goal, read_goal
from stokesweep._campaign.values import MAX_RUNS, Label, label, latin_hypercube, listed

Values = dict[str, Any]
Entry = tuple[dict[str, Label], Values]


@dataclass(frozen=True)
class Axis:
    """Keys that vary together. Each entry has their labels, and the values that it sets."""

    name: str
    keys: tuple[str, ...]
    entries: tuple[Entry, ...]


@dataclass(frozen=True)
class Point:
    labels: dict[str, Label]  # the swept and derived keys, as the tables show them
    values: Values
    repeat: int
    fault: str | None = None  # why a derived value could not be computed
    derived: tuple[str, ...] = ()

    def describe(self) -> str:
        words = [f"{key}={value}" for key, value in self.labels.items() if key not in self.derived]
        return " ".join(words + [f"repeat={self.repeat}"] * (self.repeat > 0)) or "the one run"


class Sweep:
    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self._cases = cases_of(definition.top.document)
        self.places: dict[str, Place] = {}
        self.repeats: int = definition.sections.get("repeats", 1)
        self.fixed = self._fixed()
        self.axes = [*self._variants(), *self._lists(), *self._zipped(), *self._sampled()]
        self.goal: Goal | None = None
        if "seek" in definition.sections:
            self.goal = read_goal(definition.sections["seek"], definition.place("seek"))
            key, place = self.goal.key, definition.place("seek", "key")
            if key in ("ranks", "case"):
                raise place.error("must be a key that takes any number in a range")
            self.axes.append(self._axis(key, {key: (list(self.goal.first), place)}))
        for key, _, place in definition.entries("derive"):
            self._claim(key, place)
        if "case" not in self.places:
            raise definition.top.error("the key 'case' is missing")
        self.derived = self._derived()
        self._used = {name for value in self.derived.values() for name in formulas.inputs_of(value)}
        self.exclusions = [self._exclusion(*entry) for entry in definition.items("exclude")]
        self._refuse_idle_variables()
        size = math.prod(len(axis.entries) for axis in self.axes) * self.repeats
        if size > MAX_RUNS:
            raise definition.top.error(f"has {size:,} runs, beyond the limit of {MAX_RUNS:,}")

    @property
    def label_keys(self) -> list[str]:
        return [*(key for axis in self.axes for key in axis.keys), *self.derived]

    def points(self) -> Iterator[Point]:
        """Of a sweep that seeks, those of its first round."""
        for entries in itertools.product(*(axis.entries for axis in self.axes)):
            yield from self.points_at(entries)

    def searches(self) -> Iterator[tuple[Entry, ...]]:
        """Every combination of the keys that are not sought."""
        return itertools.product(*(axis.entries for axis in self.axes[:-1]))

    def points_at(self, entries: Sequence[Entry]) -> Iterator[Point]:
        """Its repeats, unless they are excluded."""
        for repeat in range(self.repeats):
            point = self.point_at(entries, repeat)
            if not any(excluded(point.labels, point.values) for excluded in self.exclusions):
                yield point

    def point_at(self, entries: Sequence[Entry], repeat: int) -> Point:
        labels, values = {}, {"ranks": 1, "repeat": repeat} | self.fixed
        for own_labels, own_values in entries:
            labels.update(own_labels)
            values.update(own_values)
        fault = self._derive(labels, values)
        return Point(labels, values, repeat, fault, tuple(self.derived))

    def _derive(self, labels: dict[str, Label], values: Values) -> str | None:
        fault = None
        for key, value in self.derived.items():
            try:
                values[key] = formulas.filled(value, values)
            except InvalidInput as error:
                values[key], fault = None, fault or str(error)
            labels[key] = label(values[key])
        return fault

    def _claim(self, key: str, place: Place) -> None:
        if key == "repeat":
            raise place.error("is the number of a repeat; ask for repeats with 'repeats'")
        if key in self.places:
            other = self.places[key]
            raise place.error(f"is also given on line {other.document.line(other.keys)}")
        if is_case_key(key):
            readers_of(self._cases, key, place)
        self.places[key] = place

    def _fixed(self) -> Values:
        sections = self.definition.sections
        given = [
            (k, sections[k], self.definition.place(k)) for k in ("case", "ranks") if k in sections
        ]
        fixed = {}
        for key, value, place in [*given, *self.definition.entries("set")]:
            self._claim(key, place)
            fixed[key] = _checked(self._cases, key, value, place)
        return fixed

    def _variants(self) -> Iterator[Axis]:
        for column, variants, place in self.definition.entries("variants"):
            if not variants:
                raise place.error("needs at least one named alternative")
            if is_case_key(column) or column in ("case", "ranks"):
                raise place.error("is a key of its own; choose another name for this column")
            places = {key: place / name / key for name, own in variants.items() for key in own}
            for key, key_place in ({column: place} | places).items():
                # A variant may differ from what is set for all.
                if key in self.fixed and key != column:
                    del self.places[key]
                self._claim(key, key_place)
            entries = tuple(
                (
                    {column: name},
                    {k: _checked(self._cases, k, v, place / name / k) for k, v in own.items()},
                )
                for name, own in variants.items()
            )
            yield Axis(column, (column,), entries)

    def _lists(self) -> Iterator[Axis]:
        for key, values, place in self.definition.entries("sweep"):
            yield self._axis(key, {key: (listed(values, place), place)})

    def _zipped(self) -> Iterator[Axis]:
        for group, place in self.definition.items("zip"):
            lists = {key: (listed(own, place / key), place / key) for key, own in group.items()}
            if len({len(values) for values, _ in lists.values()}) > 1:
                lengths = ", ".join(f"{key} has {len(own)}" for key, (own, _) in lists.items())
                raise place.error(f"its lists must be equally long, but {lengths}")
            if lists:
                yield self._axis("+".join(lists) if len(lists) > 1 else next(iter(lists)), lists)

    def _sampled(self) -> Iterator[Axis]:
        if sample := self.definition.sections.get("sample"):
            place = self.definition.place("sample", "ranges")
            if not sample["ranges"]:
                raise place.error("needs at least one key with its range")
            count, seed = sample["count"], sample.get("seed", 0)
            lists = {
                key: (latin_hypercube(key, ends, count, seed, place / key), place / key)
                for key, ends in sample["ranges"].items()
            }
            yield self._axis("sample", lists)

    def _axis(self, name: str, lists: Mapping[str, tuple[list[Any], Place]]) -> Axis:
        for key, (_, place) in lists.items():
            self._claim(key, place)
        columns = [
            [_swept(self._cases, key, v, place) for v in own] for key, (own, place) in lists.items()
        ]
        entries: dict[tuple[Label, ...], Values] = {}
        for row in zip(*columns, strict=True):
            labels = tuple(map(label, row))
            if labels in entries:
                place = next(iter(lists.values()))[1]
                twice = ", ".join(map(shown, row))
                raise place.error(f"has {twice} twice; to run a point again, use 'repeats'")
            entries[labels] = dict(zip(lists, row, strict=True))
        named = ((dict(zip(lists, labels, strict=True)), own) for labels, own in entries.items())
        return Axis(name, tuple(lists), tuple(named))

    def _derived(self) -> Values:
        """In an order in which each follows those that it needs."""
        templates = {
            key: formulas.template(value, self._variables(), place, ".".join(parts_of(key)))
            for key, value, place in self.definition.entries("derive")
        }
        needs = {key: sorted(formulas.inputs_of(value)) for key, value in templates.items()}
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            cycle = error.args[1]
            raise self.places[cycle[0]].error(f"depends on itself: {' → '.join(cycle)}") from None
        return {key: templates[key] for key in order if key in templates}

    def _variables(self) -> list[str]:
        return list(dict.fromkeys([*self.places, "ranks", "repeat"]))

    def _exclusion(self, rule: str | Values, place: Place) -> Callable[[Values, Values], bool]:
        if isinstance(rule, str):
            condition = formulas.point_formula(rule, self._variables(), place)
            self._used.update(condition.inputs)
            return lambda labels, values: (
                all(values.get(key) is not None for key in condition.inputs)
                and bool(condition(values))
            )
        if not rule:
            raise place.error("is empty, and would exclude every point")
        for key in rule:
            if key not in self._variables():
                raise (place / key).error(f"is not swept; {suggestion(key, self._variables())}")
        self._used.update(rule)
        # A list stands for itself, and for each of its entries.
        unwanted = {
            key: {label(value), *map(label, value if isinstance(value, list) else ())}
            for key, value in rule.items()
        }
        return lambda labels, values: all(
            labels.get(key, label(values.get(key))) in own for key, own in unwanted.items()
        )

    def _refuse_idle_variables(self) -> None:
        """A swept key that nothing uses is most likely a misspelt one."""
        sections = self.definition.sections
        used = self._used | {"case", "ranks", *sections.get("variants", {})}
        used = used.union(*map(formulas.names_in, sections.get("columns", {}).values()))
        used |= formulas.names_in(repr(sections.get("analyses", [])))
        used |= names_in_windows(sections.get("measures", {}))
        for key, place in self.places.items():
            if key not in used and not is_case_key(key):
                hint = f"; did you mean '{match}'?" if (match := _nearest_key(key)) else ""
                raise place.error(f"is not a key of a case, and no formula uses it{hint}")


def _nearest_key(word: str) -> str | None:
    paths = {name: name for name in ("ranks", "case", *CASE.keys)}
    for name, reader in CASE.keys.items():
        paths = {key: f"{name}.{key}" for key in reader.keys} | paths
    return paths.get(nearest(word, paths) or "")


def _checked(cases: list[Reader], key: str, value: Any, place: Place) -> Any:
    """A value that many runs share is checked once, where it was written."""
    if key == "ranks":
        return RANKS.read(value, place)
    if is_case_key(key) and value is not None:
        read_value(readers_of(cases, key, place), value, place)
    return value


def _swept(cases: list[Reader], key: str, value: Any, place: Place) -> Any:
    """Numbers written as text, such as pi/4, become numbers. A bad value fails only its runs."""
    if key == "ranks":
        return RANKS.read(value, place)
    if isinstance(value, str) and is_case_key(key):
        try:
            return read_value(readers_of(cases, key, place), value, place)
        except InvalidInput:
            pass
    return value
