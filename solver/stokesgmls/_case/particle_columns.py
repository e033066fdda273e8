"""Which columns of a particle list give which keys.

A list written for this program has no unknown columns. One that another program wrote has many,
and some have our names with other meanings, so there only the plainest act without being chosen.
"""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from stokesgmls._case.column_formula import ColumnFormula
from stokesgmls._case.keys import Vocabulary
from stokesgmls._case.particle_rows import FRAMES
from stokesgmls._case.place import Place
from stokesgmls._errors import InvalidInput
from stokesgmls._input.numerals import readings
from stokesgmls._input.table import Table, column_name
from stokesgmls._input.table_file import MissingColumn, read_table
from stokesgmls._input.text import listing, nearest, suggestion

Cell = str | float

_LABELS = ("id", "index", "number", "no", "name", "label")
_SIZES = {"radius", "semi_axes", "size", "vertices"}
_OF_TRACKPY = {"ecc", "signal", "raw_mass"}  # beside its mass
_FULL_TURN = 2 * math.pi + 0.02  # which may be rounded to 6.3


def _aliases(words: Vocabulary) -> dict[str, str]:
    found = {
        f"{key}_{suffix}": column
        for key, columns in words.vectors.items()
        for axis, column in enumerate(columns)
        for suffix in (axis, column[-1])
    }
    return found | {"r": "radius", "width": "size_x", "height": "size_y"}


def read_source(path: Path, entry: Mapping[str, Any], words: Vocabulary) -> Table:
    """Unless `columns` says otherwise, a table places its bodies by the axes, or by one column."""
    if "columns" in entry:
        texts = [*_chosen(entry, words).values(), *entry.get("where", ()), *words.axes]
        return read_table(path, likely=[*texts, *re.findall(r"[^\W\d]\w*", " ".join(texts))])
    missing, aliases = [], _aliases(words)
    for required in (words.axes, ("vertices",), ("center",)):
        try:
            return read_table(path, required, lambda name: aliases.get(name, name))
        except MissingColumn as error:
            missing.append(str(error))
    hint = "; other headings are chosen with 'columns'" * ("no such column" in missing[0])
    raise InvalidInput(missing[0] + hint)


def _chosen(entry: Mapping[str, Any], words: Vocabulary) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for name, text in entry.get("columns", {}).items():
        chosen |= (
            dict(zip(words.vectors[name], text, strict=True))
            if name in words.vectors
            else {name: text}
        )
    return chosen


