"""With `basis: stokes`, the tolerance bounds the true error."""

import math

import numpy as np
import pytest

import contacts
import drawn
import stokesweep
from solving import (
    BOX,
    MOTIONS,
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
REFUSED = {"narrow_on_a_body", "narrow_force", "narrow_eddy", "brief_and_narrow"}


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


def test_three_ranks_give_one_ranks_answer(folder):
    settings = STOKES | {"refinement.tolerance": 3e-4}
    execute(command("square_and_ellipse", folder, settings, 3))
    stokesweep.run(load("square_and_ellipse", settings), serial := folder.with_name("serial"))
    found, true = sorted_fields(folder), sorted_fields(serial)
    assert len(summary(folder)["levels"]) > 1
    np.testing.assert_allclose(found.position, true.position, atol=1e-12)
    np.testing.assert_allclose(found.velocity, true.velocity, atol=1e-7)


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
        ({"body_force": [0, "hypot(x, y - 0.7) < 0.01"]}, "body_force"),
        ({"bodies.0.surface_flow.tangential": "theta > 0"}, "surface_flow"),
    ],
)
def test_what_needs_the_polynomial_basis_is_refused_by_name(keys, place):
    with pytest.raises(stokesweep.InvalidInput, match=f"{place}.*: .*polynomial"):
        solve({"domain": BOX, "bodies": [circle(0, 0, 0.3)]} | STOKES, None, keys)


def test_a_folder_is_not_taken_over_by_the_other_basis(folder):
    case = {"domain": BOX | {"velocity": ["y", 0]}, "refinement": {"steps": 0}}
    stokesweep.run(load(case), folder)
    stokesweep.run(load(case, {"discretization.basis": "polynomial"}), folder)
    with pytest.raises(stokesweep.InvalidInput, match="a different case"):
        stokesweep.run(load(case, STOKES), folder)


def assert_trustworthy(verdicts, share_done):
    done = {seed: found for seed, found in verdicts.items() if found.error is not None}
    assert {seed: found for seed, found in done.items() if not found.error <= 1} == {}
    unfinished = {seed: verdicts[seed] for seed in verdicts.keys() - done.keys()}
    assert len(done) >= share_done * len(verdicts), unfinished


def test_small_narrow_and_brief_drives():
    kinds = [seed for seed, kind in enumerate(drawn.KINDS) if kind.__name__ not in REFUSED]
    assert_trustworthy({seed: drawn.verdict(seed, STOKES) for seed in kinds}, 1)


def test_twenty_near_contacts():
    assert_trustworthy({seed: contacts.verdict(seed) for seed in contacts.seeds()[30:50]}, 1)


@pytest.mark.full_size
def test_all_near_contacts():
    assert_trustworthy({seed: contacts.verdict(seed) for seed in contacts.seeds()}, 0.99)
