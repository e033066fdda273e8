"""Means over time, with 95% intervals that allow for correlation."""

import numpy as np
import xarray as xr
from scipy import fft

from stokesweep._fits import student
from stokesweep._measures.history import RATES, History

_INTEGRALS = {rate: place for place, rate in RATES.items()}
_LEAST_SAMPLES, _MOST_SAMPLES = 8, 2**16
_SAMPLES_PER_WAVE = 8  # independent ones; the spectrum is then flat to a few per cent


def time_average(history: History) -> xr.Dataset:
    values = history.values()
    opening, closing = values.shift(time=1), values
    means = (opening + closing) / 2
    if (
        _INTEGRALS.get(history.variable) in history.trajectory
    ):  # exact, however seldom the run was saved
        places = history.values(_INTEGRALS[history.variable])
        steps = xr.DataArray(np.diff(history.times, prepend=np.nan), dims="time")
        means = (places - places.shift(time=1)) / steps
    spans = [
        history.mean(own.where(means.notnull())).isel(time=slice(1, None)).chunk(time=-1)
        for own in (means, opening, closing)
    ]
    mean, half = xr.apply_ufunc(
        lambda *own: _over_window(history.times, history.start, history.end, *own),
        *spans,
        input_core_dims=[["time"]] * 3,
        output_core_dims=[[], []],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[float, float],
    )
    ends = {"": mean, "low": mean - half, "high": mean + half}
    return xr.Dataset(
        {
            "_".join(filter(None, [part, end])): own.sel(part=part, drop=True)
            for part in mean["part"].to_numpy().tolist()
            for end, own in ends.items()
        }
    )


def _over_window(
    times: np.ndarray,
    start: float,
    end: float,
    means: np.ndarray,
    opening: np.ndarray,
    closing: np.ndarray,
) -> tuple[float, float]:
    """From each span between saved times: its mean, and its first and last values."""
    steps = np.diff(times)
    s = ((np.array([[start], [end]]) - times[:-1]) / steps).clip(0, 1)
    # The window may cut a span, in which the values follow the parabola that has those three.
    so_far = means * s * s * (3 - 2 * s) + s * (1 - s) * ((1 - s) * opening - s * closing)
    durations, integrals = (s[1] - s[0]) * steps, (so_far[1] - so_far[0]) * steps
    is_known = np.isfinite(integrals) & (durations > 0)
    if not is_known.any():
        return np.nan, np.nan
    elapsed, total = (np.cumsum([0, *own[is_known]]) for own in (durations, integrals))
    even = np.linspace(0, elapsed[-1], min(len(elapsed), _MOST_SAMPLES))
    samples = np.diff(np.interp(even, elapsed, total)) / even[1]
    return total[-1] / elapsed[-1], half_width(samples)


def half_width(samples: np.ndarray) -> float:
    """Of the 95% interval of the mean of evenly spaced, correlated samples.

    The series' slowest cosine waves have the variance of its mean and are independent of it, so
    they give Student's interval. Only those that are slower than the correlation are taken.
    """
    if (count := len(samples)) < _LEAST_SAMPLES:
        return np.nan
    deviations = samples - samples.mean()
    if not deviations.any():
        return 0.0
    independent = count / _correlation_time(deviations)
    waves = int(max(min(independent / _SAMPLES_PER_WAVE, 0.4 * count ** (2 / 3)), 2))
    amplitudes = fft.dct(deviations, norm="ortho")[1 : waves + 1]
    return float(student(waves) * np.sqrt(np.mean(amplitudes**2) / count))


def _correlation_time(deviations: np.ndarray) -> float:
    """In samples: the sum of the autocorrelation on both sides, as far as it is positive."""
    count = len(deviations)
    covariance = fft.irfft(np.abs(fft.rfft(deviations, 2 * count)) ** 2)[:count]
    return float(2 * covariance[: np.argmax(covariance <= 0)].sum() / covariance[0] - 1)
