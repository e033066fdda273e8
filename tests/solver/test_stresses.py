"""Stresslets, power, dissipation, tractions, areas, stored flows and the resistance matrix."""

import json
import sys

import numpy as np
import pytest

import stokesweep
from contacts.references import stored
from solving import (
    BOX,
    POLYNOMIAL,
    SHEARED_BOX,
    SQUARE_ARRAYS,
    circle,
    command,
    execute,
    load,
    relative_error,
    solve,
    sorted_fields,
    summary,
)

SQUARE = {"shape": "rectangle", "size": [0.5, 0.3], "angle": 0.4, "center": [-0.4, 0.3]}
ELLIPSE = {"shape": "ellipse", "semi_axes": [0.3, 0.1], "angle": 1, "center": [0.4, -0.35]}
SQUIRMING = {"tangential": "sin(theta) + 0.7*sin(2*theta)", "normal": "0.3*cos(2*theta)"}


def annulus(inner, outer=1.0, wall=None, **keys):
    return {
        "domain": {"shape": "circle", "radius": outer, **(wall or {})},
        "bodies": [circle(0, 0, inner, **keys)],
    }


def cell(*bodies, periodic="xy", **keys):
    domain = {"shape": "rectangle", "size": [1, 1], "periodic": periodic, **keys}
    return {"domain": domain, "bodies": list(bodies)}


def gauss(low, high, count):
    points, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (points + 1) / 2, weights * (high - low) / 2


def round_a_disc(radius, half_side=None, outer=None):
    """A rule for the fluid between a disc at the origin and a square or a circle about it."""
    turns, shares = gauss(-np.pi / 4, np.pi / 4, 24), gauss(0, 1, 24)
    reach = np.full(24, outer) if outer else half_side / np.cos(turns[0])
    r = radius + np.outer(reach - radius, shares[0])
    weights = np.outer(turns[1] * (reach - radius), shares[1]) * r
    points = np.outer(1j ** np.arange(4), r * np.exp(1j * turns[0])[:, None]).ravel()
    return points.view(float).reshape(-1, 2), np.tile(weights.ravel(), 4)


def dissipated(flow, points, weights, viscosity=1):
    gradient = flow.sample(points).velocity_gradient.values
    return viscosity / 2 * weights @ ((gradient + gradient.swapaxes(1, 2)) ** 2).sum(axis=(1, 2))


@pytest.fixture
def tolerance(either_basis):
    return 1e-5 if either_basis == "stokes" else 3e-3


def test_couette_flow_has_its_vorticity_traction_and_power(folder, tolerance):
    a, b, rate, viscosity = 1.0, 2.0, 3.0, 0.7
    case = annulus(a, b, motion="driven", angular_velocity=rate)
    case |= {"fluid": {"viscosity": viscosity}, "refinement": {"tolerance": tolerance}}
    run = stokesweep.run(load(case), folder)
    fields, torque = run.fields, -4 * np.pi * viscosity * rate * a**2 / (1 - (a / b) ** 2)
    assert run.attrs["dissipation"] == pytest.approx(-torque * rate, rel=tolerance)
    assert run.bodies.power[0] == pytest.approx(-torque * rate, rel=tolerance)
    assert np.abs(run.bodies.stresslet).max() < tolerance * abs(torque)
    vorticity = -2 * rate * a**2 / (b**2 - a**2)
    assert np.abs(fields.vorticity - vorticity).max() < 30 * tolerance * rate
    x, y = fields.position.values.T
    sign = np.select([fields.boundary == 1, fields.boundary == 0], [1, -1])
    traction = sign * torque / (2 * np.pi * np.hypot(x, y) ** 3) * [-y, x]
    assert relative_error(fields.traction, traction.T) < 30 * tolerance
    assert fields.area.sum() == pytest.approx(np.pi * (b**2 - a**2), rel=1e-8)


