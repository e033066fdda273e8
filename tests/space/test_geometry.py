"""Gaps, distances and packings of solids, and Lamb's flows."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from solving import load
from spheres import BALL, CUBE, case, cell
from stokesgmls._geometry.gaps import find_gaps, smallest_gap
from stokesgmls._geometry.shape import Shape, area
from stokesgmls._geometry.solids.faces import faces_of
from stokesgmls._geometry.solids.meshes import surface_mesh
from stokesgmls._geometry.solids.space import Space
from stokesgmls._stokes.lamb.fits import SOLVING
from stokesgmls._stokes.lamb.flows import flows_at, layout_of

TUBE = {"shape": "cylinder", "radius": 1, "length": 3}


def ellipsoid(random, center):
    turn = Rotation.random(rng=random).as_quat(scalar_first=True)
    return Shape(
        "ellipsoid",
        tuple(center),
        semi_axes=tuple(random.uniform(0.05, 0.3, 3)),
        orientation=tuple(turn),
    )


@pytest.mark.parametrize("seed", range(9))
def test_gaps_and_distances_are_those_between_fine_meshes(seed):
    random, wall = (
        np.random.default_rng(seed),
        load(case((BALL, CUBE, TUBE)[seed % 3])).domain.shape,
    )
    way = Rotation.random(rng=random).apply([0.31, 0, 0])
    bodies = [ellipsoid(random, 0.2 + sign * way) for sign in (1, -1)]
    one, other = (surface_mesh(own, 40)[0] for own in bodies)
    gaps = {(gap.first, gap.second): gap.width for gap in reversed(find_gaps(wall, bodies, 9))}
    assert gaps[1, 2] == pytest.approx(KDTree(one).query(other)[0].min(), abs=1e-3)
    space = Space(wall, bodies[:1])
    assert gaps[0, 1] == pytest.approx(
        space.length * space.to_sides(space.from_user(one)).min(), abs=1e-3
    )
    found = (
        space.length
        * space.to_bodies(space.from_user(other[::50]), np.full(len(other[::50]), 9.0))[0]
    )
    np.testing.assert_allclose(found, KDTree(one).query(other[::50])[0], atol=1e-3)


@pytest.mark.parametrize("domain", [BALL, CUBE, TUBE])
def test_the_faces_enclose_the_fluid(domain):
    space = Space(
        load(case(domain)).domain.shape, [ellipsoid(np.random.default_rng(1), [0.1, 0.2, 0])]
    )
    faces = faces_of(space)
    every = np.arange(len(faces.signs))
    points, areas = faces.rule(every, np.tile([0.0, 0, 1, 1], (len(every), 1)), 16)
    assert -(points * areas).sum() / 3 == pytest.approx(space.fluid_volume, rel=1e-8)


@pytest.mark.parametrize(
    ("domain", "body", "fraction"),
    [
        (cell(row_offset=0.6)["domain"], {"shape": "sphere", "radius": 0.25}, 0.45),
        (TUBE, {"shape": "ellipsoid", "semi_axes": [0.45, 0.3, 0.2]}, 0.2),
    ],
)
def test_a_packing_has_its_fraction_and_keeps_its_gaps(domain, body, fraction):
    whole = case(
        domain,
        body | {"random": {"volume_fraction": fraction, "min_gap": 0.01, "size_spread": 0.1}},
    )
    loaded = load(whole)
    shapes = [own.shape for own in loaded.bodies]
    assert sum(map(area, shapes)) / area(loaded.domain.shape) == pytest.approx(fraction, abs=0.01)
    assert smallest_gap(loaded.domain.shape, shapes).width >= 0.01
    assert [own.shape for own in load(loaded.resolved).bodies] == shapes


def test_a_packing_stays_in_its_region():
    group = {"count": 20, "region": BALL | {"radius": 0.5, "center": [0.3, 0, 0]}}
    bodies = load(case(CUBE, {"shape": "sphere", "radius": 0.1, "random": group})).bodies
    assert (
        np.linalg.norm([np.subtract(own.shape.center, [0.3, 0, 0]) for own in bodies], axis=1).max()
        <= 0.4
    )


def test_every_flow_solves_stokes_equations():
    layout, step = layout_of(SOLVING.basis, 1, 1), 1e-3
    points = (np.array([0.3, -0.2, 0.5]) + step * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])).T
    flows = np.empty((1, len(layout.slots), 4, 7))
    poles = np.array([[[1.0, 0.5, -0.3], [-0.6, 0.4, 1.2]]])
    flows_at(layout, points[None].copy(), poles, np.ones((1, 2, 7)), flows)
    middle, ahead, behind = flows[0, ..., :1], flows[0, ..., 1:4], flows[0, ..., 4:]
    slopes, laplacians = (
        (ahead - behind) / (2 * step),
        (ahead + behind - 2 * middle).sum(axis=2) / step**2,
    )
    assert len(layout.slots) == 1 + 75 + 15 + 7
    np.testing.assert_allclose(laplacians[:, :3], slopes[:, 3], atol=1e-4)
    np.testing.assert_allclose(
        np.einsum("fkk->f", slopes[:, :3]), np.eye(len(layout.slots))[0], atol=1e-4
    )
