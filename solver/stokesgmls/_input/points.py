"""The points of an outline from a file: a table of x and y, bare pairs, or an airfoil."""

import re
from collections import Counter
from pathlib import Path

from stokesgmls._errors import InvalidInput
from stokesgmls._input.numerals import is_numeral
from stokesgmls._input.summaries import without_summaries, without_units
from stokesgmls._input.summary_labels import summary_label
from stokesgmls._input.table import Table
from stokesgmls._input.table_file import (
    MissingColumn,
    Row,
    is_comment,
    read_table,
    split_rows,
    with_rows,
)
from stokesgmls._input.text import read_text, shown

Point = tuple[float, float]

_DELIMITERS = ";\t| ,"  # the comma comes last, since it may be a decimal one
_AXIS = re.compile(
    r"(?:points?:?_?|pos(?:ition)?_)?([xyz])(?:_?[(\[/].*|_[cmnuµμ]?m|_px|_coord\w*)?"
)
_NEARLY_A_NUMBER = re.compile(r"[\W\d]*\w?[\W\d]*|nan|n/?a|-?inf|#.*", re.IGNORECASE)


def read_points(path: Path, is_outline: bool = True) -> tuple[list[Point], tuple[str, ...]]:
    """The points in their order round the outline, and remarks."""
    try:
        table = without_units(read_table(path, ("x", "y"), _axis))
    except MissingColumn:
        table = _bare_table(path)
    if any(summary_label(cell) for row in table.rows for cell in row):
        table = without_summaries(table, ("x", "y"), are_places=True)
    points = list(zip(table.numbers("x"), table.numbers("y"), strict=True))
    if "z" in table and len(set(table.numbers("z", blank=0.0))) > 1:
        cause = "the third coordinate varies, but the points must lie in a plane of constant z"
        raise InvalidInput(f"{path}: {cause}")
    return _round_airfoil(points, table) if is_outline else points, table.remarks


def _axis(name: str) -> str:
    """x for 'X (mm)' or 'x/c'."""
    return found[1] if (found := _AXIS.fullmatch(name)) else name


def _is_point(cells: list[str]) -> bool:
    return len(cells) > 1 and all(is_numeral(cell) and cell[-1] != "," for cell in cells)


def _bare_table(path: Path) -> Table:
    """Rows of x and y, perhaps after a row's number and before z, under any lines of title."""
    text = read_text(path)

    def split(delimiter: str) -> list[Row]:
        rows = (row for row in split_rows(text, delimiter) if not is_comment(row[1]))
        return [(line, _trimmed(cells)) for line, cells in rows]

    delimiter = max(_DELIMITERS, key=lambda d: sum(_is_point(cells) for _, cells in split(d)))
    rows = split(delimiter)
    points = [row for row in rows if _is_point(row[1])]
    if not points:
        raise InvalidInput(f"{path}: has no points; write x and y, one point a line")
    width = Counter(len(cells) for _, cells in points).most_common(1)[0][0]
    # A first point with a slip in it must not pass for a title.
    first = next(line for line, cells in rows if _is_point(cells) or _is_mistyped(cells, width))
    remarks = tuple(
        f"{path}, line {line}: left out: a title, though it holds a number"
        for line, cells in rows
        if line < first and any(map(_is_decimal, cells))
    )
    rows = [row for row in rows if row[0] >= first]
    for line, cells in rows:
        is_count = line == first and len(cells) == 2  # Lednicer's, above rows with a z
        if len(cells) != width and not is_count and not summary_label(cells[0]):
            cause = f"must be a point of {width} numbers, but is {shown(delimiter.join(cells))}"
            raise InvalidInput(f"{path}, line {line}: {cause}")
    columns = _columns([cells for _, cells in points if len(cells) == width], path)
    return with_rows(
        Table(path, columns, (), (), first - 1, delimiter, columns, remarks=remarks), rows
    )


def _trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at either end, or a comment after the values."""
    end = next((k for k, cell in enumerate(cells) if k and re.match(r"[#!%]( |$)", cell)), None)
    filled = [k for k, cell in enumerate(cells[:end]) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else cells


def _is_mistyped(cells: list[str], width: int) -> bool:
    return (
        len(cells) <= width
        and any(map(_is_decimal, cells))
        and all(_NEARLY_A_NUMBER.fullmatch(cell) for cell in cells)
    )


def _is_decimal(text: str) -> bool:
    return is_numeral(text) and bool(re.search(r"[.,]\d", text))


def _columns(rows: list[list[str]], path: Path) -> tuple[str, ...]:
    first, *_, last = zip(*rows, strict=True)
    width = len(rows[0])
    counts = any(first == tuple(map(str, range(k, k + len(rows)))) for k in (0, 1))
    if width == 2:
        return ("x", "y")
    if width == 3:
        return ("number", "x", "y") if counts and len(set(last)) > 1 else ("x", "y", "z")
    if width == 4 and counts:
        return ("number", "x", "y", "z")
    raise InvalidInput(f"{path}: has {width} columns; add a header that names x and y")


def _round_airfoil(points: list[Point], table: Table) -> list[Point]:
    """Lednicer's format gives two counts, and then each surface from the nose to the tail."""
    if len(points) < 5 or not all(n >= 2 and n.is_integer() for n in points[0]):
        return points
    (above, below), rest = map(int, points[0]), points[1:]
    returns = [k for k in range(1, len(rest)) if rest[k][0] < rest[k - 1][0]]
    is_far = max(above, below) > 2 * max(abs(value) for point in rest for value in point)
    if above + below == len(rest) and (rest[above] == rest[0] or (is_far and above in returns)):
        return rest[:above][::-1] + rest[above:]
    if is_far and rest[0] in rest[1:-1]:
        cause = (
            f"counts {above} and {below} points on an airfoil's surfaces, but {len(rest)} follow"
        )
        raise InvalidInput(f"{table.path}, line {table.lines[0]}: {cause}")
    return points