def test_a_disc_in_a_confined_strain_has_the_stresslet_of_the_series(tolerance):
    # ψ = (A r⁴ + B r² + C + D / r²) sin 2θ, and the stresslet is −4πμC along x.
    a, b, viscosity = 0.6, 1.5, 2.0
    rows = [
        row for r in (a, b) for row in ([r**4, r**2, 1, r**-2], [4 * r**3, 2 * r, 0, -2 / r**3])
    ]
    c = np.linalg.solve(rows, [0, 0, b**2 / 2, b])[2]
    case = annulus(a, b, {"velocity": ["x", "-y"]}) | {"fluid": {"viscosity": viscosity}}
    true = -4 * np.pi * viscosity * c * np.diag([1, -1])
    flow = solve(case, tolerance)
    assert relative_error(flow.bodies.stresslet, [true]) < tolerance
    assert flow.dissipation == pytest.approx(
        4 * viscosity * np.pi * b**2 + 2 * true[0, 0], rel=tolerance
    )


@pytest.mark.parametrize("fraction", [0.1, 0.6])
def test_stresslets_and_dissipation_give_an_arrays_viscosity(fraction):
    flow = solve(cell(circle(0.3, 0.4, np.sqrt(fraction / np.pi)), shear_rate=2), 1e-5)
    true = SQUARE_ARRAYS[fraction][1]
    assert 1 + flow.bodies.stresslet[0, 0, 1] / 2 == pytest.approx(true, rel=1e-5)
    assert flow.dissipation == pytest.approx(4 * true, rel=1e-5)


WORKED_ON = {
    "a squirmer under gravity": annulus(0.4, surface_flow=SQUIRMING, density=3)
    | {"body_force": [0, -5]},
    "a moving wall": annulus(0.4, 1, {"velocity": ["y^2 + 3", "x"]}, force=[1, 2], torque=1),
    "a stirring force": annulus(0.4, motion="pinned") | {"body_force": ["9*sin(3*y)", "x*x"]},
    "a gradient": cell(circle(0, 0, 0.3, motion="fixed"), pressure_gradient=[-1, 2]),
    "a mean velocity": cell(
        circle(0, 0, 0.3, velocity=[1, "free"], torque=2), mean_velocity=[-1, 2]
    ),
    "a sheared squirmer": cell(circle(0, 0, 0.3, surface_flow=SQUIRMING, torque=1), shear_rate=3),
    "a periodic channel": cell(
        circle(0, 0, 0.3, force=[1, 1]), periodic="x", velocity=["y", 0], mean_velocity=[1, 0]
    ),
    "open edges": cell(
        circle(0, 0, 0.3, motion="fixed"),
        periodic=False,
        boundaries={"left": {"pressure": 70}, "right": {"pressure": 50}, "top": {"slip": True}},
    ),
}


@pytest.mark.parametrize("name", WORKED_ON)
def test_the_dissipation_is_the_integral_of_the_squared_strain(name):
    case = WORKED_ON[name]
    outer = case["domain"].get("radius")
    rule = round_a_disc(case["bodies"][0]["radius"], 0.5, outer)
    true = dissipated(solve(case, 1e-6), *rule)
    for tolerance in (1e-3, 1e-5):
        assert solve(case, tolerance).dissipation == pytest.approx(true, rel=tolerance)


def test_the_dissipation_is_the_power_put_in(either_basis):
    swimmer = circle(0.3, 0.5, 0.2, surface_flow=SQUIRMING)
    bodies = [swimmer, SQUARE | {"force": [1, 2]}, ELLIPSE | {"velocity": [1, 0], "torque": 1}]
    flow = solve({"domain": BOX, "bodies": bodies, "fluid": {"viscosity": 3}})
    assert flow.bodies.power.sum() == pytest.approx(flow.dissipation, rel=1e-6)
    assert flow.bodies.power[1] == pytest.approx(flow.bodies.velocity[1].values @ [1, 2], rel=1e-4)


