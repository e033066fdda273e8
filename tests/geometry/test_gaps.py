import math
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.path import Path
from scipy.spatial import KDTree

from stokesgmls._geometry import polygon
from stokesgmls._geometry.gaps import find_gaps, smallest_gap
from stokesgmls._geometry.polyline import points_along
from stokesgmls._geometry.shape import Shape

SQUARE = ((-1, -1), (1, -1), (1, 1), (-1, 1))
ARROW = ((-1, -1), (1, 0), (-1, 1), (-0.4, 0))


def scaled(vertices, factor):
    return tuple((factor * x, factor * y) for x, y in vertices)


def circle(x, y, radius):
    return Shape("circle", (x, y), semi_axes=(radius, radius))


def test_gaps_between_many_circles_match_the_closed_form():
    centers = np.random.default_rng(0).uniform(-1, 1, (400, 2))
    gaps = find_gaps(circle(0, 0, 1.45), [circle(x, y, 0.001) for x, y in centers], 0.1)
    apart = np.linalg.norm(centers[:, None] - centers, axis=2) - 0.002
    expected = {(i + 1, j + 1): apart[i, j] for i, j in np.argwhere(apart <= 0.1) if i < j}
    to_wall = 1.449 - np.linalg.norm(centers, axis=1)
    expected |= {(0, k + 1): to_wall[k] for k in np.flatnonzero(to_wall <= 0.1)}
    assert {(gap.first, gap.second): gap.width for gap in gaps} == pytest.approx(expected)
    assert gaps == sorted(gaps)


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-6, 0), (1, 1e5)])
def test_a_narrow_gap_between_an_ellipse_and_a_rounded_corner(unit, offset):
    wall = Shape("rectangle", (offset, 0), vertices=scaled(SQUARE, 9 * unit))
    square = Shape("rectangle", (offset, 0), math.pi / 4, (0, 0), scaled(SQUARE, unit), 0.2 * unit)
    tip = 0.8 * math.sqrt(2) + 0.2
    ellipse = Shape("ellipse", (offset + unit * (tip + 2.0001), 0), 0, (2 * unit, unit))
    gap = smallest_gap(wall, [square, ellipse])
    assert (gap.first, gap.second) == (1, 2)
    assert gap.width == pytest.approx(1e-4 * unit, rel=1e-5)
    assert gap.point == pytest.approx((offset + unit * (tip + 0.00005), 0), abs=1e-5 * unit)


def test_random_pairs_agree_with_sampled_outlines():
    draw = np.random.default_rng(2)
    kinds = [
        circle(0, 0, 0.7),
        Shape("ellipse", semi_axes=(1.2, 0.3)),
        Shape("ellipse", semi_axes=(0.1, 0.15)),
        Shape("rectangle", vertices=SQUARE, corner_radius=0.3),
        Shape("polygon", vertices=ARROW),
        Shape("polygon", vertices=ARROW, corner_radius=0.05),
    ]
    outcomes = set()
    for _ in range(150):
        pair = [
            replace(kinds[k], center=tuple(draw.uniform(-1.3, 1.3, 2)), angle=draw.uniform(0, 7))
            for k in draw.integers(len(kinds), size=2)
        ]
        a, b = (points_along(s, np.arange(2400) / 2400).view(float).reshape(-1, 2) for s in pair)
        sampled = KDTree(a).query(b)[0].min()
        overlap = Path(a).contains_points(b[::8]).any() or Path(b).contains_points(a[::8]).any()
        width = smallest_gap(circle(0, 0, 20), pair).width
        outcomes.add("inside" if width == -math.inf else np.sign(width) > 0)
        if overlap:
            assert width <= 0
        elif sampled > 0.01:
            assert sampled - 0.003 < width <= sampled + 1e-8
    assert outcomes == {"inside", True, False}


def test_a_body_in_the_notch_of_the_wall_is_outside():
    wall = Shape("polygon", vertices=ARROW)
    assert smallest_gap(wall, [circle(-0.8, 0, 0.05)]).width == -math.inf
    assert smallest_gap(wall, [circle(-0.3, 0, 0.05)]).width == pytest.approx(0.05)
    assert smallest_gap(wall, []) is None


def test_self_crossing_agrees_with_a_test_of_all_pairs():
    def crosses(a, b, c, d):
        def side(p, q, r):
            return ((q - p).conjugate() * (r - p)).imag > 0

        return side(a, b, c) != side(a, b, d) and side(c, d, a) != side(c, d, b)

    draw, outcomes = np.random.default_rng(3), set()
    for _ in range(300):
        points = draw.uniform(size=(draw.integers(4, 8), 2))
        z, n = points @ [1, 1j], len(points)
        expected = any(
            crosses(z[i - 1], z[i], z[j - 1], z[j])
            for i in range(n)
            for j in range(i + 2, n - (i == 0))
        )
        assert (polygon.self_contact(points, 1e-12) is not None) == expected
        outcomes.add(expected)
    assert outcomes == {True, False}
