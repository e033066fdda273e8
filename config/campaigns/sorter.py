"""The measure of the campaign `sorter`."""

import numpy as np


def slip(trajectory, row):
    """How far the particle has fallen behind its line of posts, at the last row that it passed."""
    x, y = trajectory["center"].isel(body=0).values.T
    rows = np.floor(y.max())
    if rows < 1:
        raise ValueError("the particle has passed no row; raise time.end")
    return x[0] + rows * row["row_shift"] - np.interp(rows, np.maximum.accumulate(y), x)