def test_cut_posts_dissipate_what_the_gradient_puts_in():
    posts = [circle(0, -0.5, 0.3, motion="fixed"), circle(0.5, 0.2, 0.1, motion="fixed")]
    flow = solve(cell(*posts, periodic="x", mean_velocity=[2, 0]), 1e-4)
    assert flow.dissipation == pytest.approx(-2 * flow.cell.pressure_gradient[0].item(), rel=1e-4)
    assert np.isnan(flow.bodies.stresslet[0]).all() and np.isfinite(flow.bodies.stresslet[1]).all()


def test_a_jump_has_no_dissipation_and_a_patchy_swimmer_its_stresslet():
    assert np.isnan(solve("cavity").dissipation)
    # By the reciprocal theorem only the second mode of the slip counts in a round vessel.
    patchy, mode = (
        solve(annulus(0.3, surface_flow={"tangential": slip}), 1e-3).bodies
        for slip in ("sign(sin(2*theta))", "4/pi*sin(2*theta)")
    )
    assert relative_error(patchy.stresslet, mode.stresslet) < 1e-3
    assert np.isnan(patchy.power[0]) and mode.power[0] > 0


def test_a_manufactured_flow_has_its_gradients_and_dissipation(folder, tolerance):
    u, v = "sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"
    force = [f"2*pi^2*{u} + 2*x*y", f"2*pi^2*({v}) + x^2"]
    case = {"domain": BOX | {"velocity": [u, v]}, "body_force": force}
    run = stokesweep.run(load(case | {"refinement": {"tolerance": tolerance}}), folder)
    assert run.attrs["dissipation"] == pytest.approx(4 * np.pi**2, rel=tolerance)
    x, y = points = np.random.default_rng(1).uniform(-1, 1, (2, 200))
    found = stokesweep.open_flow(folder).sample(points.T)
    cos, sin = np.cos(np.pi * points).prod(axis=0), np.sin(np.pi * points).prod(axis=0)
    gradient = np.pi * np.transpose([[cos, -sin], [sin, -cos]], (2, 0, 1))
    assert relative_error(found.velocity_gradient, gradient) < 10 * tolerance
    assert relative_error(found.vorticity, 2 * np.pi * sin) < 10 * tolerance
    assert np.abs(found.pressure_gradient.T - [2 * x * y, x**2]).max() < 2000 * tolerance


@pytest.mark.parametrize("seed", range(6))
def test_the_areas_sum_to_the_fluids(seed, folder):
    random = np.random.default_rng(seed)
    shapes = [
        {"shape": "circle", "radius": 0.12},
        {"shape": "ellipse", "semi_axes": [0.2, 0.05]},
        {"shape": "rectangle", "size": [0.4, 0.01]},
        {"shape": "polygon", "vertices": [[0, 0], [0.3, 0], [0, 0.2]]},
    ]
    areas = [np.pi * 0.12**2, np.pi * 0.01, 0.004, 0.03]
    group = {"count": 2, "seed": seed, "min_gap": 10 ** random.uniform(-3, -1)}
    domain, whole = [
        ({"shape": "ellipse", "semi_axes": [1.3, 0.8], "angle": 0.3}, np.pi * 1.04),
        (BOX | {"periodic": "xy", "row_offset": 0.3}, 4),
        (BOX | {"size": [2.1, 1.3], "angle": random.uniform()}, 2.73),
    ][seed % 3]
    bodies = [shape | {"random": group, "torque": 1} for shape in shapes]
    case = {"domain": domain, "bodies": bodies, "refinement": {"steps": 0}}
    fields = stokesweep.run(load(case), folder).fields
    assert fields.area.sum() == pytest.approx(whole - 2 * sum(areas), rel=1e-7)
    assert fields.area.min() >= 0 and not fields.area[fields.boundary.values >= 0].any()


