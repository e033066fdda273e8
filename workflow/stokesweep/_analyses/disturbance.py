"""What a report says of runs whose ranks did not get their cores."""

import pandas as pd

from stokesweep._analyses.result import Options
from stokesweep._analyses.series import matching_rows, sources_of
from stokesweep._tables.columns import is_timing
from stokesweep._tables.tables import Tables

_MOST_NAMED = 10


def notes_on_times(tables: Tables, options: Options) -> list[str]:
    """For one analysis; none unless it uses times."""
    named = [options.get("x", ""), *options.get("y", ()), *options.get("columns", ())]
    sources = {source for column in named for source in sources_of(tables, column)}
    if options["kind"] != "weak_scaling" and not any(map(is_timing, sources)):
        return []
    return notes_on_runs(tables, matching_rows(tables, options))


def notes_on_runs(tables: Tables, rows: pd.DataFrame) -> list[str]:
    if tables.disturbed not in rows:
        return []
    # Oversubscribed runs have a note of their own.
    rows = rows[rows[tables.disturbed].eq(True) & rows["oversubscribed"].eq(False)]
    if not (runs := list(dict.fromkeys(rows["run"]))):
        return []
    more = f" and {len(runs) - _MOST_NAMED:,} more" * (len(runs) > _MOST_NAMED)
    fact = f"Disturbed: the ranks of {', '.join(runs[:_MOST_NAMED])}{more} did not get their cores."
    if tables.record["timed"]:
        advice = "delete its folder in runs/ and run the campaign again on a quiet machine"
        return [f"{fact} Their times are left out. To time a run again, {advice}."]
    return [f"{fact} Their times are too long, and are kept; 'timed: true' would leave them out."]
