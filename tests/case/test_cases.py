import json
import math
from pathlib import Path

import jsonschema
import pytest

from stokesgmls._case.load import build_case, load_case, parse_override
from stokesgmls._case.model import Repulsion
from stokesgmls._case.schema import json_schema
from stokesgmls._case.solids.keys import CASES
from stokesgmls._input.yaml_file import Document, read_yaml

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "config" / "cases").glob("*.yaml"))
DISC = "bodies:\n- {shape: circle, radius: 0.1"


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_loads_fits_the_schema_and_survives_json(path):
    case = load_case(path)
    resolved = json.loads(json.dumps(case.resolved, allow_nan=False))
    again = build_case(Document(Path("elsewhere.json"), resolved))
    assert again == case
    assert again.resolved == resolved
    for data in (read_yaml(path).data, resolved):
        jsonschema.Draft7Validator(json_schema(CASES)).validate(data)


def test_the_published_schema_is_current():
    assert json.loads((ROOT / "workflow/schemas/case.schema.json").read_text()) == json_schema(
        CASES
    )


def test_the_schema_refuses_an_unknown_key():
    validator = jsonschema.Draft7Validator(json_schema(CASES))
    assert not validator.is_valid({"domain": {"shape": "circle", "radios": 1}})


@pytest.mark.parametrize(("cell", "fits"), [(0, True), ("last", True), ([1, 2], True), ({}, False)])
def test_the_schema_knows_what_may_choose_rows(cell, fits):
    case = {"domain": {"shape": "circle"}, "bodies": [{"where": {"frame": cell}}]}
    assert jsonschema.Draft7Validator(json_schema(CASES)).is_valid(case) == fits


@pytest.mark.parametrize(
    ("given", "tolerance", "steps", "guess"),
    [
        ("{}", 1e-2, 20, "previous"),
        ("{tolerance: null, steps: null}", 1e-2, 20, "previous"),
        ("{steps: 3}", None, 3, "previous"),
        ("{tolerance: 1e-3}", 1e-3, 20, "previous"),
        ("{mode: uniform}", None, 0, "zero"),
        ("{mode: uniform, steps: 2}", None, 2, "zero"),
        ("{mode: Uniform, tolerance: 1e-3}", 1e-3, 6, "zero"),
    ],
)
def test_defaults_of_refinement(load, given, tolerance, steps, guess):
    case = load(f"refinement: {given}")
    assert (case.refinement.tolerance, case.refinement.steps) == (tolerance, steps)
    assert case.linear_solver.initial_guess == guess


@pytest.mark.parametrize(
    ("text", "damping"),
    [
        ("", 1),
        ("refinement: {steps: 2}", 0),
        ("refinement: {mode: uniform, tolerance: 0.1}", 0),
        ("refinement: {steps: 2}\n" + DISC + "}", 1),
        ("refinement: {steps: 2}\ndiscretization: {divergence_damping: 2}", 2),
    ],
)
def test_a_study_of_convergence_has_no_damping_by_default(load, text, damping):
    assert load(text, {"discretization.order": 4}).discretization.divergence_damping == damping


def test_equal_problems_resolve_equally(load):
    terse = load("bodies: [{shape: polygon, vertices: [[0, 0], [0.3, 0], [0, 0.3]]}]")
    wordy = load(
        "fluid: {density: 1, viscosity: 2/2}  # a comment\ntime:\n"
        "bodies: [{motion: free, vertices: [[0, 3e-1], [.3, 0], [0, 0], [0, .3]], shape: polygon}]"
    )
    assert json.dumps(terse.resolved) == json.dumps(wordy.resolved)


def test_sides_are_in_the_order_of_the_edges(load):
    case = load("domain: {shape: rectangle, size: [4, 2], velocity: {top: [1, 0], left: [0, 2]}}")
    assert [(u.constant, v.constant) for u, v in case.domain.velocities] == [
        (0, 0),
        (0, 0),
        (1, 0),
        (0, 2),
    ]
    assert case.domain.shape.vertices == ((-2, -1), (2, -1), (2, 1), (-2, 1))


def test_a_polygon_is_centred_on_its_area(load):
    ell = "shape: polygon, vertices: [[0, 0], [0, .2], [.1, .2], [.1, .1], [.2, .1], [.2, 0]]"
    here, moved = load(f"bodies: [{{{ell}}}, {{{ell}, center: [-0.5, 0.5]}}]").bodies
    assert here.shape.center == pytest.approx((0.25 / 3, 0.25 / 3))
    assert moved.shape.center == (-0.5, 0.5)
    assert moved.shape.vertices == here.shape.vertices


def test_a_grid_is_centred_and_runs_row_by_row(load):
    case = load(DISC + ", center: [0.1, 0], grid: {counts: [3, 2], pitch: 0.5}, torque: 2}")
    assert [complex(*body.shape.center) for body in case.bodies] == pytest.approx(
        [complex(x, y) for y in (-0.25, 0.25) for x in (-0.4, 0.1, 0.6)]
    )
    assert {body.torque.constant for body in case.bodies} == {2}


def test_time(load):
    time = load("time: {end: 2*pi, save_every: 1e-1, repulsion: {force: 3, range: 0.01}}").time
    assert (time.end, time.save_every, time.first_step) == (2 * math.pi, 0.1, None)
    assert time.repulsion == Repulsion(3, 0.01)
    assert load().time is None


def test_overrides_create_sections_and_index_lists(load):
    texts = ["fluid.viscosity=1e-3", "bodies.0.radius=0.2", "bodies.0.force.1=-t", "time.end=2"]
    case = load(DISC + "}", dict(map(parse_override, texts)))
    assert (case.fluid.viscosity, case.time.end) == (1e-3, 2)
    assert case.bodies[0].shape.semi_axes == (0.2, 0.2)
    assert [part.text for part in case.bodies[0].force] == ["0.0", "-t"]
    assert load("time: {end: 1}", dict([parse_override("time=null")])).time is None


def test_an_override_changes_one_use_of_an_alias(load):
    text = "body_force: &f [0, 1]\n" + DISC + ", force: *f}"
    case = load(text, {"body_force.1": 5})
    assert (case.body_force[1].constant, case.bodies[0].force[1].constant) == (5, 1)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"fluid.viscosty": 1}, "did you mean 'viscosity'"),
        ({"bodies.1.radius": 1}, "bodies has 1 entry"),
        ({"bodies.radius": 1}, "is a list"),
        ({"bodies.0.radius.0": 1}, "one value"),
        ({"bodies.0.radius": -1}, "bodies.0.radius (overridden): must be positive"),
    ],
)
def test_bad_overrides(refusal, overrides, cause):
    assert cause in refusal(DISC + "}", overrides)


@pytest.mark.parametrize(
    ("size", "spacing", "most"), [("[2, 2]", "null", 11), ("[9, 1]", "null", 10), ("[2, 2]", 9, 13)]
)
def test_uniform_steps_are_limited_by_the_true_starting_nodes(load, refusal, size, spacing, most):
    text = f"domain: {{shape: rectangle, size: {size}}}\ndiscretization: {{spacing: {spacing}}}\n"
    text += "refinement: {mode: uniform, steps: %d}"
    assert load(text % most).refinement.steps == most
    assert f"at most {most} fit" in refusal(text % (most + 1))
