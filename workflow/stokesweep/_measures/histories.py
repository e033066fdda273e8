"""A variable along time, and its change over a span of time."""

import numpy as np
import xarray as xr

from stokesweep._interpolation import at_times
from stokesweep._measures.history import RATES, History


def series(history: History) -> xr.Dataset:
    return history.mean(history.values().isel(time=history.is_inside)).to_dataset("part")


def change(history: History) -> xr.Dataset:
    """Of the members that are there at both ends."""
    count, ends = len(history.times), np.array([history.start, history.end])
    rows = np.unique([0, 1, count - 2, count - 1])

    def difference(values: np.ndarray, rates: np.ndarray | None = None) -> np.ndarray:
        return np.diff(at_times(history.times[rows], values, rates, ends))[..., 0]

    names = filter(None, [history.variable, RATES.get(history.variable)])
    arrays = [history.values(name).isel(time=rows).chunk(time=-1) for name in names]
    changes = xr.apply_ufunc(
        difference,
        *arrays,
        input_core_dims=[["time"]] * len(arrays),
        dask="parallelized",
        output_dtypes=[float],
    )
    return history.mean(changes).to_dataset("part")
