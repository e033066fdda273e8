"""Known answers in three dimensions, for a unit viscosity. The series are quoted."""

import numpy as np
from scipy.linalg import solve_banded
from scipy.spatial.transform import Rotation


def towards(inner, outer=0.0, slips=False):
    """The drag on a unit sphere at a unit speed along the line of centres, by Stimson and Jeffery's
    series. The two surfaces have these bispherical coordinates; 0 is a plane."""
    n = np.arange(1, 40 / (inner - outer) + 2)
    rates = np.column_stack([n - 0.5, n + 1.5, 0.5 - n, -1.5 - n])
    own, other = (np.exp(rates * (at - np.repeat([inner, outer], 2))) for at in (inner, outer))
    given = np.exp(-rates[:, :2] * inner) * (n * (n + 1))[:, None] / (2 * rates[:, :2]) * [1, -1]
    rows = np.stack([own, own * rates, other, other * rates ** (1 + slips)], axis=1)
    known = np.column_stack([given.sum(1), -(given * rates[:, :2]).sum(1), 0 * n, 0 * n])
    found = np.linalg.solve(rows, known[..., None])[:, :2, 0]
    return 4 * np.pi * np.sinh(inner) * abs((found * np.exp(-rates[:, :2] * inner)).sum())


def along(gap):
    """The drag on a unit sphere that slides along a plane at a unit speed, by
    O'Neill's series (Mathematika 11, 1964)."""
    alpha = np.arccosh(1 + gap)
    n = np.arange(1.0, int(40 / alpha) + 3)

    def k(n):
        return (n + 0.5) / np.tanh((n + 0.5) * alpha) - 1 / np.tanh(alpha)

    lower, upper = (
        (2 * n - 1) * k(n - 1) - (2 * n - 3) * k(n),
        (2 * n + 5) * k(n) - (2 * n + 3) * k(n + 1),
    )
    bands = [
        np.roll(upper * (n + 2) / (2 * n + 3), 1),
        -lower * n / (2 * n + 1) - upper * (n + 1) / (2 * n + 1),
        np.roll(lower * (n - 1) / (2 * n - 1), -1),
    ]
    given = (
        2 / np.tanh((n + 0.5) * alpha)
        - 1 / np.tanh((n - 0.5) * alpha)
        - 1 / np.tanh((n + 1.5) * alpha)
    )
    a = np.concatenate([[0, 0], solve_banded((1, 1), bands, np.sqrt(2) * given), [0]])
    n, before, own, after = np.append(0, n), a[:-2], a[1:-1], a[2:]
    spread = (n - 1) * n * before / (2 * n - 1) - (n + 1) * (n + 2) * after / (2 * n + 3)
    e = 2**1.5 * np.exp(-(n + 0.5) * alpha) / np.sinh((n + 0.5) * alpha) + k(n) * spread
    c = -2 * k(n) * ((n - 1) * before / (2 * n - 1) - own + (n + 2) * after / (2 * n + 3))
    return np.sqrt(2) * np.pi * np.sinh(alpha) * (e + n * (n + 1) * c).sum()


def in_tube(k):
    """Bohlin's series."""
    terms = [1, -2.10444, 0, 2.08877, 0, -0.94813, -1.372, 0, 3.87, 0, -4.19]
    return 6 * np.pi / np.polynomial.polynomial.polyval(k, terms)


def in_array(phi):
    """Sangani and Acrivos's series; at 0.216, Zick and Homsy's value."""
    series = 1 - 1.7601 * phi ** (1 / 3) + phi - 1.5593 * phi**2
    series += 3.9799 * phi ** (8 / 3) - 3.0734 * phi ** (10 / 3)
    return 6 * np.pi * (1 / series if phi < 0.05 else 7.442)


def jeffery(orientation, aspect):
    """The angular velocity of a spheroid in the shear u = y."""
    axis = Rotation.from_quat(orientation, scalar_first=True).apply([1, 0, 0])
    strained = np.array([axis[1], axis[0], 0]) / 2
    return [0, 0, -0.5] + (aspect**2 - 1) / (aspect**2 + 1) * np.cross(axis, strained)


def error(summary, row):
    """Relative, of the first body's force or motion."""
    body, gap, size = summary["bodies"][0], row["gap"], summary["case"]["domain"].get("size")
    name, true = {
        "towards_a_wall": lambda: ("force", [0, towards(np.arccosh(1 + gap)), 0]),
        "along_a_wall": lambda: ("force", [-along(gap), 0, 0]),
        "two_spheres": lambda: ("force", [0, towards(np.arccosh(1 + gap / 2), slips=True), 0]),
        "tube": lambda: ("force", [-in_tube(0.2), 0, 0]),
        "dilute_array": lambda: ("force", [in_array(4 * np.pi / 3 / size[0] ** 3), 0, 0]),
        "dense_array": lambda: ("force", [in_array(0.216), 0, 0]),
        "squirmer": lambda: ("velocity", [2 / 3, 0, 0]),
        "spheroid": lambda: ("angular_velocity", jeffery(body["orientation"], 2)),
    }[row["problem"]]()
    return np.linalg.norm(np.subtract(body[name], true)) / np.linalg.norm(true)
