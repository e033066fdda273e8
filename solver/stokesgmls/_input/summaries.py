"""Rows of a table that are not data: units under the header, and totals or averages of the rest.

A label alone proves little, since a particle may be called Max. So does a value alone, since one
may lie at the mean of the others. Every row that is left out, or kept in doubt, gets a remark.
"""

import contextlib
import math
import re
import statistics
from collections.abc import Callable, Collection, Sequence

from stokesgmls._errors import InvalidInput
from stokesgmls._input.durations import read_duration
from stokesgmls._input.summary_labels import Label, summary_label
from stokesgmls._input.table import Table, column_name
from stokesgmls._input.text import listing, shown

_STATISTICS: dict[str, tuple[Callable[[list[float]], float], ...]] = {
    "sum": (math.fsum, statistics.fmean),  # a row of totals often averages what cannot be added
    "mean": (statistics.fmean,),
    "median": (statistics.median,),
    "geometric mean": (statistics.geometric_mean,),
    "deviation": (statistics.stdev, statistics.pstdev),
    "minimum": (min,),
    "maximum": (max,),
    "count": (len,),
    "other": (),
}
_MOST_ROWS_OF_UNITS = 3  # TrackMate has long names, short names and units
_LARGEST = 1e100  # whose square does not overflow
_MOST_LABELLED = 1000  # more are a category of the data
# A number, a formula or a file's name; but not a unit such as 1/s, m^2 or s-1.
_VALUE = re.compile(r"(?<![^\W\d])(?<!\^)(?<![a-z^]-)(?!1/[a-zµ])\d|\b(pi|π|e)\b|\.[a-z]{3}$")


def without_units(table: Table) -> Table:
    """Leaves out the rows of words between the header and the first value."""
    top = table.rows[: _MOST_ROWS_OF_UNITS + 1]
    first = next((k for k, row in enumerate(top) if any(map(_VALUE.search, row))), 0)
    return table.without(range(first), "units or headings, with no values")


def without_summaries(table: Table, columns: Sequence[str], *, are_places: bool) -> Table:
    """`columns` are those whose numbers will be used.

    Places are often symmetric, so that one of them is the sum or the mean of the others.
    """
    cells = _Cells(table, columns)
    summaries, doubts = _labelled(table, cells, are_places)
    for text in dict.fromkeys(doubts.values()):
        remark = f"kept as data: labelled {shown(text)}, but not that of the other rows"
        table = table.remarking(remark, [row for row in doubts if doubts[row] == text])
    if summaries:
        labels = listing(map(shown, dict.fromkeys(summaries.values())))
        return table.without(summaries, f"a summary of the other rows, labelled {labels}")
    return _without_last_sum(table, cells, are_places)


class _Cells:
    """The values in the columns that matter, read only when a row is in question."""

    def __init__(self, table: Table, columns: Sequence[str]) -> None:
        self.table = table
        self.texts = {column: table.texts(column) for column in columns}
        self._values: dict[str, float | None] = {}

    def value(self, row: int, column: str) -> float | None:
        text = self.texts[column][row]
        if text not in self._values:
            value = read_duration(text)
            if value is None:
                with contextlib.suppress(InvalidInput):  # for the column's reader to report
                    value = self.table.number(row, column, text)
            self._values[text] = value if value is not None and abs(value) < _LARGEST else None
        return self._values[text]

    def values(self, rows: Collection[int], column: str) -> list[float]:
        return [value for row in rows if (value := self.value(row, column)) is not None]

    def agreement(
        self, row: int, others: Collection[int], *functions: Callable[[list[float]], float]
    ) -> dict[str, bool]:
        """For each column in which the row has a value: is it that function of the others?"""
        agrees = {}
        for column, texts in self.texts.items():
            value, values = self.value(row, column), self.values(others, column)
            if value is not None and len(values) > 1:
                slack = _last_digit(texts[row]) + 1e-9 * max(map(abs, values))
                agrees[column] = False
                for function in functions:
                    with contextlib.suppress(ValueError, ArithmeticError):
                        agrees[column] |= abs(function(values) - value) <= slack
        return agrees

    def varies(self, rows: Collection[int], column: str) -> bool:
        return len(set(self.values(rows, column))) > 1