def test_stresses_and_areas_do_not_depend_on_the_ranks(tmp_path, either_basis):
    bodies = [circle(0.3, 0.5, 0.2, surface_flow=SQUIRMING), ELLIPSE | {"motion": "pinned"}]
    case = {"domain": SHEARED_BOX, "bodies": bodies, "body_force": ["y*y", "x"]}
    folders = [tmp_path / "one", tmp_path / "three"]
    for folder, ranks in zip(folders, (1, 3), strict=True):
        execute(command(case, folder, {"refinement.steps": 0}, ranks))
    (one, three), fields = map(summary, folders), list(map(sorted_fields, folders))
    assert three["dissipation"] == pytest.approx(one["dissipation"], rel=1e-4)
    for name in ("stresslet", "power"):
        assert (
            relative_error(*([body[name] for body in own["bodies"]] for own in (one, three))) < 1e-4
        )
    for name in ("area", "vorticity", "traction"):
        assert relative_error(fields[0][name], fields[1][name]) < 1e-3


@pytest.mark.parametrize(
    ("case", "overrides"),
    [
        ("four_discs", POLYNOMIAL),
        ("four_discs", {}),
        (WORKED_ON["a sheared squirmer"], {}),
        (WORKED_ON["open edges"], {}),
    ],
)
def test_a_stored_flow_samples_as_the_solver_does(case, overrides, folder):
    case = load(case, overrides)
    stokesweep.run(case, folder)
    live, opened = stokesweep.solve(case), stokesweep.open_flow(folder)
    points = np.random.default_rng(2).uniform(-0.7, 0.7, (300, 2))
    for key, values in live.sample(points).items():
        found = opened.sample(points)[key]
        assert (np.isnan(values) == np.isnan(found)).all() and np.isnan(found).any() == (
            key != "position"
        )
        assert np.nanmax(np.abs(found - values)) <= 1e-5 * np.nanmax(np.abs(values))
    assert opened.bodies.identical(live.bodies) and opened.dissipation == live.dissipation


def test_a_stored_flow_is_opened_at_a_time_and_only_if_it_converged(tmp_path):
    case = annulus(0.5, motion="driven", angular_velocity="1 + t")
    stokesweep.run(load(case | {"time": {"end": 1, "fields_every": 0.5}}), tmp_path / "a")
    for time, rate in ((0, 1), (0.5, 1.5), (None, 2)):
        flow = stokesweep.open_flow(tmp_path / "a", time)
        assert flow.sample([[0.7, 0]]).vorticity[0] == pytest.approx(-2 * rate / 3, rel=1e-3)
        assert flow.dissipation == pytest.approx(4 * np.pi / 3 * rate**2, rel=1e-3)
        assert flow.bodies.angular_velocity[0] == rate
    with pytest.raises(
        stokesweep.InvalidInput, match=r"no fields at t = 0.3; its times are 0, 0.5"
    ):
        stokesweep.open_flow(tmp_path / "a", 0.3)
    with pytest.raises(stokesweep.NotConverged):
        stokesweep.run(
            load("pair", {"refinement": {"tolerance": 1e-9, "steps": 0}}), tmp_path / "b"
        )
    with pytest.raises(stokesweep.NotConverged, match="did not end as done"):
        stokesweep.open_flow(tmp_path / "b")


def test_stresses_at_the_saved_times_are_those_of_a_solve_there(folder):
    bodies = [ELLIPSE | {"density": 2}, circle(0, 0.3, 0.2, surface_flow=SQUIRMING)]
    case = {"domain": SHEARED_BOX, "bodies": bodies, "body_force": [0, "-20*(1 + y)"]}
    case["refinement"] = {"tolerance": 1e-3}
    path = stokesweep.run(
        load(case | {"time": {"end": 0.3, "save_every": 0.03}}), folder
    ).trajectory
    for k in (3, 7):
        now = path.isel(time=k)
        places = {
            f"bodies.{n}.{key}": now[key][n].values for n in (0, 1) for key in ("center", "angle")
        }
        flow = solve(case, 1e-5, places)
        assert now.dissipation == pytest.approx(flow.dissipation, rel=1e-3)
        for name in ("stresslet", "power", "force"):
            assert relative_error(now[name], flow.bodies[name]) < 1e-3


