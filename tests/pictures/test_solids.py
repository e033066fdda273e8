"""Pictures and triangles beside solids that are thin, hollow or close together."""

from itertools import product

import numpy as np
import pytest

import stokesweep
from stokesgmls._geometry.clearance import clearance, index_shapes
from stokesgmls._geometry.polyline import polyline
from stokesgmls._geometry.shape import area
from stokesgmls._geometry.triangulation import triangulate
from stokesweep._pictures import gather, picture_data
from stokesweep._pictures.interpolation import pixel_centres
from stokesweep._pictures.run import open_run
from stokesweep._pictures.view import from_shares, unchained, views_of

BOX = {"shape": "rectangle", "size": [2, 2]}
THIN = 1e-3
CASES = {
    "junction": {
        "domain": {
            "shape": "polygon",
            "vertices": [
                *([-4, -0.5], [-0.5, -0.5], [-0.5, -3], [0.5, -3]),
                *([0.5, 3], [-0.5, 3], [-0.5, 0.5], [-4, 0.5]),
            ],
            "velocity": [
                "where(x < -3.9999, 1.5*(1 - 4*y^2), 0)",
                "where(y > 2.9999, 1.5*(1 - 4*x^2), 0)",
            ],
        },
    },
    # Two cavities, of which only the upper is driven, along the wall between them.
    "baffle": {
        "domain": {
            "shape": "polygon",
            "vertices": [
                *([-1, -1], [1, -1], [1, 1], [-1, 1]),
                *([-1, 0.11], [0.7, 0.11], [0.6, 0.11 - THIN], [-1, 0.11 - THIN]),
            ],
            "velocity": ["where(abs(y - 0.11) < 1e-6, max(0, 2*(x + 1)*(0.4 - x)), 0)", 0],
        },
    },
    "plate": {
        "domain": BOX,
        "bodies": [
            {"shape": "rectangle", "size": [1, THIN], "angle": 0.4}
            | {"motion": "driven", "velocity": [0, 1]}
        ],
    },
    "gap": {
        "domain": {"shape": "circle", "radius": 1},
        "bodies": [
            {"shape": "circle", "radius": 0.5, "center": [0.3, 0.39]}
            | {"motion": "driven", "angular_velocity": 1}
        ],
    },
}
# Only the Stokes basis solves these.
WITH_OPEN_EDGES = {
    "cell": {
        "domain": BOX | {"periodic": "xy", "shear_rate": 1, "row_offset": 0.7, "center": [0, 3]},
        "bodies": [
            {"shape": "circle", "radius": 0.5, "center": [0.8, 0.9], "force": [0, 3]},
            {"shape": "ellipse", "semi_axes": [0.6, 0.3], "center": [-4.2, -0.1]},
        ],
    },
    "posts": {
        "domain": BOX | {"boundaries": {"left": {"flow_rate": 1}, "right": {"pressure": 100}}},
        "bodies": [
            {"shape": "circle", "radius": 0.4, "center": [x, y], "motion": "fixed"}
            for x, y in ((0, -1), (0.1, -0.4))
        ],
    },
}
CLOSED = [*product(CASES, ["stokes", "polynomial"])]
ALL = [*CLOSED, *product(WITH_OPEN_EDGES, ["stokes"])]


@pytest.fixture(scope="module", params=CLOSED, ids="-".join)
def solved(request, tmp_path_factory):
    """A run's folder, and the same flow to sample."""
    name, basis = request.param
    case = stokesweep.load_case(
        (CASES | WITH_OPEN_EDGES)[name],
        {"refinement.tolerance": 0.1, "discretization.basis": basis},
    )
    folder = tmp_path_factory.mktemp(name)
    stokesweep.run(case, folder)
    return folder, stokesweep.solve(case)