def _last_digit(text: str) -> float:
    """How far rounding may have moved a value. One of very few digits is taken as exact."""
    digits, _, exponent = text.lower().partition("e")
    if len(re.sub(r"\D", "", digits).lstrip("0")) < 2:
        return 0.0
    decimals = re.search(r"[.,](\d*)$", digits)
    power = int(exponent) if re.fullmatch(r"[-+]?\d{1,2}", exponent) else 0
    if not decimals:
        return 0.5 * 10.0**power * (len(digits) > 2)
    return 10.0 ** (power - len(decimals[1]))


def _labelled(
    table: Table, cells: _Cells, are_places: bool
) -> tuple[dict[int, str], dict[int, str]]:
    """The labels of the rows that are summaries, and of those that only sound so."""
    labels: dict[int, tuple[str, Label]] = {}
    for column in zip(*table.rows, strict=True):
        words = (text for text in set(column) if not text.lstrip("-")[:1].isdigit())
        known = {text: label for text in words if (label := summary_label(text))}
        rows = [row for row, text in enumerate(column) if text in known] if known else []
        if len(rows) < min(len(table), _MOST_LABELLED):
            for row in rows:
                if row not in labels or known[column[row]].is_plain:
                    labels[row] = column[row], known[column[row]]
    data = [row for row in range(len(table)) if row not in labels]
    summaries: dict[int, str] = {}
    doubts: dict[int, str] = {}
    for row, (text, label) in sorted(labels.items()) if data else ():
        above = [k for k in range(row) if k not in summaries]
        start = max((k for k in summaries if above and k < above[-1]), default=-1)
        groups = [[k for k in above if k > start], above, data]
        # After a name, or as in a row of data above, 'average' is more likely a class.
        before = table.rows[row][: table.rows[row].index(text)]
        is_named = any(re.match(r"[^\W\d]", cell) for cell in before) or text in doubts.values()
        is_last = row > data[-1] and not is_named
        if (
            any(texts[row] == text and cells.values(data, c) for c, texts in cells.texts.items())
            or (is_last and (label.is_plain or row - 1 in summaries))
            or (label.is_plain and not are_places and not any(before))
            or any(_summarises(cells, row, group, label) for group in groups)
        ):
            summaries[row] = text
        elif label.is_plain or is_last:
            doubts[row] = text
    return summaries, doubts


def _summarises(cells: _Cells, row: int, others: list[int], label: Label) -> bool:
    agrees = cells.agreement(row, others, *_STATISTICS[label.statistic])
    telling = [agreed for column, agreed in agrees.items() if cells.varies(others, column)]
    if label.is_plain and label.statistic == "sum":
        return any(cells.agreement(row, others, math.fsum).values()) and any(telling)
    return any(telling) and all(agrees.values())


def _without_last_sum(table: Table, cells: _Cells, are_places: bool) -> Table:
    last, others = len(table) - 1, range(len(table) - 1)
    if len(others) < 2:
        return table
    lacks_name = any(
        not texts[last] and len(set(texts)) == len(texts)
        for column, texts in zip(table.columns, zip(*table.rows, strict=True), strict=True)
        if column not in map(column_name, cells.texts)
    )
    for name, function in (("sum", math.fsum), ("mean", statistics.fmean)):
        agrees = cells.agreement(last, others, function)
        if len(agrees) < 2 or not all(agrees.values()):
            continue
        columns = [cells.values(others, column) for column in agrees]
        if not any(len(set(values)) > 1 for values in columns):
            continue
        if are_places:
            is_plain = (
                name == "sum"
                and len(others) > 2
                and any(min(values) > 0 for values in columns)
                and sum(bool(cells.value(last, column)) for column in agrees) > 1
            )
        elif _on_one_line(columns, through_zero=name == "sum") and not lacks_name:
            continue
        else:
            is_plain = True
        if is_plain or lacks_name:
            return table.without([last], f"it is the {name} of the rows above")
        if len(others) > 2:
            return table.remarking(f"kept as data, though the {name} of the rows above", [last])
    return table


def _on_one_line(columns: list[list[float]], through_zero: bool) -> bool:
    """Then their mean, or sum, is one more point of the same line, as real data may well be."""
    points = [(0.0, 0.0)] * through_zero + list(zip(*columns[:2], strict=False))
    # The third of three points is often the sum of the others, as with 100, 200 and 300 nodes.
    least = 0.98 if len(columns[0]) == 2 else 0.9999
    try:
        return abs(statistics.correlation(*zip(*points, strict=True))) > least
    except statistics.StatisticsError:  # a column is constant
        return True
