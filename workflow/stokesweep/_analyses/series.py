"""A table's finished rows, split into curves, with the mean and interval of each point."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stokesweep._analyses.labels import curve_name, value_text
from stokesweep._analyses.result import NothingToShow, Options
from stokesweep._fits import student
from stokesweep._tables.tables import Tables


@dataclass(frozen=True)
class Curve:
    group: dict[str, Any]  # the values that its rows share
    index: int  # of the group; it chooses the colour
    column: str
    rows: pd.DataFrame  # `x` and `y` of every repeat, and the `point` to which it belongs
    points: pd.DataFrame  # `x`, `y`, `count` and `half_width`, in the order of x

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
    rows = rows[rows["status"] == "done"]
    if rows.empty:
        raise NothingToShow(f"{options['table']}.csv has no such row of a finished run")
    return rows


def matching_rows(tables: Tables, options: Options) -> pd.DataFrame:
    rows = tables[options["table"]]
    for column, wanted in options.get("where", {}).items():
        rows = rows[rows[column].map(value_text).isin([value_text(value) for value in wanted])]
    return rows


def curves_of(tables: Tables, options: Options, columns: Sequence[str]) -> list[Curve]:
    rows, x = finished_rows(tables, options), options["x"]
    by = options["by"] if "by" in options else _other_keys(tables, options["table"], rows, x)
    # A measured x differs a little between repeats, so there the swept keys tell points apart.
    swept = [key for keys in tables.axes.values() for key in keys]
    is_given = x in _given_columns(tables) or ("by" in options and tables.record["repeats"] == 1)
    identity = [x] if is_given else [key for key in (*swept, "level", "body") if key in rows]
    curves = []
    for index, (group, own) in enumerate(groups(rows, by)):
        for column in columns:
            usable = own.dropna(subset=[x, column])
            if not usable.empty:
                point = usable.groupby(identity or [x], dropna=False, sort=False).ngroup()
                pairs = pd.DataFrame({"x": usable[x], "y": usable[column], "point": point})
                curves.append(Curve(group, index, column, pairs, _means(pairs, column)))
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


def _means(pairs: pd.DataFrame, column: str) -> pd.DataFrame:
    if not pd.api.types.is_numeric_dtype(pairs["y"]):
        raise NothingToShow(f"{column} does not hold numbers")
    is_numeric = pd.api.types.is_numeric_dtype(pairs["x"])
    points = pairs.groupby("point", sort=False).agg(
        x=("x", "mean" if is_numeric else "first"),
        y=("y", "mean"),
        count=("y", "size"),
        half_width=("y", "sem"),
    )
    points["half_width"] *= student((points["count"] - 1).clip(lower=1))
    return points.sort_values("x", kind="stable") if is_numeric else points


def _other_keys(tables: Tables, table: str, rows: pd.DataFrame, x: str) -> list[str]:
    """The swept keys, but for those along which a curve runs."""
    axes = {n: keys for n, keys in tables.axes.items() if len(rows[keys].drop_duplicates()) > 1}
    inner = {"levels": "level", "bodies": "body"}.get(table)
    if inner and rows[inner].nunique() > 1:
        axes[inner] = [inner]
    sources = sources_of(tables, x)
    along = [name for name, keys in axes.items() if sources & set(keys)]
    if axes and not sources & _given_columns(tables):
        along = ["level" if "level" in axes else max(axes, key=lambda n: _effect(rows, axes[n], x))]
    return [key for name, keys in axes.items() if name not in along for key in keys]


def _given_columns(tables: Tables) -> set[str]:
    swept = (key for keys in tables.axes.values() for key in keys)
    return {*swept, *tables.record["derived"], "ranks", "repeat", "level", "body"}


def sources_of(tables: Tables, column: str) -> set[str]:
    formulas = {own["name"]: own["inputs"] for own in tables.record["columns"]}
    inputs = (tables.record["derived"] | formulas).get(column, [])
    return {column}.union(*(sources_of(tables, name) for name in inputs))


def _effect(rows: pd.DataFrame, keys: list[str], x: str) -> float:
    if not pd.api.types.is_numeric_dtype(rows[x]):
        return 0.0
    return float(np.nan_to_num(rows.groupby(keys, dropna=False)[x].mean().std()))
