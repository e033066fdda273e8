"""A campaign as one labelled array."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from stokesweep._tables.columns import MEASURED, SEEK, giving_way, of_every_row
from stokesweep._tables.tables import Tables


def campaign_dataset(folder: Path) -> xr.Dataset:
    tables = Tables(folder)
    runs, record = tables["runs"], tables.record
    axes = tables.axes | {"repeat": ["repeat"]}
    entries = {name: _ordered(runs[keys].drop_duplicates()) for name, keys in axes.items()}
    dataset = xr.Dataset(
        coords={key: (name, own[key].to_numpy()) for name, own in entries.items() for key in own},
        attrs={key: record[key] for key in ("format", "name", "scale", "description", "solver")},
    )
    filled = [table for table in (*MEASURED, *tables.arrays) if not tables[table].empty]
    # Tables that are along the same coordinate share its dimension.
    for name in dict.fromkeys(column for table in filled for column in tables.inner(table)):
        columns = [tables[table][name] for table in filled if name in tables.inner(table)]
        entries[name] = _ordered(pd.concat(columns).drop_duplicates().to_frame(name))
        dataset.coords[name] = entries[name][name].to_numpy()
    for table in dict.fromkeys(("runs", *filled, *[SEEK] * bool(tables.seek))):
        frame = tables[table]
        along = tables.axes_of(SEEK) if table == SEEK else axes
        along = along | {column: [column] for column in tables.inner(table)}
        positions = {name: _positions(frame[own], entries[name]) for name, own in along.items()}
        shape = [dataset.sizes[name] for name in positions]
        for column, name in _variables(tables, table, dataset).items():
            is_text = column in ("cause", "run", tables.solver)  # even if all are empty
            values = frame[column].astype(object) if is_text else frame[column]
            dataset[name] = (list(positions), _spread(values, positions, shape))
    for name, keys in axes.items():
        for key in set(keys) - {name}:
            dataset = dataset.set_xindex(key)
    return dataset if dataset.sizes["repeat"] > 1 else dataset.isel(repeat=0)


def _variables(tables: Tables, table: str, dataset: xr.Dataset) -> dict[str, str]:
    """The name of each column that the dataset is to gain."""
    columns, known = list(tables[table]), set(map(str, dataset.variables))
    if table == SEEK:
        keys = {key for own in tables.axes_of(SEEK).values() for key in own}
        return {own: giving_way(f"{SEEK}_{own}", known, SEEK) for own in columns if own not in keys}
    if table == "runs":
        return {own: own for own in columns if own not in dataset.coords}
    if table in tables.arrays:
        return {own: own for own in columns if own not in known}
    [inner] = tables.inner(table)
    shared = {*tables.record["points"][0]["labels"], *of_every_row(tables.disturbed), inner}
    return {own: f"{inner}_{own}" for own in columns if own not in shared}


def _positions(keys: pd.DataFrame, entries: pd.DataFrame) -> np.ndarray:
    """A merge, unlike a look-up, matches empty cells too."""
    return keys.merge(entries.reset_index(names="#"), how="left")["#"].to_numpy()


def _ordered(entries: pd.DataFrame) -> pd.DataFrame:
    """Single numbers ascend, so that slices work. All else keeps the order of the file."""
    if entries.shape[1] == 1 and pd.api.types.is_numeric_dtype(entries.iloc[:, 0]):
        entries = entries.sort_values(entries.columns[0])
    return entries.reset_index(drop=True)


def _spread(column: pd.Series, positions: dict[str, np.ndarray], shape: list[int]) -> np.ndarray:
    """Points that were excluded or skipped hold NaN, false or an empty text."""
    if pd.api.types.is_bool_dtype(column):
        grid = np.zeros(shape, dtype=bool)
    elif pd.api.types.is_numeric_dtype(column):
        grid = np.full(shape, np.nan)
    else:
        grid, column = np.full(shape, "", dtype=object), column.astype(object).fillna("")
    grid[tuple(positions.values())] = column.to_numpy() if positions else column.iloc[0]
    return grid
