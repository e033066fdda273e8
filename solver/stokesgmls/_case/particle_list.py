"""Bodies from a table: one body a row, and one column for each key or component."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from stokesgmls._case.keys import BODY, MAX_BODIES
from stokesgmls._case.values import Place
from stokesgmls._errors import InvalidInput
from stokesgmls._input.document import Document, KeyPath
from stokesgmls._input.table import Table, read_table
from stokesgmls._input.text import nearest, shown, suggestion

_PAIRS = {
    "center": ("x", "y"),
    "semi_axes": ("semi_axes_x", "semi_axes_y"),
    "size": ("size_x", "size_y"),
    "force": ("force_x", "force_y"),
    "velocity": ("velocity_x", "velocity_y"),
}
_SINGLES = ("shape", "radius", "angle", "corner_radius", "motion", "torque", "angular_velocity")
_FLOWS = {"surface_flow_normal": "normal", "surface_flow_tangential": "tangential"}
COLUMNS = (*_PAIRS, *sum(_PAIRS.values(), ()), *_SINGLES, *_FLOWS, "vertices")
LABELS = ("id", "index", "number", "no", "name", "label")
_ALIASES = {
    f"{key}_{suffix}": columns[axis]
    for key, columns in _PAIRS.items()
    for axis, suffixes in enumerate(("0x", "1y"))
    for suffix in suffixes
} | {"r": "radius", "width": "size_x", "height": "size_y"}


@dataclass(frozen=True)
class _Row(Document):
    """Words messages about a row's keys with the names of its columns."""

    def place(self, key_path: KeyPath) -> str:
        place = f"{self.path}, line {self.lines[()]}"
        if len(key_path) == 2 and key_path[0] in _PAIRS:
            return f"{place}: {_PAIRS[str(key_path[0])][int(key_path[1])]}"
        return f"{place}: {'_'.join(map(str, key_path))}" if key_path else place


def read_particles(path: Path) -> tuple[tuple[dict[str, Any], Place], ...]:
    """The keys that each row gives, checked, and where it stands. Callers must not change them."""
    status = path.stat()
    return _read_once(path, path.resolve(), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=16)
def _read_once(path: Path, *identity: object) -> tuple[tuple[dict[str, Any], Place], ...]:
    """A sweep names the same file in each of its runs."""
    table = _read_with_places(path)
    for column in table.columns:
        if column and column not in COLUMNS and not _is_label(table, column):
            hint = "to have it ignored, begin its heading with 'note'"
            raise table.error(
                None, column, f"unknown column; {suggestion(column, COLUMNS)} ({hint})"
            )
    if not 0 < len(table) <= MAX_BODIES:
        raise InvalidInput(f"{path}: has {len(table):,} rows, but needs from 1 to {MAX_BODIES:,}")
    columns = {column: table.texts(column) for column in COLUMNS if column in table}
    rows = []
    for row, line in enumerate(table.lines):
        place = Place(_Row(path, None, {(): line}))
        cells = {column: texts[row] for column, texts in columns.items() if texts[row]}
        rows.append((BODY.read(_keys(table, row, cells), place), place))
    return tuple(rows)


def _is_label(table: Table, column: str) -> bool:
    """Numbers under an unknown heading may be meant to act, so only words are passed over."""
    if column in LABELS or column.startswith(("note", "comment", "remark")):
        return True
    has_values = any(re.match(r"[-+.,(\d]|\w+\(", text) for text in table.texts(column))
    return not has_values and nearest(column, COLUMNS) is None


def _read_with_places(path: Path) -> Table:
    """A table places its bodies by x and y, or else by one of two other columns."""
    try:
        return read_table(path, ("x", "y"), _ALIASES)
    except InvalidInput as first_error:
        for column in ("vertices", "center"):
            try:
                return read_table(path, (column,), _ALIASES)
            except InvalidInput as error:
                if "no such column" in str(first_error) and "no such column" not in str(error):
                    raise
        raise


def _keys(table: Table, row: int, cells: dict[str, str]) -> dict[str, Any]:
    def value(column: str, text: str) -> float | str:
        if re.fullmatch(r"\([\d.,]+\)", text):
            cause = f"{shown(text)} is ambiguous: a spreadsheet may mean it as negative; use a sign"
            raise table.error(row, column, cause)
        number = table.number(row, column, text)
        return text if number is None else number

    def values(column: str) -> list[float | str]:
        return [value(column, text) for text in _split_list(cells[column])]

    keys: dict[str, Any] = {key: value(key, cells[key]) for key in _SINGLES if key in cells}
    for key, pair in _PAIRS.items():
        given = [column for column in pair if column in cells]
        if key in cells and given:
            raise table.error(row, key, f"is given twice: here and in {given[0]}")
        if key in cells:
            keys[key] = values(key)
        elif len(given) == 1 and key not in ("force", "velocity"):
            raise table.error(row, pair[pair[0] in given], f"is empty, but {given[0]} is given")
        elif given:
            keys[key] = [value(column, cells.get(column, "0")) for column in pair]
    if flow := {key: value(name, cells[name]) for name, key in _FLOWS.items() if name in cells}:
        keys["surface_flow"] = flow
    if "vertices" in cells:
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
