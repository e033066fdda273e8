"""Cases in three dimensions, and their known answers."""

import runpy
from types import SimpleNamespace

import numpy as np

from solving import CASES

known = SimpleNamespace(**runpy.run_path(CASES.parent / "campaigns/verification_3d.py"))
CUBE = {"shape": "box", "size": [2, 2, 2]}
BALL = {"shape": "sphere", "radius": 1}


def sphere(radius, center=(0, 0, 0), **keys):
    return {"shape": "sphere", "radius": radius, "center": list(center), **keys}


def case(domain, *bodies, **keys):
    return {"domain": domain, "bodies": list(bodies), **keys}


def cell(*bodies, periodic="xyz", size=(2, 2, 2), **keys):
    return case({"shape": "box", "size": list(size), "periodic": periodic, **keys}, *bodies)


def concentric(a, b=1.0):
    """The drag and the torque for unit motions."""
    k = a / b
    wall = (1 - k**5) / (1 - 9 * k / 4 + 5 * k**3 / 2 - 9 * k**5 / 4 + k**6)
    return 6 * np.pi * a * wall, 8 * np.pi * a**3 / (1 - k**3)


def eccentric(a, gap):
    """How far a sphere is from the middle of a unit one at this gap, in its radii; and its drag."""
    offset = 1 - a - gap * a
    focus = np.sqrt(((1 + offset**2 - a**2) / (2 * offset)) ** 2 - 1)
    return offset, a * known.towards(np.arcsinh(focus / a), np.arcsinh(focus))
