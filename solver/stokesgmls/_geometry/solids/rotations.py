"""Quaternions (w, x, y, z), a row for each body."""

import numpy as np
from scipy.spatial.transform import Rotation

from stokesgmls._compiled import Floats


def matrices(quaternions: Floats) -> Floats:
    """Their columns are the bodies' own axes."""
    if not len(quaternions):
        return np.empty((0, 3, 3))
    return np.asarray(Rotation.from_quat(np.array(quaternions), scalar_first=True).as_matrix())


def crossing(arms: Floats) -> Floats:
    """The matrices whose products with any vector are `np.cross(arms, vector)`."""
    return np.cross(np.eye(3), arms[..., None, :])
