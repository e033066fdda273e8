"""A table of text cells, and the numbers that they hold."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from stokesgmls._errors import InvalidInput
from stokesgmls._input.numerals import Mark, ambiguity, readings
from stokesgmls._input.text import listing, shown, suggestion


def column_name(heading: str) -> str:
    """Headings match whatever their letter case, spaces, hyphens, dots and underscores."""
    return re.sub(r"[\s_.-]+", "_", heading.strip().lstrip("#").strip().casefold())


@dataclass(frozen=True)
class Table:
    """Columns are looked up by any spelling of their heading. Cells are stripped text."""

    path: Path
    columns: tuple[str, ...]  # as `column_name` gives them; empty where there is no heading
    rows: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]  # of each row
    header_line: int
    delimiter: str
    headings: tuple[str, ...] = ()  # as they are written
    program: str = ""  # that wrote it, where the layout tells
    remarks: tuple[str, ...] = ()
    whole: Table | None = field(default=None, repr=False)  # of which these rows were chosen

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column_name(column) in self.columns

    def error(self, row: int | None, column: str, cause: str) -> InvalidInput:
        """A message about a cell, or with no row about a heading."""
        line = self.header_line if row is None else self.lines[row]
        return InvalidInput(f"{self.path}, line {line}: {column}: {cause}")

    def heading(self, column: str) -> str:
        return self.headings[self.columns.index(column_name(column))]

    def only(self, rows: Iterable[int]) -> Table:
        kept = list(rows)
        return replace(
            self,
            rows=tuple(self.rows[row] for row in kept),
            lines=tuple(self.lines[row] for row in kept),
            whole=self if self.whole is None else self.whole,
        )

    def without(self, rows: Collection[int], cause: str) -> Table:
        """The other rows, with a remark that says why these are left out."""
        if not rows:
            return self
        unwanted = set(rows)
        others = (row for row in range(len(self)) if row not in unwanted)
        return self.remarking(f"left out: {cause}", rows).only(others)

    def remarking(self, remark: str, rows: Collection[int] = ()) -> Table:
        lines = listing(str(self.lines[row]) for row in sorted(rows))
        place = f"{self.path}, line{'s' * (len(rows) > 1)} {lines}" if rows else self.path
        return replace(self, remarks=(*self.remarks, f"{place}: {remark}"))

    def texts(self, column: str) -> list[str]:
        if column not in self:
            hint = suggestion(column_name(column), filter(None, self.columns))
            raise self.error(None, column, f"no such column; {hint}")
        first, *others = (
            [row[index] for row in self.rows]
            for index, name in enumerate(self.columns)
            if name == column_name(column)
        )
        # pandas writes an index beside the column from which it was made.
        if any(other != first for other in others):
            raise self.error(None, column, "more than one column has this heading")
        return first

    def numbers(self, column: str, blank: float | None = None) -> list[float]:
        """Finite numbers. An empty cell is refused, unless `blank` is given to stand for it."""
        values = []
        for row, text in enumerate(self.texts(column)):
            value = self.number(row, column, text) if text else blank
            if value is None or (text and math.isinf(value)):
                raise self.error(row, column, f"must be a number, but is {shown(text or None)}")
            values.append(value)
        return values

    def number(self, row: int, column: str, text: str) -> float | None:
        """The value of a numeral in this table's convention, or None if the text is not one."""
        point, comma = readings(text)
        if point is None or comma is None or point == comma:
            return comma if point is None else point
        marks = self._decimal_marks
        if marks == {","} or (not marks and "," in text and self.delimiter == ";"):
            return comma
        if marks == {"."} or (not marks and "," not in text):
            return point
        raise self.error(row, column, ambiguity(text))

    @cached_property
    def _decimal_marks(self) -> set[Mark]:
        """The marks that some cell shows beyond doubt to be decimal."""
        if self.whole is not None:
            return self.whole._decimal_marks
        marks: set[Mark] = set()
        for cell in (cell for row in self.rows for cell in row):
            # Spares a long table the reading of every cell.
            if "," in cell or cell.count(".") > ("." in marks):
                point, comma = readings(cell)
                if (point is None) != (comma is None):
                    marks.add("." if comma is None else ",")
        return marks
