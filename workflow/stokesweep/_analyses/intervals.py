"""The intervals that single rows have: of a time average, of a search, or of a formula of one."""

import pandas as pd

from stokesgmls._face.inputs import Formula
from stokesweep._tables.columns import SEEK, part_column
from stokesweep._tables.tables import Tables

_ENDS = ["low", "high"]


def interval_of(tables: Tables, table: str, rows: pd.DataFrame, column: str) -> pd.DataFrame | None:
    """The `low` and `high` of each row, if the column has them."""
    if names := _columns_of_ends(tables, table, column):
        return rows[names].set_axis(_ENDS, axis=1).astype(float)
    for own in tables.record["columns"]:
        if own["name"] == column:
            inputs = {name: interval_of(tables, table, rows, name) for name in own["inputs"]}
            uncertain = {name: ends for name, ends in inputs.items() if ends is not None}
            if len(uncertain) == 1:  # it is not known how two would be correlated
                [(name, ends)] = uncertain.items()
                formula, values = Formula(own["formula"], inputs), dict(rows[list(inputs)])
                found = {end: formula.unchecked(**values | {name: ends[end]}) for end in _ENDS}
                both = pd.DataFrame(found, index=rows.index)
                return pd.DataFrame(
                    {"low": both.min(axis=1, skipna=False), "high": both.max(axis=1, skipna=False)}
                )
    return None


def _columns_of_ends(tables: Tables, table: str, column: str) -> list[str]:
    if tables.seek and table == SEEK and column == tables.seek["key"]:
        return [tables.seek["columns"][end] for end in _ENDS]
    for measure in tables.record["measures"].values():
        columns = measure["columns"] if measure.get("kind") == "time_average" else {}
        for part, name in columns.items():
            if name == column and part_column(part, "low") in columns:
                return [columns[part_column(part, end)] for end in _ENDS]
    return []
