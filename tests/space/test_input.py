"""Cases in three dimensions: their groups, and what is refused."""

import numpy as np
import pytest

import stokesweep
from solving import BOX, load
from spheres import BALL, CUBE, case, cell, sphere

ONE = sphere(0.3)
TUBE = {"shape": "cylinder", "radius": 1, "length": 3}
NOT_OFFERED = "is not offered in three dimensions"


def test_a_grid_and_a_list(tmp_path):
    grid = load(case(CUBE, sphere(0.1, grid={"counts": [2, 1, 2], "pitch": 0.5}))).bodies
    assert [own.shape.center for own in grid] == [
        (x, 0, z) for z in (-0.25, 0.25) for x in (-0.25, 0.25)
    ]
    (path := tmp_path / "a.csv").write_text(
        "x;y;z;diameter;torque_z\n0,1;0;0,5;0,2;3\n0;0;-0,5;0,4;\n"
    )
    first, second = load(case(CUBE, {"file": path})).bodies
    assert (first.shape.center, second.shape.semi_axes) == ((0.1, 0, 0.5), (0.2,) * 3)
    assert [own.constant for own in first.torque] == [0, 0, 3]
    path.write_text("frame,X,Y,Z,qw,qx,qy,qz\n0,1,2,3,0,0,1,0\n1,0,0,0,1,0,0,0\n")
    columns = {"center": ["X/10", "Y/10", "Z/10"], "orientation": ["qw", "qx", "qy", "qz"]}
    entry = {"file": path, "columns": columns, "where": {"frame": 0}, "semi_axes": [0.1, 0.2, 0.3]}
    (body,) = load(case(CUBE, entry)).bodies
    np.testing.assert_allclose(
        [*body.shape.center, *body.shape.orientation], [0.1, 0.2, 0.3, 0, 0, 1, 0]
    )


def test_one_component_can_be_set():
    (body,) = load(case(CUBE, ONE), {"bodies.0.torque.2": 4}).bodies
    assert [own.constant for own in body.torque] == [0, 0, 4]


@pytest.mark.parametrize(
    ("whole", "message"),
    [
        (case(CUBE, ONE | {"angle": 1}), f"bodies.*angle: {NOT_OFFERED}; give an orientation"),
        (case(CUBE, ONE | {"shape": "circle"}), f"shape: the circle {NOT_OFFERED}"),
        (case(BOX, ONE), "shape: the sphere needs three dimensions"),
        (case(CUBE, discretization={"basis": "polynomial"}), f"basis: 'polynomial' {NOT_OFFERED}"),
        (case(CUBE, discretization={"order": 4}), f"order: {NOT_OFFERED}"),
        (case(CUBE, linear_solver={"preconditioner": "paper"}), f"'paper' {NOT_OFFERED}"),
        (case(TUBE | {"periodic": "x"}), f"periodic: a periodic cylinder {NOT_OFFERED}"),
        (case(BALL | {"boundaries": {"out": {"pressure": 0}}}), f"on a curved wall {NOT_OFFERED}"),
        (
            case(CUBE, {"shape": "sphere", "radius": 0.1, "random": {"area_fraction": 0.1}}),
            "give a volume_fraction",
        ),
        (case(CUBE, ONE | {"center": [0, 0]}), "center: must have three values"),
        (case(CUBE, ONE | {"orientation": [1, 1, 0, 0]}), "orientation: must be a unit quaternion"),
        (case({"shape": "cylinder", "radius": 1}), "the key 'length' is missing"),
        (case(CUBE, ONE, sphere(0.3, (0, 0, 0.5))), "overlaps the sphere at .0, 0, 0.* by 0.1"),
        (case(TUBE, sphere(0.3, (0, 0.6, 0.6), motion="fixed")), "crosses the wall"),
        (cell(sphere(1.1)), "its own periodic image"),
        (
            case(CUBE, {"shape": "sphere", "radius": 0.3, "random": {"volume_fraction": 0.8}}),
            "cannot be reached",
        ),
        (case(TUBE | {"boundaries": {"top": {"slip": True}}}), "a cylinder has no side 'top'"),
        (case(TUBE | {"boundaries": {"left": {"flow_rate": 2}}}), "net flux into the fluid is 2,"),
        (case(CUBE, ONE | {"surface_flow": {"normal": 1}}), "normal: the net flux"),
        (cell(ONE, pressure_gradient=[1, 0, 0]), "pressure_gradient: nothing can resist"),
        (
            case(BALL | {"boundaries": {"wall": {"slip": True}}}, ONE),
            "keeps the fluid from turning",
        ),
        (cell(periodic="xy", shear_rate=1), r"shear_rate: needs periodic: \[x, y, z\]"),
        (case(CUBE, ONE, tracers=[[0, 0, 0.1]], time={"end": 1}), "tracer 0, at .* lies in a body"),
        (case(CUBE, body_force=["log(z)", 0, 0]), "body_force.*is not finite"),
    ],
)
def test_a_refusal(whole, message):
    with pytest.raises(stokesweep.InvalidInput, match=message):
        load(whole)
