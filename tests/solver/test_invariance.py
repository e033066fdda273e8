"""The answer does not depend on how the problem is written down."""

import numpy as np
import pytest

from solving import BOX, circle, relative_error, solve

TOLERANCE = 0.1
VERTICES = np.array([[0.1, 0.1], [0.6, 0.2], [0.4, 0.35], [0.5, 0.6], [0.1, 0.5]])


def motions(basis, length=1.0, viscosity=1.0, shift=0j, angle=0.0, order=1):
    """Of one problem in other units and another frame, brought back to the first."""
    turn = np.exp(1j * angle)

    def pair(z):
        return [z.real, z.imag]

    def place(z):
        return pair(shift + length * turn * z)

    case = {
        "fluid": {"viscosity": viscosity},
        "domain": {
            "shape": "rectangle",
            "size": [2 * length] * 2,
            "center": place(0),
            "angle": angle,
        },
        "bodies": [
            {
                "shape": "polygon",
                "vertices": [place(z) for z in VERTICES[::order] @ [1, 1j]],
                "corner_radius": 0.04 * length,
                "force": pair(viscosity * length * turn * (1 - 2j)),
            },
            circle(*place(-0.3 - 0.2j), 0.2 * length, torque=0.2 * viscosity * length**2),
        ],
    }
    bodies = solve(case, TOLERANCE, basis).bodies
    velocity = bodies.velocity.values @ [1, 1j] / turn / length
    return np.column_stack([velocity.real, velocity.imag]), bodies.angular_velocity.values


@pytest.fixture(scope="module", params=["polynomial", "stokes"])
def basis(request):
    return {"discretization.basis": request.param}


@pytest.fixture(scope="module")
def plain(basis):
    return motions(basis)


@pytest.mark.parametrize(
    ("change", "allowed"),
    [
        ({"length": 1e-6, "viscosity": 1e-3}, 1e-4),
        ({"shift": 1e6 - 3e5j}, 1e-4),
        ({"order": -1}, 1e-4),
        ({"angle": 0.7}, TOLERANCE / 5),
    ],
)
def test_units_place_vertex_order_and_rotation(basis, plain, change, allowed):
    for found, true in zip(motions(basis, **change), plain, strict=True):
        assert relative_error(found, true) < allowed


def test_a_mirrored_problem_has_a_mirrored_answer(basis):
    pair = [circle(x, 0.13, 0.2, force=[0, -1]) for x in (-0.23, 0.23)]
    bodies = solve({"domain": BOX, "bodies": pair}, TOLERANCE, basis).bodies
    assert relative_error(bodies.velocity[::-1] * [-1, 1], bodies.velocity) < 1e-4
    assert relative_error(-bodies.angular_velocity[::-1], bodies.angular_velocity) < 1e-4
