"""What a measure returned, as cells of runs.csv or as rows of a table of its own."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from stokesweep._campaign.values import tidy
from stokesweep._tables.columns import giving_way, part_column
from stokesweep._tables.measures import Measure


class Measured(NamedTuple):
    cells: dict[str, float | None]
    along: list[str]  # the columns of its coordinates
    rows: pd.DataFrame | None = None


def tabulated(measure: Measure, value: Any, taken: Collection[str]) -> Measured:
    """Its further columns give way to those that are `taken`."""
    if not isinstance(value, (xr.DataArray, xr.Dataset)):
        return Measured({measure.name: _number(value)}, [])
    parts = (
        value
        if isinstance(value, xr.Dataset)
        else value.reset_coords(drop=True).to_dataset(name="")
    )
    columns = measure.record.get("columns") or {
        part: giving_way(part_column(measure.name, part), taken) if part else measure.name
        for part in parts.data_vars
    }
    if not parts.sizes:
        return Measured({name: _number(parts[part]) for part, name in columns.items()}, [])
    along = measure.record.get("along") or {
        own: giving_way(str(own), {*taken, *columns.values()}, measure.name) for own in parts.sizes
    }
    frame = parts.reset_coords(drop=True).astype(float).to_dataframe(list(along))
    rows = frame.rename(columns=columns).rename_axis(list(along.values())).reset_index()
    for name in along.values():
        if pd.api.types.is_float_dtype(rows[name]):  # so that runs share their coordinates
            rows[name] = rows[name].map({x: tidy(float(f"{x:.12g}")) for x in rows[name].unique()})
    # A function's array of one value, as of the only body, has always counted as a number.
    is_number = isinstance(value, xr.DataArray) and value.shape == (1,)
    cells = {measure.name: _number(value)} if is_number else {}
    return Measured(cells, list(along.values()), rows[[*along.values(), *columns.values()]])


def _number(value: Any) -> float | None:
    return None if value is None else float(np.asarray(value).item())
