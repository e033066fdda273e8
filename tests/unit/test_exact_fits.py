"""The Stokes basis's kernels, against its plain statement and against the equations."""

import numpy as np
import pytest

from solving import BOX, STOKES, circle, load
from stokesgmls._cloud.neighbours import Neighbourhoods
from stokesgmls._driving.openings import PRESSURE, SLIP, WALL
from stokesgmls._kernels.least_squares import ROUND_OFF_RIDGE
from stokesgmls._stokes.exact import statement
from stokesgmls._stokes.exact.fits import TWICE, WILDNESS, Nodes, Stored, Targets, fill_stencils
from stokesgmls._stokes.exact.flows import DEGREE, layout_of
from stokesgmls._stokes.exact.forcing import driven_flows
from stokesgmls._stokes.exact.poles import find_poles
from stokesgmls._stokes.exact.wedges import EXPONENT, modes_between, wedge_flows, wedge_modes
from stokesgmls._stokes.problem import Problem

RADIUS, NEIGHBOURS = 0.3, 40


def poles_of(*bodies):
    case = load({"domain": BOX, "bodies": list(bodies)}, STOKES)
    problem = Problem(case)
    return find_poles(problem.walls, problem.openings.kinds)[0]


def scattered(random, count=NEIGHBOURS):
    return 0.9 * np.sqrt(random.random(count)) * np.exp(2j * np.pi * random.random(count))


def rows_of(z):
    return np.column_stack([z.real, z.imag])


def fitted(z, weights, places, rule=None, force=None, ridge=TWICE, conditions=()):
    """For one target at the origin: the blocks of the fit and of its doubt, with an arc's load
    below them; and what the force adds to the fit. Lengths are in the support's radius."""
    poles = poles_of()
    chosen = np.full((1, 5), -1)
    chosen[0, : len(places)] = len(poles.places) + np.arange(len(places))
    poles = poles._replace(places=np.append(poles.places, RADIUS * places))
    near = (
        np.zeros(1, int),
        np.array([len(z)], "i4"),
        np.array([RADIUS]),
        np.arange(len(z), dtype="i4"),
    )
    arcs = int(rule is not None)
    rules = (
        RADIUS * np.hstack([rows_of(own) for own in rule])[None] if arcs else np.empty((0, 0, 4))
    )
    point, ones = np.array([[0, 0, 0.1, 0]]), np.ones((1, 2))
    arc = np.array([arcs - 1])
    of_arcs = arc, rules, np.reshape(np.array(conditions, float), (-1, 4))
    targets = Targets(point, Neighbourhoods(*near), chosen, ones, ones * [1, -9], *of_arcs)
    points = np.column_stack([RADIUS * rows_of(z), np.full(len(z), 0.1)])
    nodes = Nodes(points, weights * [1, RADIUS], np.empty((0, 2)) if force is None else force)
    entries, remainders = np.zeros((2, 2 * (1 + arcs) * len(z), 9), np.float32)
    out = Stored(np.zeros((2, 1), int), entries, remainders, np.zeros((1, WILDNESS + 1)), True)
    layout = layout_of(len(places))
    fill_stencils(np.arange(1), targets, nodes, poles, layout, driven_flows(), ridge, out)
    blocks = (entries.astype(float) + remainders).reshape(2, 1 + arcs, len(z), 3, 3)
    blocks[:, 0] *= -1
    return blocks.swapaxes(1, 2).reshape(2, len(z), -1, 3), out.facts[0, :3]


