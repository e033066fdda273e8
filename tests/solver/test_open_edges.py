"""Named edges with a flow rate, a pressure or slip, and fixed bodies that cut the wall."""

import numpy as np
import pytest

import junctions
import stokesweep
from solving import circle, command, execute, load, relative_error, solve, summary

THROUGH = {"left": {"flow_rate": 2}, "right": {"pressure": 0}}
TEE = [[-3, -0.5], [-0.5, -0.5], [-0.5, -2], [0.5, -2], [0.5, 2], [-0.5, 2], [-0.5, 0.5], [-3, 0.5]]


def channel(boundaries, *bodies, size=(16, 2), center=(0, 0), **keys):
    domain = {"shape": "rectangle", "size": size, "center": center, "boundaries": boundaries}
    return {"domain": domain, "bodies": list(bodies), **keys}


def post(x, y, radius):
    return circle(x, y, radius, motion="fixed")


def test_the_walls_of_a_channel_bear_its_pressure_and_its_shear():
    named = {"left": {"pressure": 48}, "right": {"pressure": 0}, "top": None}
    found = solve(channel(named, size=(4, 1)), 1e-5).boundaries
    assert list(found.boundary) == ["left", "right", "top"]
    np.testing.assert_allclose(found.flow_rate, [1, -1, 0], atol=1e-5)
    np.testing.assert_allclose(found.pressure, [48, 0, 24], atol=5e-4)
    np.testing.assert_allclose(found.force, [[-48, 0], [0, 0], [24, 96]], atol=1e-3)


def test_the_force_on_an_edge_has_the_shear_along_it():
    named = {"left": {"flow_rate": 0.5}, "right": {"pressure": 0}, "bottom": {"slip": True}}
    found = solve(channel(named, size=(4, 0.5)), 1e-5).boundaries.force
    np.testing.assert_allclose(found, [[-24, -1.5], [0, 1.5], [0, -96]], atol=1e-3)


def test_a_cylinder_in_a_channel_and_half_of_it_on_a_line_of_symmetry():
    whole = solve(channel(THROUGH, post(0, 0, 0.5)), 1e-5)
    assert float(whole.bodies.force[0, 0]) == pytest.approx(132.36, abs=0.005)
    named = THROUGH | {"left": {"flow_rate": 1}, "bottom": {"slip": True}}
    half = solve(channel(named, post(0, 0, 0.5), size=(16, 1), center=(0, 0.5)), 1e-5)
    assert 2 * half.bodies.force.values[0, 0] == pytest.approx(
        whole.bodies.force.values[0, 0], rel=1e-5
    )
    np.testing.assert_allclose(half.boundaries.pressure[:2], whole.boundaries.pressure, rtol=1e-5)
    points = [[0.3, 0.5], [-0.6, 0], [2, 0.9]]
    assert relative_error(half.sample(points).velocity, whole.sample(points).velocity) < 1e-5


def test_a_line_of_symmetry_stands_for_a_second_free_body():
    def ellipse(side):
        return {
            "shape": "ellipse",
            "center": [0, 0.3 * side],
            "semi_axes": [0.4, 0.2],
            "angle": 0.3 * side,
        }

    whole = solve(channel(THROUGH, ellipse(1), ellipse(-1), size=(4, 2)), 1e-4).bodies
    named = THROUGH | {"left": {"flow_rate": 1}, "bottom": {"slip": True}}
    half = solve(channel(named, ellipse(1), size=(4, 1), center=(0, 0.5)), 1e-4).bodies
    assert relative_error(half.velocity, whole.velocity[:1]) < 1e-4
    assert relative_error(half.angular_velocity, whole.angular_velocity[:1]) < 1e-4


def test_openings_of_one_name_share_a_flow_as_parallel_channels_would():
    corners = [[0, 0], [6, 0], [6, 4], [0, 4], [0, 3], [3, 3], [3, 2], [0, 2]]
    named = {"inlets": {"edges": [3, 7], "flow_rate": 9}, "outlet": {"edges": [1], "pressure": 0}}
    flow = solve({"domain": {"shape": "polygon", "vertices": corners, "boundaries": named}}, 1e-4)
    np.testing.assert_allclose(flow.sample([[0, 3.5], [0, 1]]).velocity[:, 0], [1.5, 6], rtol=1e-3)
    np.testing.assert_allclose(flow.boundaries.flow_rate, [9, -9], rtol=1e-4)


