"""Values between the times at which they were saved."""

import numpy as np


def at_times(
    times: np.ndarray, values: np.ndarray, rates: np.ndarray | None, wanted: np.ndarray
) -> np.ndarray:
    """Along the last axis: by cubics that have these rates, or else by lines.

    SciPy's splines refuse the NaN of a body that has left.
    """
    after = np.searchsorted(times, wanted).clip(0, len(times) - 1)
    before = np.where(times[after] <= wanted, after, (after - 1).clip(0))
    step = times[after] - times[before]
    s = (wanted - times[before]) / np.where(step > 0, step, np.inf)
    start, rise = values[..., before], values[..., after] - values[..., before]
    if rates is None:
        return start + s * rise
    bend = (1 - s) * rates[..., before] - s * rates[..., after]
    return start + s * s * (3 - 2 * s) * rise + s * (1 - s) * step * bend