@pytest.mark.parametrize(("ridge", "allowed"), [(TWICE, 1e-6), (ROUND_OFF_RIDGE, 1e-3)])
@pytest.mark.parametrize("is_arc", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_fit_and_its_doubt_are_those_of_the_statement(seed, is_arc, ridge, allowed):
    random = np.random.default_rng(seed)
    z, weights = scattered(random), random.uniform(0.5, 2, (NEIGHBOURS, 2))
    places = np.exp(2j * np.pi * (np.arange(seed) / 3 + random.random()))
    rule = 0.2 * scattered(random, 5), 0.1 * scattered(random, 5)
    found, _ = fitted(z, weights, places, rule if is_arc else None, ridge=ridge)
    tapered = weights[:, [0, 0, 1]] * (1 - abs(z))[:, None] ** 1.75

    def stated(degree):
        """Rows for u, v, the pressure less 9 times the source, the force and the torque."""
        wanted = statement.flows(np.zeros(1, complex), places, degree)[:3, 0]
        wanted[2, 0] -= 9
        wanted = np.vstack([wanted, statement.load(*rule, places, degree)])
        rows = (wanted @ statement.fit(z, tapered, places, degree)).reshape(6, -1, 3)
        units = np.array([1, 1, 1 / RADIUS, 1, 1, RADIUS])[:, None, None] * [1, 1, RADIUS]
        return (rows * units).transpose(1, 0, 2)

    rich = stated(DEGREE)
    for ours, true in zip(found, (rich, rich - stated(DEGREE - 1)), strict=True):
        lines = slice(2, 6) if is_arc else slice(3)
        np.testing.assert_allclose(ours[:, lines], true[:, lines], atol=allowed * abs(rich).max())


@pytest.mark.parametrize("conditions", [(0, 0, 0, 0), (0.6, 0.8, 0.1, 0), (-0.8, 0.6, 0, 0.1)])
def test_an_open_edges_rows_and_a_walls_moments_are_those_of_the_statement(conditions):
    random = np.random.default_rng(0)
    z, weights, places = scattered(random), np.ones((NEIGHBOURS, 2)), np.array([1.2j])
    rule = 0.2 * scattered(random, 5), 0.1 * scattered(random, 5)
    found = fitted(z, weights, places, rule, conditions=conditions)[0][0, :, :2]
    direction, (of_vorticity, of_source) = np.array(conditions[:2]), conditions[2:]
    u, v, _, vorticity = statement.flows(np.zeros(1, complex), places)[:, 0]
    line = direction @ [u, v] + (of_vorticity * vorticity + of_source * np.eye(len(u))[0]) / RADIUS
    wanted = (
        np.outer(direction, line) if any(conditions) else RADIUS * statement.moment(*rule, places)
    )
    true = wanted @ statement.fit(z, np.outer((1 - abs(z)) ** 1.75, [1, 1, 1]), places)
    true = (true.reshape(2, -1, 3) * [1, 1, RADIUS]).swapaxes(0, 1)
    np.testing.assert_allclose(found, true, atol=1e-6 * abs(true).max())


def test_a_flow_with_a_polynomial_force_is_fitted_exactly():
    """The stream function x³y³ about (−0.1, 0.2), with the pressure x³y²."""
    z = scattered(np.random.default_rng(0))
    x, y = (RADIUS * rows_of(np.append(z, 0)) + np.array([0.1, -0.2])).T
    values = np.column_stack([3 * x**3 * y**2, -3 * x**2 * y**3, x**3 * y**2])
    viscous = np.column_stack([18 * x * y**2 + 6 * x**3, -6 * y**3 - 18 * x**2 * y])
    force = np.column_stack([3 * x**2 * y**2, 2 * x**3 * y]) - viscous
    blocks, forced = fitted(z, np.ones((NEIGHBOURS, 2)), np.array([1.2j]), force=force[:-1].copy())
    fit = np.einsum("kab,kb->a", blocks[0], values[:-1]) + forced
    np.testing.assert_allclose(fit, values[-1], atol=1e-8 * abs(values).max())


def test_the_driven_flows_solve_the_equations_and_a_gradient_drives_none():
    powers = [(n - b, b) for n in range(7) for b in range(n + 1)]
    derivative, value = np.polynomial.polynomial.polyder, np.polynomial.polynomial.polyval2d
    force = np.random.default_rng(0).normal(size=(2, 15))
    u, v, p, vorticity, fx, fy = np.zeros((6, 7, 7))
    flow = np.einsum("af,aftc->ct", force, driven_flows())
    for polynomial, terms in zip((u, v, p, vorticity, fx, fy), (*flow, *force), strict=True):
        polynomial[*np.transpose(powers[: len(terms)])] = terms

    def at(polynomial, along_x=0, along_y=0):
        return value(0.3, -0.8, derivative(derivative(polynomial, along_x), along_y, axis=1))

    left = [
        at(u, 2) + at(u, 0, 2) - at(p, 1) + at(fx),
        at(v, 2) + at(v, 0, 2) - at(p, 0, 1) + at(fy),
        at(u, 1) + at(v, 0, 1),
        at(v, 1) - at(u, 0, 1) - at(vorticity),
    ]
    np.testing.assert_allclose(left, 0, atol=1e-9)
    of_x2y = 2 * driven_flows()[0, powers.index((1, 1))] + driven_flows()[1, powers.index((2, 0))]
    np.testing.assert_allclose(of_x2y[:, :2], 0, atol=1e-9)


def test_a_right_angle_has_the_known_exponents():
    jutting, hollow = wedge_modes(np.array([0.75, 0.25]) * np.pi)[..., EXPONENT]
    np.testing.assert_allclose(jutting[:2], [0.544483737, 0.908529190], atol=1e-9)
    assert hollow[0] == pytest.approx(2.7396 + 1.1190j, abs=1e-4)


@pytest.mark.parametrize("half", [0.9, 1.5, 1.6, 2.0, 0.75 * np.pi, 3.1])
def test_a_wedges_flows_stick_to_its_walls_and_solve_the_equations(half):
    (modes,), bisector, step = wedge_modes(np.array([half])), np.exp(0.7j), 1e-5

    def at(offset):
        values = np.zeros((10, 4, 4))
        wedge_flows(modes, bisector, 0.0, offset * bisector, np.arange(10), 0, values)
        return values[..., 0].T

    inside = 0.8 * np.exp(0.4j * half)
    size = abs(at(inside)).max(axis=0)
    assert (size > 0).sum() >= 8
    for side in (1, -1):
        assert (abs(at(0.8 * np.exp(1j * side * half))[:2]) <= 1e-8 * size).all()
    (ux, vx, px, wx), (uy, vy, py, wy) = (
        (at(inside + step * way / bisector) - at(inside - step * way / bisector)) / (2 * step)
        for way in (1, 1j)
    )
    assert (np.abs([ux + vy, vx - uy - at(inside)[3], px + wy, py - wx]) <= 1e-5 * size).all()


@pytest.mark.parametrize("angle", [0.7, 2.0, np.pi, 4.4])
@pytest.mark.parametrize("second", [WALL, SLIP, PRESSURE])
@pytest.mark.parametrize("first", [SLIP, PRESSURE])
def test_the_flows_in_an_open_corner_meet_both_conditions(first, second, angle):
    modes = modes_between(angle, first, second)

    def at(theta):
        """The radial and the azimuthal velocity, the pressure and the vorticity."""
        values = np.zeros((10, 4, 4))
        place = 0.8 * np.exp(1j * (theta - angle / 2))
        wedge_flows(modes, 1 + 0j, angle / 2, place, np.arange(10), 0, values)
        u, v, p, vorticity = values[..., 0].T
        turned = (u + 1j * v) / np.sign(place)
        return np.array([turned.real, turned.imag, p, vorticity])

    size = abs(at(0.37 * angle)).max(axis=0)
    assert size.any() or (first == second and angle == np.pi)
    vanishing = {WALL: [0, 1], SLIP: [1, 3], PRESSURE: [0, 2]}
    for kind, theta in ((first, 0), (second, angle)):
        assert (abs(at(theta)[vanishing[kind]]) <= 1e-8 * size).all()


def test_close_discs_have_their_centres_and_limit_points_as_poles():
    found = poles_of(circle(-0.21, 0, 0.2), circle(0.21, 0, 0.2)).places
    limit = np.sqrt(0.21**2 - 0.2**2)
    np.testing.assert_allclose(np.sort(found), [-0.21, -limit, limit, 0.21], atol=1e-12)


def test_a_disc_at_a_wall_has_a_pole_behind_it():
    found = poles_of(circle(0.1, 0.79, 0.2)).places
    limit = np.sqrt(0.21**2 - 0.2**2)
    np.testing.assert_allclose(np.sort(found.imag), [0.79, 1 - limit, 1 + limit], atol=1e-12)
