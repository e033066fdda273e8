"""With the Stokes basis, the tolerance bounds the true error."""

import math
import sys

import numpy as np
import pytest

import contacts
import drawn
import stokesweep
from solving import (
    BOX,
    MOTIONS,
    POLYNOMIAL,
    STOKES,
    circle,
    command,
    execute,
    load,
    relative_error,
    solve,
    sorted_fields,
    summary,
)
from stokesweep._pictures.run import open_run
from stokesweep._pictures.sampling import Raster

TOLERANCES = [1e-2, 1e-5]


@pytest.mark.parametrize("tolerance", TOLERANCES)
@pytest.mark.parametrize("case", MOTIONS)
def test_free_bodies(case, tolerance):
    bodies, true = solve(case, tolerance, STOKES).bodies, np.array(MOTIONS[case])
    assert relative_error(bodies.velocity, true[:, :2]) < tolerance
    assert relative_error(bodies.angular_velocity, true[:, 2]) < tolerance


@pytest.mark.parametrize("tolerance", TOLERANCES)
def test_the_journal_bearing(tolerance):
    bodies = solve("journal_bearing", tolerance, STOKES).bodies
    assert relative_error(bodies.force, [[6.91683212, 0]]) < tolerance
    assert relative_error(bodies.torque, [-5.00597997]) < tolerance


@pytest.mark.parametrize("tolerance", TOLERANCES)
def test_fluid_alone(tolerance):
    settings = STOKES | {"refinement": {"tolerance": tolerance}}
    assert solve("manufactured", None, settings).levels.velocity_error[-1] < tolerance


def test_the_cavity():
    """The stream function at the centre is the flux between there and the bottom."""
    places, weights = np.polynomial.legendre.leggauss(12)
    line = np.column_stack([0 * places, (places - 1) / 2])
    speeds = solve("cavity", 1e-4, STOKES).sample(line).velocity.values[:, 0]
    assert -speeds @ weights / 2 == pytest.approx(0.117902311, rel=1e-4)


def at_a_wall(gap):
    """A disc of radius 1 that nears the wall y = −4 at a speed of 1."""
    disc = circle(0, gap - 3, 1, motion="driven", velocity=[0, -1])
    return {"domain": {"shape": "rectangle", "size": [8, 8]}, "bodies": [disc]} | STOKES


def squeezed(x, y, gap):
    """The speed along that gap, by lubrication theory."""
    width, height = gap + 1 - np.sqrt(1 - x * x), y + 4
    return 6 * x * height * (width - height) / width**3


def test_a_narrow_gap_needs_no_nodes_inside_it_and_few_beside():
    gap = 1e-4
    narrow, wide = solve(at_a_wall(gap), 1e-3), solve(at_a_wall(0.1), 1e-3)
    assert narrow.levels.nodes[-1] <= 2 * wide.levels.nodes[-1]
    resistance = 3 * math.sqrt(2) * math.pi * gap**-1.5 * (1 + 1.05 * gap)
    assert float(narrow.bodies.force[0, 1]) == pytest.approx(resistance, rel=1e-3)
    x = np.linspace(0.002, 0.02, 9)
    y = -4 + np.linspace(0.1, 0.9, 9) * (gap + x * x / 2)
    found = narrow.sample(np.column_stack([x, y])).velocity.values[:, 0]
    np.testing.assert_allclose(found, squeezed(x, y, gap), rtol=2e-3)


def test_pictures_and_export_show_the_flow_inside_a_gap(folder):
    gap, window = 1e-3, np.array([0.02, -4, 0.03, -3.997])
    stored = stokesweep.run(load(at_a_wall(gap)), folder).fields.to_dataset().load()

    def within(nodes):
        places = np.asarray(nodes["position"])
        is_seen = ((places > window[:2]) & (places < window[2:])).all(axis=1)
        return is_seen & (np.asarray(nodes["boundary"]) < 0)

    fields = open_run(folder).last_fields()
    (exported,) = fields.resolved()
    assert within(stored).sum() == 0 < within(exported).sum()
    speeds = exported["velocity"][within(exported), 0]
    true = squeezed(*exported["position"][within(exported)].T, gap)
    np.testing.assert_allclose(speeds, true, rtol=0.02)
    drawn_speed = Raster(fields, window, 100).speed
    assert np.nanmax(drawn_speed) == pytest.approx(squeezed(0.03, -4 + 7.25e-4, gap), rel=0.03)


BEHIND_A_BAFFLE = """
import numpy as np, stokesweep
corners = [[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, 0.11], [0.7, 0.11], [0.6, 0.109], [-1, 0.109]]
belt = "where(abs(y - 0.11) < 1e-6, max(0, 2*(x + 1)*(0.4 - x)), 0)"
domain = {"shape": "polygon", "vertices": corners, "velocity": [belt, 0]}
flow = stokesweep.solve(stokesweep.load_case({"domain": domain, "refinement": {"tolerance": 0.1}}))
below = np.random.default_rng(0).uniform([-1, 0.09], [-0.5, 0.109], (500, 2))
assert abs(flow.sample(below).velocity.values).max() < 2e-3
"""


