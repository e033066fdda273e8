"""The measure of the campaign `sorter`."""

import numpy as np


def slip(trajectory, row):
    """How far the particle has fallen behind its line of posts, at the last row that it passed.

    One that stalls on the next post counts as it lies there.
    """
    x, y = trajectory["center"].isel(body=0).values.T
    rows = max(np.floor(y.max()), 1)
    return x[0] + rows * row["row_shift"] - np.interp(rows, np.maximum.accumulate(y), x)
