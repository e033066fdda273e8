"""Finds the table in a file, as people, spreadsheets and programs lay it out."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import filterfalse, islice, pairwise
from pathlib import Path

from stokesgmls._errors import InvalidInput
from stokesgmls._input.lammps import is_dump, read_dump
from stokesgmls._input.numerals import is_numeral
from stokesgmls._input.summary_labels import summary_label
from stokesgmls._input.table import Table, column_name
from stokesgmls._input.text import read_text, shown

MAX_ROWS_ABOVE_HEADER = 100
_DELIMITERS = ",;\t| "
_NO_DELIMITER = "\x1f"  # no text holds it; the cells of a lone column may hold all the others
_MAX_CELL = 2**20  # room for a polygon's vertices
_RULE = re.compile(r"(?=.*(--|==))[-=+:| ]+|```\w*")  # or Markdown's fence
_RULE_OF_COLUMNS = re.compile(r" *[-=]{2,}( +[-=]+)+ *")
_UNIT = re.compile(r"\(.+\)|\[.+\]")

Row = tuple[int, list[str]]  # its line, and its cells


class MissingColumn(InvalidInput):
    """No row names the columns that were required."""


def read_table(
    path: Path | str,
    required: Iterable[str] = (),
    rename: Callable[[str], str] = str,
    likely: Iterable[str] = (),
) -> Table:
    """The header is the row that names most of the `required` and `likely` columns.

    `rename` gives the name by which a column is known, from its heading's `column_name`.
    """
    path, wanted = Path(path), list(required)
    text = read_text(path)
    if is_dump(text):
        return _require(read_dump(text, path), wanted)
    expected = set(map(column_name, [*wanted, *filterfalse(is_numeral, likely)]))

    def names(cells: Sequence[str]) -> tuple[str, ...]:
        return tuple(rename(column_name(cell)) for cell in cells)

    def likelihood(header: list[str], below: list[str]) -> tuple[int, bool, bool, int]:
        headings = [name for name in names(header) if name]
        return (
            len(expected.intersection(headings)),
            any(map(is_numeral, below)) and not any(map(is_numeral, header)),
            len(below) == len(header) > 1,
            min(len(headings), 2),
        )

    ruled = list(_ruled_rows(text))
    candidates = []
    for delimiter in ("", *_DELIMITERS):
        rows = split_rows(text, delimiter) if delimiter else ruled[:2]
        top = list(islice(rows, MAX_ROWS_ABOVE_HEADER + 1))
        for (line, cells), (_, below) in pairwise([*top, (0, [])]):
            cells = _with_units(cells) if delimiter == " " else cells
            candidates.append((likelihood(cells, below), delimiter, line, cells))
    if not candidates:
        raise InvalidInput(f"{path}: is empty")
    best = max(candidates, key=lambda candidate: candidate[0])
    # Empty cells make a split at spaces look likelier than it is, so a rule has the last word.
    if ruled and candidates[0][0][0] == best[0][0] and candidates[0][2] == best[2]:
        best = candidates[0]
    _, delimiter, header_line, headings = best
    if len(headings) == 1:
        delimiter = _NO_DELIMITER
    if all(is_numeral(heading) for heading in headings if heading):
        needs = f" ({', '.join(wanted)})" if wanted else ""
        raise MissingColumn(f"{path}: has no header row that names its columns{needs}")
    header = Table(path, names(headings), (), (), header_line, delimiter, tuple(headings))
    _require(header, wanted)
    return with_rows(header, split_rows(text, delimiter, strict_for=path) if delimiter else ruled)


def split_rows(text: str, delimiter: str, strict_for: Path | None = None) -> Iterator[Row]:
    """The rows that hold anything. With a path, text that cannot be split is refused."""
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL))
    if delimiter == " ":
        text = re.sub(r"(?m)^ *(# *)?| +$", lambda m: "#" * ("#" in m[0]), text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            stripped = [cell.strip() for cell in cells]
            if any(stripped) and not _RULE.fullmatch(" ".join(stripped)):
                yield line, stripped
            line = reader.line_num + 1
    except csv.Error as error:
        if strict_for:
            raise InvalidInput(f"{strict_for}, line {line}: cannot be split: {error}") from None


def with_rows(header: Table, rows: Iterable[Row]) -> Table:
    """The table of those rows that lie below the header, less comments and repeated headers."""
    headings = list(header.headings)
    width = max((index + 1 for index, name in enumerate(header.columns) if name), default=0)
    is_spaced = header.delimiter in ("", " ")
    body, lines = [], []
    for line, cells in rows:
        if line <= header.header_line or is_comment(cells):
            continue
        if (_with_units(cells) if header.delimiter == " " else cells) == headings:
            continue
        if is_spaced and (extra := len(cells) - width) > 0:
            label = " ".join(cells[: extra + 1])
            cells = [label, *cells[extra + 1 :]] if summary_label(label) else cells
        if any(cells[width:]):
            cause = f"has {len(cells)} cells, but the header names {width}"
            if header.delimiter == ",":
                cause += "; with decimal commas, separate the columns by semicolons"
            raise InvalidInput(f"{header.path}, line {line}: {cause}")
        if not header.delimiter and len(cells) < width and not summary_label(cells[0]):
            cause = f"does not line up with the rule under line {header.header_line}"
            raise InvalidInput(f"{header.path}, line {line}: {cause}")
        body.append(tuple((cells + [""] * len(headings))[: len(headings)]))
        lines.append(line)
    return replace(header, rows=tuple(body), lines=tuple(lines))


def is_comment(cells: Sequence[str]) -> bool:
    """A spreadsheet's #VALUE! before a number is none."""
    return cells[0].startswith("#") and (
        not any(map(is_numeral, cells[1:2])) or bool(re.match(r"#\s*[-+.,\d]|#\s", cells[0]))
    )


def _require(table: Table, columns: Iterable[str]) -> Table:
    for column in columns:
        if column not in table:
            found = ", ".join(shown(heading) for heading in table.headings[:30] if heading)
            cause = f"no such column; the header has {found}"
            raise MissingColumn(str(table.error(None, column, cause)))
    return table


def _with_units(words: list[str]) -> list[str]:
    """Between spaces, 'time (s)' is one heading."""
    headings: list[str] = []
    for word in words:
        if headings and _UNIT.fullmatch(word):
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings


def _ruled_rows(text: str) -> Iterator[Row]:
    """The header and the rows of a table whose rule of dashes marks each column, as sacct's does.

    Its cells may be empty or hold spaces. A line that does not follow the rule is split at spaces.
    """
    top = text.split("\n", MAX_ROWS_ABOVE_HEADER)[:-1]
    rules = (k for k in range(1, len(top)) if _RULE_OF_COLUMNS.fullmatch(top[k]))
    if (rule := next((k for k in rules if top[k - 1].strip()), None)) is None:
        return
    starts = [dashes.start() for dashes in re.finditer(r"\S+", top[rule])][1:]
    for number, line in enumerate(text.split("\n")[rule - 1 :], start=rule):
        if not line.strip() or _RULE.fullmatch(line):
            continue
        cells = [line[a:b].strip() for a, b in pairwise([0, *starts, len(line)])]
        lines_up = not any(line[start - 1 : start].strip() for start in starts)
        if number == rule and len(line.split()) == len(cells):  # pasting may lose its indent
            lines_up = False
        yield number, cells if lines_up else line.split()
