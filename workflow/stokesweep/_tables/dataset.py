"""A campaign as one labelled array."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from stokesweep._tables.columns import MEASURED, of_every_row
from stokesweep._tables.tables import Tables

_INNER_DIMENSIONS = {"levels": "level", "bodies": "body"}


def campaign_dataset(folder: Path) -> xr.Dataset:
    tables = Tables(folder)
    runs, record = tables["runs"], tables.record
    axes = tables.axes | {"repeat": ["repeat"]}
    entries = {name: _ordered(runs[keys].drop_duplicates()) for name, keys in axes.items()}
    dataset = xr.Dataset(
        coords={key: (name, own[key].to_numpy()) for name, own in entries.items() for key in own},
        attrs={key: record[key] for key in ("format", "name", "scale", "description", "solver")},
    )
    labels = {*record["points"][0]["labels"], *of_every_row(tables.disturbed)}
    for table in MEASURED:
        frame, inner = tables[table], _INNER_DIMENSIONS.get(table)
        if inner and frame.empty:
            continue
        # A merge, unlike a look-up, matches empty cells too.
        positions = {
            name: frame[axes[name]].merge(own.reset_index(names="#"), how="left")["#"].to_numpy()
            for name, own in entries.items()
        }
        if inner:
            positions[inner] = frame[inner].to_numpy()
            dataset.coords[inner] = np.arange(frame[inner].max() + 1)
        shape = [dataset.sizes[name] for name in positions]
        for column in frame:
            if column not in dataset.coords and not (inner and column in labels):
                name = f"{inner}_{column}" if inner else column
                is_text = column in ("cause", "run", tables.solver)  # even if all are empty
                values = frame[column].astype(object) if is_text else frame[column]
                dataset[name] = (list(positions), _spread(values, positions, shape))
    for name, keys in axes.items():
        for key in set(keys) - {name}:
            dataset = dataset.set_xindex(key)
    return dataset if dataset.sizes["repeat"] > 1 else dataset.isel(repeat=0)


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
    grid[tuple(positions.values())] = column.to_numpy()
    return grid