@pytest.mark.parametrize("ranks", ["1", "3"])
def test_samples_behind_a_thin_wall(ranks):
    """The cut of the flows round its tip leaves the wall there, and runs through the fluid."""
    execute(["mpiexec", "-n", ranks, sys.executable, "-m", "mpi4py", "-c", BEHIND_A_BAFFLE])


def test_three_ranks_give_one_ranks_answer(folder):
    settings = STOKES | {"refinement": {"steps": 1}}
    execute(command("square_and_ellipse", folder, settings, 3))
    stokesweep.run(load("square_and_ellipse", settings), serial := folder.with_name("serial"))
    found, true = sorted_fields(folder), sorted_fields(serial)
    assert len(summary(folder)["levels"]) > 1
    np.testing.assert_allclose(found.position, true.position, atol=1e-12)
    np.testing.assert_allclose(found.velocity, true.velocity, atol=1e-5)


def test_a_rank_that_has_no_boundary_nodes(folder):
    """On nine ranks, one has the middle of the box."""
    execute(command("taylor_green", folder, STOKES | {"refinement": {"tolerance": 1e-4}}, 9))
    assert summary(folder)["levels"][-1]["velocity_error"] < 1e-4


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        ({"discretization.order": 4}, "discretization.order"),
        ({"discretization.divergence_damping": 0}, "discretization.divergence_damping"),
        ({"linear_solver.preconditioner": "paper"}, "linear_solver.preconditioner"),
    ],
)
def test_what_needs_the_polynomial_basis_is_refused_by_name(keys, place):
    with pytest.raises(stokesweep.InvalidInput, match=f"{place}.*: .*polynomial"):
        solve({"domain": BOX, "bodies": [circle(0, 0, 0.3)]} | STOKES, None, keys)


@pytest.mark.parametrize(
    ("keys", "order"),
    [
        ({}, None),
        ({"discretization.spacing": 0.2}, None),
        ({"linear_solver.preconditioner": "direct"}, None),
        (POLYNOMIAL, 4),
        ({"discretization.order": 2}, 2),
        ({"discretization.divergence_damping": 1}, 4),
        ({"linear_solver.preconditioner": "paper"}, 4),
    ],
)
def test_it_is_the_default_unless_a_key_implies_polynomials(keys, order):
    case = load({"domain": BOX}, keys)
    assert case.discretization.order == order
    assert load(case.resolved).discretization == case.discretization


@pytest.mark.parametrize("time", [{}, {"time": {"end": 0.1}}], ids=["steady", "in time"])
def test_a_folder_goes_on_with_the_basis_that_it_began_with(folder, time):
    case = {"domain": BOX | {"velocity": ["y", 0]}, "refinement": {"steps": 0}} | time
    begun = stokesweep.run(load(case, POLYNOMIAL), folder).attrs["case"]["discretization"]
    later = {"time.end": 0.2} if time else {}
    execute(command(case, folder, later, 2))
    assert summary(folder)["case"]["discretization"] == begun and begun["order"] == 4
    assert summary(folder)["time"] == (0.2 if time else 0)
    with pytest.raises(stokesweep.InvalidInput, match="a different case"):
        stokesweep.run(load(case, STOKES | later), folder)
    stokesweep.run(load(case), other := folder.with_name("other"))
    with pytest.raises(stokesweep.InvalidInput, match="a different case"):
        stokesweep.run(load(case, POLYNOMIAL), other)


def assert_trustworthy(verdicts, share_done):
    done = {seed: found for seed, found in verdicts.items() if found.error is not None}
    assert {seed: found for seed, found in done.items() if not found.error <= 1} == {}
    unfinished = {seed: verdicts[seed] for seed in verdicts.keys() - done.keys()}
    assert len(done) >= share_done * len(verdicts), unfinished


@pytest.mark.parametrize("seed", [25, 272, 633, 804])
def test_a_patch_of_force_pushes_with_all_of_it(seed):
    """In these, cells of means meet cells of point values, or the spacing changes in the patch."""
    assert drawn.verdict(seed).error < 0.5


@pytest.mark.parametrize("seed", [127, 154, 284])
def test_fillets_in_gaps_and_the_finest_tolerance(seed):
    assert contacts.verdict(seed).error < 1


def test_twenty_near_contacts():
    assert_trustworthy({seed: contacts.verdict(seed) for seed in contacts.seeds()[30:50]}, 1)


@pytest.mark.full_size
def test_all_near_contacts():
    assert_trustworthy({seed: contacts.verdict(seed) for seed in contacts.seeds()}, 0.99)
