"""The known answers of the campaign `verification`, and an example of a measure."""

import math

import numpy as np
from scipy.interpolate import RBFInterpolator


def translating_drag(k):
    return 4 * math.pi / (math.log(1 / k) - (1 - k**2) / (1 + k**2))


def faxen_drag(k):
    series = -0.9157 + 1.7244 * k**2 - 1.7302 * k**4 + 2.4056 * k**6 - 4.5913 * k**8
    return 4 * math.pi / (math.log(1 / k) + series)


# For each body in turn. Faxén's series and the drag of 132.36 hold to about 1e-4. The last three
# problems were solved by finite elements, and those with circles by a series too.
ANSWERS = {
    "couette": {"torque": [-4 * math.pi * 0.5**2 / (1 - 0.5**2)]},
    "translating_cylinder": {"force": [[-translating_drag(0.5), 0]]},
    "journal_bearing": {"force": [[6.91683212, 0]], "torque": [-5.00597997]},
    "faxen": {"force": [[-faxen_drag(0.2), 0]]},
    "poiseuille_cylinder": {"force": [[132.36, 0]]},
    "swimmer": {"velocity": [[0.5 * (1 - 0.1**2) / (1 + 0.1**2), 0]]},
    "four_discs": {
        "velocity": [
            [0.541597, -0.369649],
            [0.302857, -0.415308],
            [0.582061, -0.131605],
            [0.324895, -0.148490],
        ],
        "angular_velocity": [0.452113, 1.570420, 1.475376, 1.102303],
    },
    "square_and_ellipse": {
        "velocity": [[0.474410, -0.297977], [-0.431922, 0.248064]],
        "angular_velocity": [1.243003, 0.954501],
    },
    "pair": {
        "velocity": [[0.00085824, 0.01388998], [-0.00018750, -0.01491056]],
        "angular_velocity": [-0.0557781, -0.0425999],
    },
}
CAVITY_STREAM_FUNCTION = 0.117902311


def error(fields, summary, row):
    if row["problem"] == "cavity":
        return abs(abs(stream_function_at_centre(fields)) / CAVITY_STREAM_FUNCTION - 1)
    errors = []
    for quantity, answers in ANSWERS[row["problem"]].items():
        known = np.reshape(answers, (len(answers), -1))
        found = np.reshape([body[quantity] for body in summary["bodies"]], known.shape)
        sizes, misses = (np.linalg.norm(values, axis=1) for values in (known, found - known))
        errors.append(misses.max() / sizes.max())
    return max(errors)


def stream_function_at_centre(fields):
    """The flux between the cavity's floor and its centre, from the nodes near that line."""
    x, y = fields["position"].isel(axis=0), fields["position"].isel(axis=1)
    near = fields.isel(node=((abs(x) < 0.75) & (y < 0.6)).values)
    horizontal = RBFInterpolator(
        near["position"].values, near["velocity"].values[:, 0], 100, kernel="quintic", degree=4
    )
    points, weights = np.polynomial.legendre.leggauss(24)
    return weights @ horizontal(np.column_stack([0 * points, (points - 1) / 2])) / 2