def test_an_inlet_may_be_a_part_of_a_straight_side():
    corners = [[0, 0], [1, 0], [2, 0], [3, 0], [3, 1], [0, 1]]
    named = {"slot": {"edges": [1], "flow_rate": 2}, "ends": {"edges": [3, 5], "pressure": 5}}
    flow = solve({"domain": {"shape": "polygon", "vertices": corners, "boundaries": named}}, 1e-3)
    np.testing.assert_allclose(flow.boundaries.flow_rate, [2, -2], rtol=1e-3)
    left, right = flow.sample([[0, 0.5], [3, 0.5]]).velocity.values[:, 0]
    assert left == pytest.approx(-right, rel=1e-3)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 3e-4])
def test_a_fast_belt_that_ends_at_a_corner_leaves_a_weak_flow_right(tolerance):
    """No outside answer is known, so a far finer solve stands for it."""
    corners = [[0, 0], [4, 0], [4, 1], [2.5, 1], [2.5, 3], [2, 3], [2, 1], [0, 1]]
    named = {
        "inlet": {"edges": [7], "flow_rate": 0.01},
        "main": {"edges": [1], "pressure": 0},
        "branch": {"edges": [4], "pressure": -5},
        "floor": {"edges": [0], "slip": True},
        "belt": {"edges": [2], "velocity": [1, 0]},
    }
    case = {"domain": {"shape": "polygon", "vertices": corners, "boundaries": named}}
    found, true = (solve(case, own).boundaries.flow_rate for own in (tolerance, 1e-5))
    assert relative_error(found, true) < tolerance


def test_overlapping_bodies_are_their_union():
    def block(x, y, width, height):
        return {"shape": "rectangle", "center": [x, y], "size": [width, height], "motion": "fixed"}

    corners = [[-0.5, -0.3], [0.5, -0.3], [0.5, 0.4], [0.2, 0.4], [0.2, 0], [-0.5, 0]]
    joined = solve(
        channel(THROUGH, {"shape": "polygon", "vertices": corners, "motion": "fixed"}, size=(5, 2)),
        1e-4,
    )
    parts = solve(
        channel(THROUGH, block(0, -0.15, 1, 0.3), block(0.35, 0.05, 0.3, 0.7), size=(5, 2)), 1e-4
    )
    assert relative_error([parts.bodies.force.sum("body")], joined.bodies.force) < 2e-4


@pytest.mark.usefixtures("either_basis")
def test_a_post_on_the_wall_is_a_wall_with_that_arc():
    lid = {"velocity": ["(y > 0.99)*(1 - x^2)^2", 0]}
    cut = {"domain": {"shape": "rectangle", "size": [2, 2], **lid}, "bodies": [post(0, -1, 0.5)]}
    corners = [[-1, -1], [-0.5, -1], [0.5, -1], [1, -1], [1, 1], [-1, 1]]
    drawn = {
        "domain": {"shape": "polygon", "vertices": corners, "bulges": [0, -1, 0, 0, 0, 0], **lid}
    }
    first, second = (
        solve(case, 1e-2).sample([[0, -0.3], [0.4, 0.2], [0, -0.8]]).velocity
        for case in (cut, drawn)
    )
    assert first[2].isnull().all()
    assert relative_error(first[:2], second[:2]) < 1e-2


def test_a_buoyant_post_bears_the_pressure_on_its_wetted_part_alone():
    named = {"top": {"pressure": 7}}
    case = channel(named, post(1, 0, 0.5), size=(4, 2), center=(0, 1), body_force=[0, -10])
    flow = solve(case)
    np.testing.assert_allclose(flow.bodies.force, [[0, -27 + 10 * np.pi / 8]], atol=1e-9)
    assert not flow.sample([[0, 1]]).velocity.any()


@pytest.mark.parametrize("seed", [*junctions.seeds()[:12], 60])
def test_junctions_against_finite_elements(seed):
    _, error, remark = junctions.verdict(seed)
    assert error is not None, remark
    assert error <= 1


