"""Bodies from a table: one body a row, and one column for each key or component."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from stokesgmls._case.keys import MAX_BODIES, PLANE, Vocabulary
from stokesgmls._case.particle_columns import Cell, Columns, read_source
from stokesgmls._case.particle_rows import chosen_rows
from stokesgmls._case.place import Place
from stokesgmls._errors import InvalidInput
from stokesgmls._input.document import Document, KeyPath
from stokesgmls._input.summaries import without_summaries, without_units
from stokesgmls._input.table import Table
from stokesgmls._input.text import file_identity, shown

_FILE_NAME = re.compile(r".+\.[A-Za-z]{2,4}")
_IN_DEGREES = re.compile(r"([-+\d.,]+) ?(°|º|deg|degrees?)", re.IGNORECASE)

T = TypeVar("T")


class Particles(NamedTuple):
    rows: tuple[tuple[dict[str, Any], Place], ...]  # the keys that each gives, and where it stands
    remarks: tuple[str, ...]


# A sweep names the same file in each of its runs, often with another of its frames.
_tables: dict[object, tuple[Table, Columns]] = {}
_particles: dict[object, Particles] = {}


@dataclass(frozen=True)
class _Row(Document):
    """Words messages about a row's keys with the names of its columns."""

    words: Vocabulary = PLANE

    def place(self, key_path: KeyPath) -> str:
        place = f"{self.path}, line {self.lines[()]}"
        if len(key_path) == 2 and key_path[0] in self.words.vectors:
            return f"{place}: {self.words.vectors[str(key_path[0])][int(key_path[1])]}"
        return f"{place}: {'_'.join(map(str, key_path))}" if key_path else place


def read_particles(
    path: Path, entry: Mapping[str, Any], place: Place, words: Vocabulary = PLANE
) -> Particles:
    """The rows that an entry of `bodies` chooses, checked. Callers must not change them."""
    where = entry.get("where", {})
    choices = [entry.get(key) for key in ("columns", "angle_unit", "motion")]
    key = file_identity(path), repr(choices), tuple(entry), tuple(where), words.axes

    def read() -> Particles:
        table, columns = _remember(_tables, 2, key, lambda: _all_frames(path, entry, place, words))
        return _bodies(chosen_rows(table, where, place / "where"), columns, entry)

    return _remember(_particles, 16, (key, repr(where)), read)


def _remember(memory: dict[object, T], most: int, key: object, make: Callable[[], T]) -> T:
    """Unlike with lru_cache, the key need not hold the place that only messages use."""
    if key not in memory:
        if len(memory) >= most:
            del memory[next(iter(memory))]
        memory[key] = make()
    return memory[key]


def _all_frames(
    path: Path, entry: Mapping[str, Any], place: Place, words: Vocabulary
) -> tuple[Table, Columns]:
    source = read_source(path, entry, words)
    table = without_units(source)
    units = source.only(range(len(source) - len(table)))
    columns = Columns(table, units, entry, place, words)
    if not table.program:
        table = without_summaries(table, columns.headings, are_places=True)
    return table, columns


def _bodies(table: Table, columns: Columns, entry: Mapping[str, Any]) -> Particles:
    path, words = table.path, columns.words
    if not 0 < len(table) <= MAX_BODIES:
        raise InvalidInput(f"{path}: has {len(table):,} rows, but needs from 1 to {MAX_BODIES:,}")
    cells = columns.cells(table)
    rows = []
    for row, line in enumerate(table.lines):
        row_place = Place(_Row(path, None, {(): line}, words=words))
        given = {name: column[row] for name, column in cells.items() if column[row] != ""}
        if marked := _IN_DEGREES.fullmatch(str(given.get("angle"))):
            given["angle"] = marked[1]
        keys = words.body.read(_keys(table, row, given, words), row_place)
        if "angle" in keys and (marked or entry.get("angle_unit") == "degrees"):
            keys["angle"] = math.radians(keys["angle"])
        rows.append((keys, row_place))
    doubts = (f"{path}: {remark}" for remark in columns.remarks(table))
    return Particles(tuple(rows), (*table.remarks, *doubts))


def _keys(table: Table, row: int, cells: dict[str, Cell], words: Vocabulary) -> dict[str, Any]:
    def value(column: str, text: Cell) -> Cell:
        if not isinstance(text, str):
            return text
        if re.fullmatch(r"\([\d.,]+\)", text):
            cause = f"{shown(text)} is ambiguous: a spreadsheet may mean it as negative; use a sign"
            raise table.error(row, column, cause)
        number = table.number(row, column, text)
        return text if number is None else number

    def values(column: str) -> list[Cell]:
        return [value(column, text) for text in _split_list(str(cells[column]))]

    keys: dict[str, Any] = {key: value(key, cells[key]) for key in words.singles if key in cells}
    if "diameter" in cells:
        if "radius" in cells:
            raise table.error(row, "diameter", "is given beside a radius; keep one of them")
        diameter = value("diameter", cells["diameter"])
        keys["radius"] = f"({diameter})/2" if isinstance(diameter, str) else diameter / 2
    for key, pair in words.vectors.items():
        given = [column for column in pair if column in cells]
        if key in cells and given:
            raise table.error(row, key, f"is given twice: here and in {given[0]}")
        if key in cells:
            keys[key] = values(key)
        elif 0 < len(given) < len(pair) and not key.endswith(("force", "torque", "velocity")):
            missing = next(column for column in pair if column not in given)
            raise table.error(row, missing, f"is empty, but {given[0]} is given")
        elif given:
            keys[key] = [value(column, cells.get(column, "0")) for column in pair]
    if flow := {
        key: value(name, cells[name]) for name, key in words.flows.items() if name in cells
    }:
        keys["surface_flow"] = flow
    if _FILE_NAME.fullmatch(str(cells.get("vertices"))):
        keys["vertices"] = cells["vertices"]
    elif "vertices" in cells:
        flat = values("vertices")
        if len(flat) % 2:
            cause = f"must be pairs of coordinates, but is {shown(cells['vertices'])}"
            raise table.error(row, "vertices", cause)
        keys["vertices"] = list(zip(flat[::2], flat[1::2], strict=True))
    elif "center" not in keys:
        raise table.error(row, "x", "is empty, so the body has no place")
    return keys


def _split_list(text: str) -> list[str]:
    """The numbers of a cell such as '0 0; 1 0; 0 1', '0,5 1,5' or '[[0, 0], [1, 0], [0, 1]]'."""
    words = re.findall(r"[^\s;|\[\]()]+", text)
    # With no brackets and in pairs, each word is a number, even if it has a comma.
    if len(words) % 2 == 0 and not re.search(r"[\[(]|,(\s|$)|,\S*,|\.", text):
        groups = [group.split() for group in re.split(r"[;|]", text) if group.strip()]
        if all(len(group) > 1 for group in groups) or len(words) == 2:
            return words
    return [part for word in words for part in word.split(",") if part]