@pytest.mark.parametrize("solved", ALL, indirect=True, ids="-".join)
@pytest.mark.parametrize("across", [60, 400])
@pytest.mark.parametrize("kind", ["speed", "pressure"])
def test_pixels_have_the_values_that_the_flow_gives(solved, kind, across, monkeypatch):
    folder, flow = solved
    monkeypatch.setattr(gather, "_PIXELS", across)
    (view,) = views_of(picture_data(folder, kind))
    centres = pixel_centres(view["window"], np.array(view["image"].shape[::-1]))
    sampled = flow.sample(centres.reshape(-1, 2))
    true = np.hypot(*sampled.velocity.values.T) if kind == "speed" else sampled.pressure.values
    low, high = view["range"]
    errors = np.abs(view["image"].ravel() / 255 - ((true - low) / (high - low)).clip(0, 1))
    assert np.nanquantile(errors, 0.99) < 0.02
    if kind == "speed":  # the pressure is singular at a corner that juts out
        assert np.nanmax(errors) < 0.05


def crossings(starts, ends, shapes):
    """For each segment, how many sides of the outlines it crosses."""
    count = np.zeros(len(starts), int)
    for shape in shapes:
        ring = polyline(shape, 16) @ [1, 1j]
        for a, b in zip(ring, np.roll(ring, -1), strict=True):
            heights = [((end - a) / (b - a) * abs(b - a)).imag for end in (starts, ends)]
            sides = [((corner - starts) / (ends - starts)).imag for corner in (a, b)]
            count += (
                (np.min(heights, axis=0) < -1e-9)
                & (np.max(heights, axis=0) > 1e-9)
                & (sides[0] * sides[1] < 0)
            )
    return count


def test_streamlines_cross_no_solid(solved, monkeypatch):
    monkeypatch.setattr(gather, "_PIXELS", 300)
    (view,), fields = views_of(picture_data(solved[0], "speed")), open_run(solved[0]).last_fields()
    lines = [from_shares(view["window"], line) @ [1, 1j] for line in unchained(view["streamlines"])]
    assert len(lines) > 3
    starts, ends = (np.concatenate([line[part] for line in lines]) for part in np.s_[:-1, 1:])
    assert clearance(index_shapes(fields.wall, fields.bodies), starts, 0.1)[0].min() > -1e-6
    polygons = [shape for shape in (fields.wall, *fields.bodies) if shape.vertices]
    assert not crossings(starts[starts != ends], ends[starts != ends], polygons).any()


def test_triangles_fill_the_fluid_and_cross_no_solid(solved):
    fields = open_run(solved[0]).last_fields()
    (nodes,) = fields.chunks()
    walls = index_shapes(fields.wall, fields.bodies)
    triangles = triangulate(walls, nodes["position"], nodes["spacing"])
    assert len(np.unique(triangles)) == len(nodes["position"])
    a, b, c = (nodes["position"] @ [1, 1j])[triangles.T]
    areas = ((b - a).conj() * (c - a)).imag / 2
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(area(fields.wall) - sum(map(area, fields.bodies)), rel=6e-3)
    # An edge of one triangle alone borders a hole, unless it runs along a boundary.
    edges = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
    edges, uses = np.unique(edges, axis=0, return_counts=True)
    on_boundary = nodes["boundary"] >= 0
    assert uses.max() == 2
    is_inside = ~on_boundary[edges[uses == 1]].all(axis=1)
    assert is_inside.sum() <= 2 * len(fields.wall.vertices)  # a cell may lie right in a corner
    polygons = [shape for shape in (fields.wall, *fields.bodies) if shape.vertices]
    # The edges of the two nodes beside a corner may clip its tip.
    points = nodes["position"] @ [1, 1j]
    corners = np.concatenate([[np.inf], *(polyline(shape, 16) @ [1, 1j] for shape in polygons)])
    at_tip = (np.abs(points[:, None] - corners).min(axis=1) < nodes["spacing"]) & on_boundary
    assert not crossings(*points[edges[~at_tip[edges].any(axis=1)].T], polygons).any()
