"""Chosen columns as a table of their own."""

from stokesweep._analyses.result import Options, Result
from stokesweep._analyses.series import matching_rows
from stokesweep._tables.tables import Tables


def table(tables: Tables, options: Options) -> Result:
    """Failed runs stay in it, marked by their status."""
    rows = matching_rows(tables, options)
    marks = ["status"] * bool((rows["status"] != "done").any())
    return Result(tables={"": rows[list(dict.fromkeys([*options["columns"], *marks]))]})
