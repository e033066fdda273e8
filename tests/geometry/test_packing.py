import math
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from stokesgmls._case.load import build_case
from stokesgmls._geometry.gaps import smallest_gap
from stokesgmls._input.yaml_file import Document

BOX = {"shape": "rectangle", "size": [2, 2]}


def packed(domain, *bodies):
    case = build_case(Document(Path("case.yaml"), {"domain": domain, "bodies": list(bodies)}))
    return case.domain.shape, [body.shape for body in case.bodies]


def discs(radius, **random):
    return {"shape": "circle", "radius": radius, "random": random}


@pytest.mark.parametrize(("unit", "fraction"), [(1, 0.3), (1, 0.7), (1e-6, 0.5)])
def test_discs_reach_their_fraction_and_keep_their_gap(unit, fraction):
    radius, gap = 0.06 * unit, 0.002 * unit
    box = {"shape": "rectangle", "size": [2 * unit, 2 * unit]}
    _, shapes = packed(box, discs(radius, area_fraction=fraction, min_gap=gap))
    centers = np.array([shape.center for shape in shapes])
    assert len(shapes) == round(fraction * 4 / (math.pi * 0.06**2))
    assert pdist(centers).min() >= 2 * radius + gap
    assert np.abs(centers).max() <= unit - radius - gap


def test_gaps_do_not_pile_up_at_the_least_that_is_allowed():
    _, shapes = packed(BOX, discs(0.02, area_fraction=0.3, min_gap=0))
    gaps = pdist([shape.center for shape in shapes]) / 0.02 - 2
    # Henderson's contact value of the pair correlation of hard discs.
    per_width = 2 * 0.3 * len(shapes) * (1 - 7 * 0.3 / 16) / (1 - 0.3) ** 2
    assert np.sum(gaps < 0.1) == pytest.approx(0.1 * per_width, rel=0.3)


def test_the_seed_alone_decides_the_packing():
    first, again, other = (packed(BOX, discs(0.05, count=40, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_a_couette_cell_is_filled_around_its_rotor():
    rotor = {"shape": "circle", "radius": 0.5, "motion": "driven", "angular_velocity": 1}
    _, shapes = packed({"shape": "circle", "radius": 1}, rotor, discs(0.05, area_fraction=0.5))
    radii = np.hypot(*np.transpose([shape.center for shape in shapes[1:]]))
    assert len(radii) == 150
    assert 0.55 < radii.min() < radii.max() < 0.95


def test_mixed_shapes_in_a_domain_that_is_not_convex():
    ell = {"shape": "polygon", "vertices": [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]}
    random = {"area_fraction": 0.15, "min_gap": 0.01}
    wall, shapes = packed(
        ell,
        {"shape": "ellipse", "semi_axes": [0.15, 0.05], "random": random},
        {"shape": "rectangle", "size": [0.15, 0.15], "angle": 0.3, "random": random},
        {"shape": "polygon", "vertices": [[0, 0], [0.2, 0], [0, 0.2]], "random": random},
    )
    assert smallest_gap(wall, shapes).width >= 0.01
    assert {shape.angle for shape in shapes if shape.kind == "rectangle"} == {0.3}
    assert len({shape.angle for shape in shapes if shape.kind == "ellipse"}) == 19
