"""The rows of a table that a fit may use."""

from stokesgmls._face import listing
from stokesgmls._face.inputs import Table, without_summaries, without_units
from stokesweep._timings.outcomes import faults
from stokesweep._timings.steps import one_row_a_run, with_doubts

_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "-", "–", "—", "none", "null", "unknown")
_SPOILT_TIMES = ("oversubscribed", "disturbed")


def usable_rows(table: Table, x: str, y: str, *, are_timings: bool) -> Table:
    """The table's remarks say why each of the others is left out."""
    table = without_summaries(without_units(table), (x, y), are_places=False)
    table = one_row_a_run(table, x, y)
    unfinished = {row: fault for row, fault in enumerate(faults(table)) if fault}
    causes = listing(dict.fromkeys(unfinished.values()))
    table = table.without(unfinished, f"did not complete ({causes})")
    # Counts and errors are right however the cores were shared.
    for flag in filter(table.__contains__, _SPOILT_TIMES if are_timings else ()):
        flags = enumerate(table.texts(flag))
        spoilt = [row for row, text in flags if text.casefold() in ("true", "yes", "1")]
        table = table.without(spoilt, f"the timing was {flag}")
    for column in (x, y):
        empty = [
            row for row, text in enumerate(table.texts(column)) if text.casefold() in _NO_VALUE
        ]
        table = table.without(empty, f"no value of {table.heading(column)}")
    return with_doubts(table, x)
