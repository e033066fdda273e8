"""Tables of text, as people and spreadsheets save them."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from stokesgmls._errors import InvalidInput
from stokesgmls._input.numerals import Mark, ambiguity, readings
from stokesgmls._input.text import read_text, shown, suggestion

MAX_ROWS_ABOVE_HEADER = 100
_DELIMITERS = ",;\t| "
_NO_DELIMITER = "\x1f"  # no text holds it; the cells of a lone column may hold all the others
_MAX_CELL = 2**20  # room for a polygon's vertices

Row = tuple[int, list[str]]  # its line, and its cells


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

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column_name(column) in self.columns

    def error(self, row: int | None, column: str, cause: str) -> InvalidInput:
        """A message about a cell, or with no row about a heading."""
        line = self.header_line if row is None else self.lines[row]
        return InvalidInput(f"{self.path}, line {line}: {column}: {cause}")

    def texts(self, column: str) -> list[str]:
        if column not in self:
            hint = suggestion(column_name(column), filter(None, self.columns))
            raise self.error(None, column, f"no such column; {hint}")
        if self.columns.count(column_name(column)) > 1:
            raise self.error(None, column, "more than one column has this heading")
        index = self.columns.index(column_name(column))
        return [row[index] for row in self.rows]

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
        marks: set[Mark] = set()
        for row in self.rows:
            for point, comma in map(readings, row):
                if (point is None) != (comma is None):
                    marks.add("." if comma is None else ",")
        return marks


def read_table(
    path: Path | str, required: Iterable[str] = (), aliases: Mapping[str, str] | None = None
) -> Table:
    """Finds the delimiter and the header, which is the row that names the required columns.

    `aliases` maps other headings to the names by which their columns are known.
    """
    path, wanted, renamed = Path(path), list(required), aliases or {}
    text = read_text(path)
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL))

    def names(cells: Sequence[str]) -> tuple[str, ...]:
        return tuple(renamed.get(name, name) for name in map(column_name, cells))

    def likelihood(header: Row, below: Row | None) -> tuple[int, bool, bool, int]:
        headings = [name for name in names(header[1]) if name]
        cells = below[1] if below else []
        return (
            len(set(headings) & set(map(column_name, wanted))),
            any(map(_is_numeral, cells)) and not any(map(_is_numeral, header[1])),
            len(cells) == len(header[1]) > 1,
            min(len(headings), 2),
        )

    candidates = []
    for delimiter in _DELIMITERS:
        top = list(islice(_rows(text, delimiter), MAX_ROWS_ABOVE_HEADER + 1))
        for row, below in zip(top, [*top[1:], None], strict=False):
            candidates.append((likelihood(row, below), delimiter, row))
    if not candidates:
        raise InvalidInput(f"{path}: is empty")
    _, delimiter, (header_line, headings) = max(candidates, key=lambda candidate: candidate[0])
    columns = names(headings)
    if len(columns) == 1:
        delimiter = _NO_DELIMITER
    if all(_is_numeral(heading) for heading in headings if heading):
        needs = f" ({', '.join(wanted)})" if wanted else ""
        raise InvalidInput(f"{path}: has no header row that names its columns{needs}")
    header = Table(path, columns, (), (), header_line, delimiter)
    for column in wanted:
        if column not in header:
            found = ", ".join(shown(heading) for heading in headings[:30] if heading)
            raise header.error(None, column, f"no such column; the header has {found}")
    body = _body(text, header, headings)
    rows = tuple(tuple(cells) for _, cells in body)
    return Table(path, columns, rows, tuple(line for line, _ in body), header_line, delimiter)


def _is_numeral(text: str) -> bool:
    return readings(text) != (None, None)


def _rows(text: str, delimiter: str, strict_for: Path | None = None) -> Iterator[Row]:
    """The rows that hold anything. With a path, text that cannot be split is refused."""
    if delimiter == " ":
        text = re.sub(r"(?m)^ *(# *)?| +$", lambda m: "#" * ("#" in m[0]), text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            stripped = [cell.strip() for cell in cells]
            if any(stripped):
                yield line, stripped
            line = reader.line_num + 1
    except csv.Error as error:
        if strict_for:
            raise InvalidInput(f"{strict_for}, line {line}: cannot be split: {error}") from None


def _body(text: str, header: Table, headings: list[str]) -> list[Row]:
    width = max(index for index, name in enumerate(header.columns) if name) + 1
    body = []
    for line, cells in _rows(text, header.delimiter, strict_for=header.path):
        is_comment = cells[0].startswith("#") and not any(map(_is_numeral, cells[1:2]))
        is_comment |= cells[0].startswith("#") and bool(re.match(r"#\s*[-+.,\d]|#\s", cells[0]))
        if line <= header.header_line or is_comment or cells == headings:
            continue
        if any(cells[width:]):
            cause = f"has {len(cells)} cells, but the header names {width}"
            if header.delimiter == ",":
                cause += "; with decimal commas, separate the columns by semicolons"
            raise InvalidInput(f"{header.path}, line {line}: {cause}")
        body.append((line, (cells + [""] * len(headings))[: len(headings)]))
    return body
