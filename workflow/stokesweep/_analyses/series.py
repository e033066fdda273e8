"""A table's finished rows, split into curves, with the mean and interval of each point."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stokesweep._analyses.intervals import interval_of
from stokesweep._analyses.labels import curve_name, value_text
from stokesweep._analyses.result import NothingToShow, Options
from stokesweep._fits import student
from stokesweep._tables.columns import SEEK, sources_in
from stokesweep._tables.tables import Tables


@dataclass(frozen=True)
class Curve:
    group: dict[str, Any]  # the values that its rows share
    index: int  # of the group; it chooses the colour
    column: str
    rows: pd.DataFrame  # `x` and `y` of every repeat, and the `point` to which it belongs
    points: pd.DataFrame  # `x`, `y`, `count`, and how far the interval reaches `below` and `above`
    is_along_a_run: bool = False  # its points are those of a measure's array

    @property
    def name(self) -> str:
        return curve_name(self.group)

    def identity(self) -> dict[str, Any]:
        return {"curve": ", ".join(map(value_text, self.group.values())), "where": self.group}

    def last(self, count: int | None) -> pd.DataFrame:
        """The rows of the points of largest x."""
        return self.rows[self.rows["point"].isin(self.points.index[-count if count else 0 :])]


def finished_rows(tables: Tables, options: Options) -> pd.DataFrame:
    rows = matching_rows(tables, options)
    rows = rows[rows["status"].isin(("done", "found"))]
    if rows.empty:
        whose = "a search that found its value" if options["table"] == SEEK else "a finished run"
        raise NothingToShow(f"{options['table']}.csv has no such row of {whose}")
    return rows


def matching_rows(tables: Tables, options: Options) -> pd.DataFrame:
    rows = tables[options["table"]]
    for column, wanted in options.get("where", {}).items():
        rows = rows[rows[column].map(value_text).isin([value_text(value) for value in wanted])]
    return rows


def curves_of(tables: Tables, options: Options, columns: Sequence[str]) -> list[Curve]:
    rows, x, table = finished_rows(tables, options), options["x"], options["table"]
    by = options["by"] if "by" in options else _other_keys(tables, table, rows, x)
    # A measured x differs a little between repeats, so there the swept keys tell points apart.
    swept = [key for keys in tables.axes_of(table).values() for key in keys]
    is_array = table in tables.arrays
    is_given = x in _given_columns(tables, table)
    is_given |= "by" in options and tables.record["repeats"] == 1 and not is_array
    identity = [x] if is_given else [*swept, *tables.inner(table)]
    # A path is drawn in the order of time, and not in that of its x.
    is_sorted = is_given or not is_array
    curves = []
    for index, (group, own) in enumerate(groups(rows, by)):
        for column in columns:
            usable = own.dropna(subset=[x, column])
            if not usable.empty:
                point = usable.groupby(identity or [x], dropna=False, sort=False).ngroup()
                pairs = pd.DataFrame({"x": usable[x], "y": usable[column], "point": point})
                points = _means(pairs, column, interval_of(tables, table, usable, column))
                if is_sorted and pd.api.types.is_numeric_dtype(points["x"]):
                    points = points.sort_values("x", kind="stable")
                curves.append(Curve(group, index, column, pairs, points, is_array))
    if not curves:
        raise NothingToShow(f"no finished run has both {x} and {' or '.join(columns)}")
    return curves


def groups(rows: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    if not by:
        yield {}, rows
        return
    for values, own in rows.groupby(list(by), dropna=False, sort=False):
        yield {key: plain(value) for key, value in zip(by, values, strict=True)}, own


def plain(value: Any) -> Any:
    """As JSON can hold it."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _means(pairs: pd.DataFrame, column: str, ends: pd.DataFrame | None) -> pd.DataFrame:
    """A point with no repeats has the interval of its one row, if that has `ends`."""
    if not pd.api.types.is_numeric_dtype(pairs["y"]):
        raise NothingToShow(f"{column} does not hold numbers")
    is_numeric = pd.api.types.is_numeric_dtype(pairs["x"])
    points = pairs.groupby("point", sort=False).agg(
        x=("x", "mean" if is_numeric else "first"),
        y=("y", "mean"),
        count=("y", "size"),
        below=("y", "sem"),
    )
    points["below"] *= student((points["count"] - 1).clip(lower=1))
    points["above"] = points["below"]
    if ends is not None:
        low, high = ends.groupby(pairs["point"], sort=False).first().T.to_numpy()
        own = pd.DataFrame({"below": points["y"] - low, "above": high - points["y"]})
        points.update(own[points["count"] == 1].clip(lower=0).replace(np.inf, np.nan))
    return points


def _other_keys(tables: Tables, table: str, rows: pd.DataFrame, x: str) -> list[str]:
    """The swept keys, but for those along which a curve runs."""
    inner = tables.inner(table)
    axes = tables.axes_of(table) | {name: [name] for name in inner}
    axes = {name: keys for name, keys in axes.items() if len(rows[keys].drop_duplicates()) > 1}
    sources = sources_of(tables, x)
    along = [name for name, keys in axes.items() if sources & set(keys)]
    if table in tables.arrays and not sources & _given_columns(tables, table):
        along = inner[:1]
    elif table == SEEK:
        along = along or list(axes)[:1]
    elif axes and not sources & _given_columns(tables, table):
        along = ["level" if "level" in axes else max(axes, key=lambda n: _effect(rows, axes[n], x))]
    by = [key for name, keys in axes.items() if name not in along for key in keys]
    if table in tables.arrays and inner[0] in along and _repeats_differ(rows, by, inner[0]):
        by.append("repeat")
    return by


def _repeats_differ(rows: pd.DataFrame, by: list[str], coordinate: str) -> bool:
    """Repeats that saved other times have no mean at any."""
    for _, own in groups(rows, by):
        if own[coordinate].nunique() > own.groupby("repeat")[coordinate].nunique().max():
            return True
    return False


def _given_columns(tables: Tables, table: str) -> set[str]:
    swept = (key for keys in tables.axes.values() for key in keys)
    return {*swept, *tables.record["derived"], "ranks", "repeat", *tables.inner(table)}


def sources_of(tables: Tables, column: str) -> set[str]:
    return sources_in(tables.record, column)


def _effect(rows: pd.DataFrame, keys: list[str], x: str) -> float:
    if not pd.api.types.is_numeric_dtype(rows[x]):
        return 0.0
    return float(np.nan_to_num(rows.groupby(keys, dropna=False)[x].mean().std()))