def test_the_resistance_of_concentric_cylinders(tolerance):
    case = annulus(1, 2, {"velocity": ["y", 0]}, force=[3, 0]) | {"fluid": {"viscosity": 2}}
    found = stokesweep.resistance(load(case, {"refinement.tolerance": tolerance}))
    true = 2 * np.diag([134.908760, 134.908760, 4 * np.pi / 0.75])
    assert (np.abs(found - true) < tolerance * true.max(axis=0) ** 0.5 * true.max() ** 0.5).all()
    assert found.motion_axis.values.tolist() == ["x", "y", "angle"]


@pytest.mark.parametrize("domain", [BOX, BOX | {"periodic": "xy", "shear_rate": 1}])
@pytest.mark.parametrize("asked", [1e-2, 1e-4])
def test_the_resistance_matrix_is_symmetric_and_gives_the_motions(domain, asked):
    loads = np.random.default_rng(0).normal(size=(4, 3))
    shapes = [SQUARE, ELLIPSE, circle(0.8, 0.8, 0.19), circle(0.45, 0.8, 0.15)]
    bodies = [
        own | {"force": row[:2], "torque": row[2]} for own, row in zip(shapes, loads, strict=True)
    ]
    case = {"domain": domain, "bodies": bodies}
    matrix = stokesweep.resistance(load(case, {"refinement.tolerance": asked})).values
    sizes = np.sqrt(np.diag(matrix))
    assert (np.abs(matrix - matrix.T) < asked * np.outer(sizes, sizes)).all()
    assert np.linalg.eigvalsh(matrix + matrix.T).min() > 0
    found = solve(case, 1e-5, {"domain.shear_rate": None}).bodies
    motions = np.column_stack([found.velocity, found.angular_velocity])
    assert relative_error(np.linalg.solve(matrix, loads.ravel()).reshape(4, 3), motions) < asked


def test_the_resistance_matrix_on_ranks_and_short_of_its_tolerance():
    case = {"domain": BOX, "bodies": [ELLIPSE, circle(0, 0.3, 0.2)]}
    matrix = f"s.resistance(s.load_case({case})).values.tolist()"
    script = f"import stokesweep as s, sys; print({matrix}, file=sys.stderr)"
    lines = execute(["mpiexec", "-n", "2", sys.executable, "-c", script]).replace("]][[", "]]\n[[")
    assert (
        relative_error(json.loads(lines.splitlines()[0]), stokesweep.resistance(load(case))) < 1e-4
    )
    with pytest.raises(stokesweep.NotConverged, match="was not reached"):
        stokesweep.resistance(load(case, {"refinement": {"tolerance": 1e-9, "steps": 0}}))
    with pytest.raises(stokesweep.InvalidInput, match="needs a body"):
        stokesweep.resistance(load({"domain": BOX}))


def stresses_in_tolerances(seed):
    """Against a much finer solve; and the resistance matrix against its transpose."""
    case = stored()[seed]["case"]
    asked = case["refinement"]["tolerance"]
    flow, finer = solve(case), solve(case, asked / 30)
    matrix = stokesweep.resistance(load(case)).values
    sizes = np.sqrt(np.diag(matrix))
    errors = [
        abs(flow.dissipation / finer.dissipation - 1),
        np.abs(flow.bodies.power - finer.bodies.power).max().item() / finer.dissipation,
        relative_error(flow.bodies.stresslet, finer.bodies.stresslet),
        (np.abs(matrix - matrix.T) / np.outer(sizes, sizes)).max(),
    ]
    return np.divide(errors, asked)


@pytest.mark.parametrize(
    "seeds",
    [[0, 21], pytest.param([k for k in range(100) if k % 5 < 2], marks=pytest.mark.full_size)],
)
def test_stresses_near_contact(seeds):
    errors = np.array([stresses_in_tolerances(seed) for seed in seeds if seed in stored()])
    print(len(errors), errors.max(axis=0))
    assert errors.max() < 1
