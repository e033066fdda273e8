"""The mean-square displacement, over particles and over starting times."""

import numpy as np
import xarray as xr

from stokesgmls._face import InvalidInput
from stokesweep._interpolation import at_times
from stokesweep._measures.catalogue import EACH
from stokesweep._measures.history import RATES, History

_MOST_LAGS = 200
_VALUES_IN_A_CHUNK = 2**20


def msd(history: History) -> xr.Dataset:
    """Up to half of the window. In shear, what the mean flow carries along x is taken out."""
    times, member, trajectory = _even_times(history), history.member, history.trajectory
    longest = max((len(times) - 1) // 2, 1)
    lags = np.arange(1, longest + 1)
    if longest > _MOST_LAGS:
        lags = np.unique(np.geomspace(1, longest, _MOST_LAGS).round().astype(int))
    is_carried = "strain" in trajectory and not history.measure.get("affine")
    strain = trajectory["strain"].to_numpy() if is_carried else None

    def sums(places: np.ndarray, rates: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """From members, axes and times: their sums of squares and their counts, along lags."""
        even = at_times(history.times, places, rates, times)
        if strain is not None:
            even[:, 0] -= _carried(history.times, places[:, 1], strain, times)
        totals, counts = (np.empty((*even.shape[:2], len(lags))) for _ in range(2))
        for k, lag in enumerate(lags):
            squares = (even[..., lag:] - even[..., :-lag]) ** 2
            totals[..., k], counts[..., k] = np.nansum(squares, -1), np.isfinite(squares).sum(-1)
        return totals, counts

    chunks = {"time": -1, "axis": -1, member: max(_VALUES_IN_A_CHUNK // len(history.times), 1)}
    names = filter(None, [history.variable, RATES.get(history.variable)])
    arrays = [trajectory[name].chunk(chunks) for name in names]
    totals, counts = xr.apply_ufunc(
        sums,
        *arrays,
        input_core_dims=[["axis", "time"]] * len(arrays),
        output_core_dims=[["axis", "lag"]] * 2,
        dask="parallelized",
        output_dtypes=[float, float],
        dask_gufunc_kwargs={"output_sizes": {"lag": len(lags)}},
    )
    if history.measure.get(member) != [EACH]:
        totals, counts = totals.sum(member), counts.sum(member)
    step = (times[-1] - times[0]) / (len(times) - 1)
    means = (totals / counts.where(counts > 0)).assign_coords(lag=lags * step)
    along = {
        axis: means.isel(axis=k, drop=True) for k, axis in enumerate("xyz"[: means.sizes["axis"]])
    }
    if "axis" in history.measure:
        return xr.Dataset({"": along[history.measure["axis"]]})
    return xr.Dataset({"": means.sum("axis", skipna=False)} | along)


def _even_times(history: History) -> np.ndarray:
    """The saved ones, if they are even but for the last. Else runs are likely to share these."""
    saved = history.times[history.is_inside]
    if len(saved) < 2:
        raise InvalidInput("fewer than two times were saved in its window; lower time.save_every")
    for times in (saved, saved[:-1]):
        if len(times) > 2 and np.allclose(np.diff(times), times[1] - times[0], rtol=1e-6, atol=0):
            return times
    return np.linspace(history.start, history.end, 2 ** int(np.log2(len(saved) - 1)) + 1)


def _carried(
    times: np.ndarray, heights: np.ndarray, strain: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """The integral of the height over the strain, up to each wanted time."""
    both = np.union1d(times, wanted)
    heights, strain = (at_times(times, own, None, both) for own in (heights, strain))
    steps = (heights[:, 1:] + heights[:, :-1]) / 2 * np.diff(strain)
    return np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))[:, np.searchsorted(both, wanted)]
