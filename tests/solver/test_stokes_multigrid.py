"""The Stokes basis's cycle gives the answer of its factors, in few iterations on any ranks."""

import sys

import numpy as np
import pytest

import stokesweep
from solving import BOX, STOKES, command, execute, load, relative_error, solve, summary
from stokesgmls._stokes import hierarchy
from stokesgmls._stokes.exact.scheme import ExactScheme

DISCS = {"random": {"count": 30, "seed": 1, "min_gap": 0.02}, "shape": "circle", "radius": 0.13}
SQUARES = {
    "grid": {"counts": [3, 3], "pitch": 0.36},
    "shape": "rectangle",
    "size": [0.08, 0.08],
    "corner_radius": 0.008,
}
CASE = {
    "domain": BOX | {"velocity": ["y", 0]},
    "bodies": [DISCS],
    "refinement": {"tolerance": 1e-2},
}
WITH_A_CYCLE = """
import sys
from stokesgmls._stokes.exact.scheme import ExactScheme
from stokesgmls._warm_up import warm_up
from stokesweep._cli import main
warm_up()
ExactScheme.factorisable = 3000
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture(scope="module")
def factorised():
    return solve(CASE)


@pytest.mark.parametrize("ranks", [1, 3, 9])
def test_close_discs(folder, factorised, ranks):
    arguments = command(CASE, folder, ranks=ranks)
    start = arguments.index(sys.executable) + 1
    arguments[start : start + 2] = "-c", WITH_A_CYCLE
    execute(arguments)
    [level] = summary(folder)["levels"]
    assert 1 <= level["nodes"] / factorised.levels.nodes[-1] < 1.1
    assert factorised.levels.iterations[-1] < 6 <= level["iterations"] <= 15
    found = [body["velocity"] for body in level["bodies"]]
    assert relative_error(found, factorised.bodies.velocity) < 1e-4
    assert 0.8 < level["recovered_error"] / factorised.levels.recovered_error[-1] < 1.2


@pytest.mark.parametrize(
    ("case", "keys"),
    [
        ("taylor_green", {"discretization": {"spacing": 0.015}}),
        ("suspension_mixed", STOKES | {"time": None, "bodies": [SQUARES]}),
    ],
    ids=["three levels of open fluid", "fillets"],
)
def test_other_clouds(monkeypatch, case, keys):
    monkeypatch.setattr(ExactScheme, "factorisable", 10_000)
    levels = solve(case, None, keys | {"refinement": {"steps": 0}}).levels
    assert 6 <= levels.iterations[-1] <= 15


def test_a_cycle_that_stalls_gives_way_to_factors(folder, factorised, monkeypatch):
    monkeypatch.setattr(ExactScheme, "factorisable", 3000)
    monkeypatch.setattr(hierarchy, "_PATIENCE", 2)
    run = stokesweep.run(load(CASE), folder)
    assert summary(folder)["levels"][0]["remedy"] == "factorised"
    assert relative_error(run.bodies.velocity, factorised.bodies.velocity) < 1e-4
    with pytest.raises(stokesweep.NotConverged, match="after 2 iterations"):
        solve(CASE, None, {"linear_solver.max_iterations": 2})


def test_refinement_goes_on_beyond_what_is_factorised(monkeypatch):
    true = solve("four_discs", 1e-6).bodies.velocity
    monkeypatch.setattr(ExactScheme, "factorisable", 2000)
    flow = solve("four_discs", None, {"refinement": {"steps": 2, "fraction": 0.95}})
    assert flow.levels.nodes[-1] > 2000 and 6 <= flow.levels.iterations[-1] <= 20
    assert relative_error(flow.bodies.velocity, true) < 1e-4


def test_factors_in_single_precision_give_way_if_they_are_too_coarse(factorised, monkeypatch):
    monkeypatch.setattr(hierarchy, "_SLOW", 0.0)
    doubles = solve(CASE)
    assert doubles.levels.iterations[-1] == 1 < factorised.levels.iterations[-1]
    np.testing.assert_allclose(factorised.bodies.velocity, doubles.bodies.velocity, atol=1e-5)