@pytest.mark.full_size
def test_all_junctions():
    verdicts = {seed: junctions.verdict(seed) for seed in junctions.seeds()}
    assert len(verdicts) > 80
    assert {
        seed: own for seed, own in verdicts.items() if own.error is None or not own.error <= 1
    } == {}


def tee(*bodies, **time):
    named = {"inlet": {"edges": [7], "flow_rate": 1}}
    named |= {"upper": {"edges": [4], "pressure": 0}, "lower": {"edges": [2], "pressure": 6}}
    domain = {"shape": "polygon", "vertices": TEE, "boundaries": named}
    return {"domain": domain, "bodies": list(bodies), "time": {"tolerance": 1e-3, **time}}


def test_a_body_leaves_when_it_is_a_tenth_of_its_radius_from_an_open_edge(folder):
    plug = {
        "left": {"flow_rate": 2},
        "right": {"pressure": 0},
        "top": {"slip": True},
        "bottom": {"slip": True},
    }
    case = channel(
        plug,
        circle(1, 0.3, 0.2),
        circle(-1.79, 0, 0.2),
        size=(4, 2),
        time={"end": 1, "save_every": 0.25},
    )
    near = {"time.min_gap": 0.1, "time.repulsion": {"force": 100, "range": 0.1}}
    run = stokesweep.run(load(case, near), folder)
    first, second = summary(folder)["bodies"]
    assert (first["exit_boundary"], second["exit_boundary"], second["exit_time"]) == (
        "right",
        None,
        None,
    )
    assert first["exit_time"] == pytest.approx(0.78, abs=1e-3)
    np.testing.assert_allclose(
        run.trajectory.center[:, 0, 0], [1, 1.25, 1.5, 1.75, np.nan], atol=1e-3
    )
    np.testing.assert_allclose(
        run.trajectory.boundary_flow_rate.sel(boundary="right"), -2, rtol=1e-2
    )
    assert set(run.fields.boundary.values) == {-1, 0, 2}
    assert list(run.bodies.exit_boundary) == ["right", ""]


def test_bodies_take_their_own_branches_and_a_later_run_goes_on_without_them(folder):
    case = tee(circle(-1, 0.2, 0.15), circle(-1, -0.28, 0.1), post(-2, 0.5, 0.2), end=3)
    assert "body 0 leaves by 'upper'" in execute(command(case, folder, ranks=2))
    run = stokesweep.run(load(case, {"time.end": 4}), folder)
    assert list(run.bodies.exit_boundary) == ["upper", "lower", ""]
    assert run.bodies.exit_time[0] < 3 < run.bodies.exit_time[1]
    assert abs(float(run.boundaries.flow_rate.sum())) < 1e-2
    assert run.trajectory.center[-1].isnull().values[:, 0].tolist() == [True, True, False]


def test_a_body_leaves_by_an_outflow_that_is_only_a_formula(folder):
    domain = {"shape": "rectangle", "size": [3, 1], "velocity": ["1.5*(1 - 4*y^2)", 0]}
    case = {
        "domain": domain,
        "bodies": [circle(0.8, 0, 0.15)],
        "time": {"end": 1, "tolerance": 1e-3},
    }
    body = stokesweep.run(load(case), folder).bodies.isel(body=0)
    assert body.exit_boundary == "wall"
    assert float(body.center[0]) == pytest.approx(1.5 - 1.1 * 0.15, abs=1e-3)


def test_a_pressure_that_changes_is_followed(folder):
    named = {"left": {"pressure": "48*sin(9*t)*(t < 0.6)"}, "right": {"pressure": 0}}
    case = channel(named, size=(4, 1), time={"end": 1, "save_every": 0.07})
    path = stokesweep.run(load(case, {"refinement.tolerance": 1e-3}), folder).trajectory
    true = np.sin(9 * path.time) * (path.time < 0.6)
    np.testing.assert_allclose(path.boundary_flow_rate[:, 0], true, atol=1e-3)


def test_a_folder_is_not_complete_for_a_case_with_other_boundaries(folder):
    case = channel(THROUGH, size=(4, 2))
    stokesweep.run(load(case), folder)
    with pytest.raises(stokesweep.InvalidInput, match=r"different case.*boundaries\.top"):
        stokesweep.run(load(case, {"domain.boundaries.top.slip": True}), folder)