class Columns:
    """For each of our columns that acts, the heading or the formula that gives it."""

    def __init__(
        self, table: Table, units: Table, entry: Mapping[str, Any], place: Place, words: Vocabulary
    ) -> None:
        """`units` are the rows of words under the header."""
        self._entry, self._units, self.words = entry, units, words
        self._ours = (*words.vectors, *words.columns)
        self._key_of = {name: key for key, names in words.vectors.items() for name in names}
        self._key_of |= dict.fromkeys(words.flows, "surface_flow") | {"diameter": "radius"}
        self._remarks: list[str] = []
        self._sources: dict[str, ColumnFormula] = {}
        for key, given in entry.get("columns", {}).items():
            for k, (name, text) in enumerate(_chosen({"columns": {key: given}}, words).items()):
                where = (
                    place / "columns" / key / k if key in words.vectors else place / "columns" / key
                )
                if name in self._sources:
                    raise where.error(f"gives {name} a second time")
                self._sources[name] = ColumnFormula(text, table, where)
        if (
            "columns" in entry
            or table.program
            or ("mass" in table and _OF_TRACKPY & {*table.columns})
        ):
            names = self._unchosen(table, place)
        else:
            names = self._all(table)
        self._sources |= {name: ColumnFormula(name, table, place / "file") for name in names}
        angle = self._sources.get("angle")
        if (
            angle
            and entry.get("angle_unit") == "degrees"
            and re.search(r"radians\(|\bpi\b", angle.text)
        ):
            cause = "columns.angle already gives radians, which would be converted again"
            raise (place / "angle_unit").error(cause)

    @property
    def headings(self) -> list[str]:
        return list(dict.fromkeys(name for s in self._sources.values() for name in s.columns))

    def cells(self, table: Table) -> dict[str, list[Cell]]:
        return {name: source.cells(table) for name, source in self._sources.items()}

    def _all(self, table: Table) -> list[str]:
        choosing = set(map(column_name, self._entry.get("where", ())))
        for column in table.columns:
            if (
                column
                and column not in {*self._ours, *choosing}
                and not _is_label(table, column, self._ours)
            ):
                hint = "choose columns with 'columns', or begin its heading with 'note'"
                if column in FRAMES:
                    hint = f"choose its rows, as with where: {{{table.heading(column)}: first}}"
                cause = f"unknown column; {suggestion(column, self._ours)} (to ignore it, {hint})"
                raise table.error(None, column, cause)
        return [name for name in self._ours if name in table]

    def _unchosen(self, table: Table, place: Place) -> list[str]:
        """The columns that act by their own names, beside those that `columns` names."""
        taken = {*self.headings, *map(column_name, self._entry.get("where", ()))}
        axes = self.words.axes
        chosen = {self._key_of.get(name, name) for name in self._sources}
        names = [name for name in axes if name not in self._sources and name in table]
        if not {*axes} <= {*names, *self._sources} and "vertices" not in (
            *table.columns,
            *chosen,
        ):
            found = listing(filter(None, table.headings), most=30)
            raise (place / "columns").error(
                f"needs {', '.join(axes[:-1])} and {axes[-1]}; {table.path.name} has {found}"
            )
        acting, idle = [], []
        for name in self.words.columns:
            key = self._key_of.get(name, name)
            if name not in table or key == "center" or name in (*taken, *self._sources):
                continue
            rivals = _SIZES if key in _SIZES else {key}
            is_driven = self._entry.get("motion") == "driven" or "motion" in (
                *table.columns,
                *chosen,
            )
            if name == "diameter" and "radius" in acting:
                continue
            if (
                (key in _SIZES and chosen & _SIZES)
                or (rivals & self._entry.keys() and all(table.texts(name)))
                or (key == "size" and "mass" in table)  # trackpy's radii of gyration
                or (key.endswith("velocity") and not is_driven)
                or (name == "angle" and self._seems_degrees(table, name))
                or column_name(table.heading(name)) != name
            ):
                idle.append(table.heading(name))
            else:
                acting.append(name)
        if acting and "columns" in self._entry:
            headings = listing(map(table.heading, acting), most=20)
            self._remarks.append(f"{headings}: read too, though not named in 'columns'")
        if idle:
            self._remarks.append(
                f"{listing(idle, most=20)}: not read; name it in 'columns' to use it"
            )
        return names + acting

    def _seems_degrees(self, table: Table, column: str) -> bool:
        """Whether an angle with no stated unit has a heading, a unit or a size that suggests so."""
        if "angle_unit" in self._entry:
            return False
        words = " ".join([column, *self._units.texts(column)]).casefold()
        values = (readings(text) for text in set(table.texts(column)))
        sizes = (min((abs(v) for v in pair if v is not None), default=0) for pair in values)
        is_imagej = column == "angle" and "major" in table and "minor" in table
        return is_imagej or bool(re.search("deg|°", words)) or max(sizes, default=0) > _FULL_TURN

    def remarks(self, table: Table) -> Iterator[str]:
        """What may well not mean what the user thinks, in the rows that were chosen."""
        yield from self._remarks
        plain = {name: s.columns[0] for name, s in self._sources.items() if s.is_heading}
        if "angle" in plain and self._seems_degrees(table, plain["angle"]):
            yield (
                f"{table.heading(plain['angle'])}: looks like degrees, but is read as radians; "
                "say which with angle_unit: degrees or angle_unit: radians"
            )
        if self._entry.get("angle_unit") == "degrees":
            if "angle" not in self._sources and "angle" not in self._entry:
                yield "no column gives an angle, so angle_unit has no effect"
            if "angular_velocity" in (*self._sources, *self._entry):
                yield "angular_velocity: is in radians per unit of time, whatever angle_unit says"
        for name in ("radius", "semi_axes_x", "semi_axes_y"):
            if re.search(r"diam|^m(aj|in)or($|_?axis)|feret", plain.get(name, "")):
                heading = table.heading(plain[name])
                yield f"{heading}: sounds like a full length, but gives {name}; write {heading}/2"
        if (
            {"major", "minor"} <= {*table.columns}
            and plain.get("angle") == "angle"
            and "y" in plain
        ):
            yield (
                "ImageJ's y points down and its angles turn up, so these bodies are tilted the "
                f"other way; in 'columns', write y: -{table.heading(plain['y'])}"
            )
        for depth in filter(
            table.__contains__, ("z", "zs", "zu", "zsu") * (len(self.words.axes) == 2)
        ):
            if depth not in self.headings and len({readings(z) for z in table.texts(depth)}) > 1:
                yield f"{table.heading(depth)}: varies, but all bodies are put in one plane"
                break


def _is_label(table: Table, column: str, ours: tuple[str, ...]) -> bool:
    """Numbers under an unknown heading may be meant to act, so only words are passed over."""
    if column in _LABELS or column.startswith(("note", "comment", "remark")):
        return True
    has_values = any(re.match(r"[-+.,(\d]|\w+\(", text) for text in table.texts(column))
    return not has_values and nearest(column, (name for name in ours if name != "diameter")) is None
