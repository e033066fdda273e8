"""A LAMMPS dump as one table, with a row for each atom of each frame."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from stokesgmls._errors import InvalidInput
from stokesgmls._input.numerals import read_numeral
from stokesgmls._input.table import Table, column_name
from stokesgmls._input.text import shown

LAMMPS = "LAMMPS"
_FIRST_ITEM = re.compile(r"\s*(#.*\s*)*ITEM: ")


class _Item(NamedTuple):
    line: int
    words: list[str]  # after its name
    rows: list[tuple[int, list[str]]]


_Frame = dict[str, _Item]


def is_dump(text: str) -> bool:
    return bool(_FIRST_ITEM.match(text))


def read_dump(text: str, path: Path) -> Table:
    """Adds `timestep`, `frame` (from 0) and `time`, and `x` and `y` if it lacks them."""
    frames = list(_frames(text))
    remarks = []
    if len(frames) > 1 and _fault(frames[-1]):  # as a run that was killed leaves it
        line = min(item.line for item in frames.pop().values())
        remarks.append(f"{path}, line {line}: left out: the last frame, which is cut short")
    headings: list[str] = []
    rows, lines = [], []
    for number, frame in enumerate(frames):
        if fault := _fault(frame):
            line = min(item.line for item in frame.values())
            raise InvalidInput(f"{path}, line {line}: the frame {fault}")
        atoms = frame["ATOMS"]
        shared = {"frame": str(number)} | {
            name.lower(): " ".join(frame[name].rows[0][1])
            for name in ("TIMESTEP", "TIME")
            if name in frame and frame[name].rows
        }
        box = _box(frame, path) if {"xs", "xsu"} & {*atoms.words} else []
        for line, words in atoms.rows:
            cells = dict(zip(atoms.words, words, strict=True))
            added = shared | _place(cells, box, f"{path}, line {line}")
            cells |= {name: cell for name, cell in added.items() if name not in cells}
            headings = headings or list(cells)
            if list(cells) != headings:
                raise InvalidInput(f"{path}, line {atoms.line}: the frames' columns differ")
            rows.append(tuple(cells.values()))
            lines.append(line)
    if not rows:
        raise InvalidInput(f"{path}: is a LAMMPS dump with no atoms")
    return Table(
        path,
        tuple(map(column_name, headings)),
        tuple(rows),
        tuple(lines),
        header_line=frames[0]["ATOMS"].line,
        delimiter=" ",
        headings=tuple(headings),
        program=LAMMPS,
        remarks=tuple(remarks),
    )


def _frames(text: str) -> Iterator[_Frame]:
    frame: _Frame = {}
    item = _Item(0, [], [])
    for number, line in enumerate(text.split("\n"), start=1):
        if named := re.match(r"\s*ITEM: *(NUMBER OF \w+|BOX BOUNDS|\w*)(.*)", line):
            if "ATOMS" in frame:
                yield frame
                frame = {}
            item = frame[named[1]] = _Item(number, named[2].split(), [])
        elif (words := line.split()) and not words[0].startswith("#"):
            item.rows.append((number, words))
    yield frame


def _fault(frame: _Frame) -> str | None:
    if "ATOMS" not in frame:
        return "has no ITEM: ATOMS"
    atoms = frame["ATOMS"]
    for line, words in atoms.rows:
        if len(words) != len(atoms.words):
            return f"names {len(atoms.words)} columns, but line {line} has {len(words)}"
    stated = frame["NUMBER OF ATOMS"].rows if "NUMBER OF ATOMS" in frame else []
    if stated and read_numeral(stated[0][1][0], ".") != len(atoms.rows):
        return f"should have {stated[0][1][0]} atoms, but has {len(atoms.rows)}"
    return None


def _box(frame: _Frame, path: Path) -> list[list[float]]:
    """For x and for y: the box's origin, and that component of its three edges."""
    bounds = frame.get("BOX BOUNDS", _Item(frame["ATOMS"].line, [], []))
    rows = [[_number(word, f"{path}, line {line}") for word in row] for line, row in bounds.rows]
    width = 4 if "abc" in bounds.words else 3 if "xy" in bounds.words else 2
    if [len(row) for row in rows] != [width] * 3:
        cause = f"scaled coordinates need ITEM: BOX BOUNDS, with three lines of {width} numbers"
        raise InvalidInput(f"{path}, line {bounds.line}: {cause}")
    if width == 4:
        return [[rows[axis][3], *(edge[axis] for edge in rows)] for axis in (0, 1)]
    # The bounds of a tilted box are those of the upright one around it.
    xy, xz, yz = (row[2] if width == 3 else 0.0 for row in rows)
    left, right = rows[0][0] - min(0, xy, xz, xy + xz), rows[0][1] - max(0, xy, xz, xy + xz)
    bottom, top = rows[1][0] - min(0, yz), rows[1][1] - max(0, yz)
    return [[left, right - left, xy, xz], [bottom, 0.0, top - bottom, yz]]


def _place(cells: dict[str, str], box: list[list[float]], where: str) -> dict[str, str]:
    """x and y, from scaled or unwrapped coordinates."""
    for suffix in ("s", "u", "su"):
        if f"x{suffix}" in cells and f"y{suffix}" in cells:
            if suffix == "u":
                return {"x": cells["xu"], "y": cells["yu"]}
            a, b, c = (_number(cells.get(axis + suffix, "0"), where) for axis in "xyz")
            x, y = (origin + a * i + b * j + c * k for origin, i, j, k in box)
            return {"x": repr(x), "y": repr(y)}
    return {}


def _number(text: str, where: str) -> float:
    if (value := read_numeral(text, ".")) is None:
        raise InvalidInput(f"{where}: {shown(text)} is not a number")
    return value
