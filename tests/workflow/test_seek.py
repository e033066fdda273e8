"""Sweeps that seek: the searches by themselves, and then under Snakemake."""

import math
import os
import shutil
import signal

import pytest

import stokesweep
from stokesgmls._face import InvalidInput
from stokesweep._campaign.search import read_goal
from study import Study, wait_for

CROSSING = {"column": "y", "crosses": 0.99}
TORQUE = 4 * math.pi * 0.5**2 / (1 - 0.5**2)  # on Couette's cylinder, at unit viscosity and rate
# The last search has no crossing.
SEEKING = """
    sweep: {spin: [1, 2, 0.01]}
    derive: {bodies.0.angular_velocity: spin}
    columns: {load: -torque, scaled: fluid.viscosity * spin}
    seek: {key: fluid.viscosity, from: 1, to: 3, count: 2, tolerance: 1, column: load, crosses: 10}
"""


def search(function, **options):
    given = {"key": "k", "from": 0.5, "to": 4, "tolerance": 0.01} | options
    goal, readings = read_goal(given, None), {}
    while (verdict := goal.judge(readings)).wanted:
        assert readings.keys().isdisjoint(verdict.wanted) and len(readings) < 60
        readings |= {x: function(x) for x in verdict.wanted}
    return verdict


def stepping_out(omega):
    """A rotor's mean rate over its drive's, by Adler's equation."""
    return 1 - math.sqrt(max(1 - (1.7 / omega) ** 2, 0))


@pytest.mark.parametrize("options", [{}, {"per_round": 3}, {"log": True}, {"from": 4, "to": 0.5}])
def test_a_crossing_is_bracketed(options):
    found = search(stepping_out, **CROSSING, **options)
    low, high = found.bracket
    assert found.status == "found" and low <= found.value <= high
    assert low <= 1.7 / math.sqrt(1 - 0.01**2) <= high
    assert high - low <= 0.01 * (high if "log" in options else 1)


@pytest.mark.parametrize("per_round", [1, 2, 5])
@pytest.mark.parametrize("place", [0.53, 1.375, 2.9])
def test_an_extreme_is_bracketed_even_beside_an_end(per_round, place):
    for aim, sign in (("least", 1), ("greatest", -1)):
        found = search(lambda x, s=sign: s * abs(x - place), per_round=per_round, **{aim: "y"})
        low, high = found.bracket
        assert found.status == "found" and low <= place <= high <= low + 0.01


@pytest.mark.parametrize(
    ("function", "options", "status"),
    [
        (lambda x: 2 + x, CROSSING, "no_crossing"),
        (lambda x: x, {"least": "y"}, "at_end"),
        (lambda x: x, {"greatest": "y"}, "at_end"),
        (lambda x: max(abs(x - 2), 1), {"least": "y"}, "flat"),
        (lambda x: "it failed" if 1.6 < x < 1.8 else stepping_out(x), CROSSING, "failed"),
        (lambda x: "it failed" if x == 0.5 else stepping_out(x), CROSSING, "failed"),
        (lambda x: "it failed" if x == 4 else abs(x - 1), {"least": "y"}, "failed"),
    ],
)
def test_what_is_not_found_has_no_value(function, options, status):
    verdict = search(function, **options)
    assert (verdict.status, verdict.value) == (status, None) and verdict.cause


def test_the_first_crossing_is_found_whatever_follows_it():
    found = search(lambda x: "it failed" if x == 4 else math.sin(2 * x), column="y", crosses=0)
    assert found.value == pytest.approx(math.pi / 2, abs=1e-5)
    assert search(lambda x: x, column="y", crosses=2.25).value == pytest.approx(2.25)


@pytest.mark.parametrize(
    ("seek", "message"),
    [
        ("from: 1, to: 2, column: torque", "seek: needs 'column' with 'crosses'"),
        ("from: 1, to: 1, least: torque", "seek.to: must differ"),
        ("from: 1, to: 2, least: torqe", "seek.least: .* did you mean 'torque'"),
        ("from: 1, to: 2, least: torque, body: 3", "the case has no body 3"),
        ("from: 0, to: 2, least: torque, log: true", "must be positive"),
        ("from: 1, to: 2, least: torque, tolerance: 1e-15", "seek.tolerance: must be at least"),
    ],
)
def test_a_search_that_cannot_be_made_is_refused(study, seek, message):
    with pytest.raises(InvalidInput, match=message):
        study.plan(f"seek: {{key: fluid.viscosity, {seek}}}")


@pytest.fixture(scope="module")
def sought(tmp_path_factory):
    """It is killed in its second round, and started again."""
    study = Study(tmp_path_factory.mktemp("sought"))
    study.campaign(SEEKING)
    assert "round 1 is still to end" in study.snakemake("--dry-run", "mine")
    assert not study.results().exists()
    process = study.start(*study.snakemake_command("--cores", "2", "mine"))
    wait_for(lambda: list(study.results().glob(".seek/2-*.requested")), process)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert "spin=1: seeking, between 1 and 3" in study.stokesweep("status")
    assert "spin=0.01: no crossing" in study.snakemake("--cores", "2", "mine", status=3)
    return study


def test_a_killed_search_goes_on_to_the_known_values(sought):
    table = sought.table("seek").set_index("spin")
    assert list(table["status"]) == ["found", "found", "no_crossing"]
    assert list(table["scaled"][:2]) == pytest.approx([10 / TORQUE] * 2, rel=0.02)
    assert list(table["fluid.viscosity_low"][:2]) == [2, 1] and list(table["rounds"]) == [2, 2, 1]
    assert math.isnan(table["fluid.viscosity"][0.01])
    assert len(sought.table()) == len(sought.attempts()) == 8
    [fit] = sought.fits("seek")
    assert [own["interval"] for own in fit["means"]] == [
        pytest.approx([2, 3]),
        pytest.approx([1, 2]),
    ]
    data = stokesweep.open_campaign(sought.results())
    assert data["seek_fluid.viscosity"].sel(spin=2) == table["fluid.viscosity"][2]


def test_a_finished_search_solves_nothing_more_and_is_published(sought, study):
    shutil.copytree(sought.folder, study.folder, dirs_exist_ok=True)
    plan = study.snakemake("--dry-run", "mine")
    assert not any(rule in plan for rule in ("solve_run", "_round", "make_tables", "make_report"))
    assert "0 stale runs" in study.stokesweep("clean", "mine")
    study.stokesweep("publish", "mine")
    study.snakemake("--cores", "1", "figures")
    redrawn = study.folder / "results/figures/mine/seek.png"
    assert redrawn.read_bytes() == (study.results() / "figures/seek.png").read_bytes()
    # With another column to read, it is not known which runs the later rounds will want.
    study.campaign(SEEKING.replace("-torque", "-2*torque"))
    assert "0 stale runs" in study.stokesweep("clean", "mine")
