"""Regular arrays of discs, in which a bad arrangement of nodes comes back at every disc."""

import math

import pytest

from solving import solve

pytestmark = pytest.mark.usefixtures("polynomials")


@pytest.mark.parametrize(
    ("count", "area_fraction", "motion"),
    [(5, 0.4, "fixed"), (5, 0.45, "fixed"), (5, 0.7, "fixed"), (4, 0.6, "free")],
)
def test_an_array_in_line_with_the_lattice_takes_few_iterations(count, area_fraction, motion):
    """In these, some gaps are lined with only two or three rows of fine cells."""
    discs = {
        "grid": {"counts": [count, count], "pitch": 1},
        "shape": "circle",
        "radius": math.sqrt(area_fraction / math.pi),
        "motion": motion,
    }
    velocity = [1, 0] if motion == "fixed" else ["y", 0]
    box = {"shape": "rectangle", "size": [count, count], "velocity": velocity}
    assert solve({"domain": box, "bodies": [discs]}, 0.03).levels.iterations.max() <= 15
