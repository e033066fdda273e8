"""The rows of a particle list that `where` chooses."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from stokesgmls._case.place import Place
from stokesgmls._input.numerals import read_numeral
from stokesgmls._input.table import Table, column_name
from stokesgmls._input.text import listing, shown, suggestion

FRAMES = ("timestep", "time_step", "frame", "frame_number", "frame_id", "slice")
_TIMES = ("time", "t", "step", "position_t")  # which may be a particle's own


def chosen_rows(table: Table, where: Mapping[str, Sequence[Any]], place: Place) -> Table:
    """Refuses to mix frames, unless `where` lists several."""
    for heading, wanted in where.items():
        if heading not in table:
            hint = suggestion(heading, filter(None, table.headings))
            raise (place / heading).error(f"{table.path.name} has no such column; {hint}")
        table = _having(table, heading, wanted, place / heading)
    if any(
        len(where[heading]) > 1 and column_name(heading) in FRAMES + _TIMES for heading in where
    ):
        return table
    for column in filter(table.__contains__, FRAMES + _TIMES):
        frames = list(dict.fromkeys(filter(None, table.texts(column))))
        if len(frames) > 1:
            heading = table.heading(column)
            hint = f"choose one, as with where: {{{heading}: {frames[0]}}}"
            if column not in FRAMES:
                return table.remarking(f"{heading}: varies; if the rows are several frames, {hint}")
            cause = f"would mix {len(frames):,} frames of {table.path.name} ({listing(frames)})"
            raise Place(place.document, place.keys[:-1]).error(f"{cause}; {hint}")
    return table


def _having(table: Table, heading: str, wanted: Sequence[Any], place: Place) -> Table:
    texts = table.texts(heading)
    rows = {text: row for row, text in enumerate(texts)}
    numbers = {text: table.number(row, heading, text) for text, row in rows.items()}
    filled = [text for text in rows if text]
    chosen = set()
    for value in wanted:
        word = str(value).strip().casefold()
        number = float(value) if isinstance(value, bool) else read_numeral(word, ".")
        found = {
            text
            for text, held in numbers.items()
            if text.casefold() == word
            or (
                held is not None
                and number is not None
                and math.isclose(held, number, rel_tol=1e-13)
            )
        }
        if not found and word in ("first", "last") and filled:
            end = min if word == "first" else max
            is_numeric = all(numbers[text] is not None for text in filled)
            found = {
                end(filled, key=lambda t: (numbers[t] or 0) if is_numeric else filled.index(t))
            }
        if not found:
            held = f"; they have {listing(filled)}" if filled else ""
            raise place.error(f"no row of {table.path.name} has {shown(value)}{held}")
        chosen |= found
    return table.only(row for row, text in enumerate(texts) if text in chosen)
