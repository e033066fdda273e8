"""One of a table's columns, or a formula of several, such as `Major/2`."""

import math
import re

from stokesgmls._case.expression import CONSTANTS
from stokesgmls._case.formula import Formula
from stokesgmls._case.place import Place
from stokesgmls._input.table import Table, column_name
from stokesgmls._input.text import plain, shown, suggestion

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?!\w|\s*\()")


class ColumnFormula:
    def __init__(self, text: str, table: Table, place: Place) -> None:
        self.text = text = plain(text)
        self._formula: Formula | None = None
        self._variables: dict[str, str] = {}  # the column for which each stands
        if text in table:
            self.columns = [column_name(text)]
            return
        # Headings need not be names, as with 'X (µm)', so they are found before the parser runs.
        headings = sorted((h for h in table.headings if re.search(r"[^\W\d]", h)), key=len)
        either = "|".join([*map(re.escape, reversed(headings)), _NAME.pattern])
        source = re.sub(
            rf"(?<![\w.])(?:{either})(?!\w|\s*\()",
            lambda found: self._variable(found[0], table),
            text,
            flags=re.IGNORECASE,
        )
        known = {*self._variables, *CONSTANTS, "if", "else", "and", "or", "not"}
        unknown = [name for name in _NAME.findall(source) if name not in known]
        if unknown or not self._variables:
            missing = unknown[0] if re.search(r"[-+*/^]", text) and unknown else text
            hint = suggestion(missing, filter(None, table.headings))
            raise place.error(f"{table.path.name} has no column {shown(missing)}; {hint}")
        self.columns = list(dict.fromkeys(self._variables.values()))
        self._formula = Formula(source, self._variables, str(place))

    @property
    def is_heading(self) -> bool:
        return self._formula is None

    def cells(self, table: Table) -> list[str | float]:
        """A column's own text, or the formula's values. Empty where any cell that it needs is."""
        if self._formula is None:
            return list(table.texts(self.columns[0]))
        inputs = {name: table.numbers(own, math.nan) for name, own in self._variables.items()}
        cells: list[str | float] = []
        for row, value in enumerate(self._formula.unchecked(**inputs).tolist()):
            is_empty = any(math.isnan(numbers[row]) for numbers in inputs.values())
            if not is_empty and not math.isfinite(value):
                raise table.error(row, self.text, f"is not finite: it gives {value}")
            cells.append("" if is_empty else value)
        return cells

    def _variable(self, heading: str, table: Table) -> str:
        if heading not in table:
            return heading
        name = re.sub(r"^(?=\d)|[^\w]+|[²³]", "_", heading)
        while self._variables.setdefault(name, column_name(heading)) != column_name(heading):
            name += "_"
        return name
