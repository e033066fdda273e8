import random
from pathlib import Path

import pytest

from stokesgmls._case.load import build_case
from stokesgmls._errors import InvalidInput
from stokesgmls._input.yaml_file import Document

DISC = "bodies:\n- {shape: circle, radius: 0.1"
TWO = DISC + "}\n- {shape: "
POLYGON = "bodies:\n- {shape: polygon, vertices: "
CHANNEL = "domain: {shape: rectangle, size: [4, 2], velocity: "
RING = 'domain: {shape: circle, radius: 1, velocity: ["0.1*x", "0.1*y"]}\n'


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("fluid:\n  viscosty: 1", "3: fluid.viscosty", "did you mean 'viscosity'"),
        ("Fluid: {}", "2: Fluid", "did you mean 'fluid'"),
        ("fluid:\n  density: 1\n  density: 2", "4: fluid.density", "first given on line 3"),
        ("fluid: {viscosity: 0}", "2: fluid.viscosity", "must be positive"),
        ("bodies: [{size: [1, -pi]}]", "2: bodies.0.size.1", "must be positive, but is -3.14159"),
        ("refinement: {steps: 1e31}", "2: refinement.steps", "at most 100, but is 1e+31"),
        (CHANNEL + "{top: [1, no]}}", "1: domain.velocity.top.1", "unknown name 'no'"),
        (POLYGON + "[[0, 0], [1, 0]]}", "3: bodies.0.vertices", "at least 3 entries, but has 2"),
        ("fluid: {viscosity: .nan}", "2: fluid.viscosity", "must be finite"),
        ("fluid: {viscosity: true}", "2: fluid.viscosity", "must be a number"),
        ("fluid: {viscosity: 0,5}", "2: fluid.5", "decimals with a point"),
        ("fluid:\n  density: 1,024", "3: fluid.density", "ambiguous"),
        ("fluid:\n\tdensity: 1", "3", "tab"),
        ("fluid: !!python/name:os.getcwd", "2: fluid", "not allowed"),
        ("discretization: {order: 3}", "2: discretization.order", "2, 4 or 6"),
        ("discretization: {divergence_damping: 11}", "2: discretization.div", "at most 10"),
        ("discretization: {spacing: 1e-4}", "2: discretization.spacing", "limit"),
        ("refinement: {mode: uniform, steps: 20}", "2: refinement.steps", "limit"),
        ("domain: {shape: rectangle, size: [1e7, 1]}", "1: domain", "starting nodes"),
        ("domain: {shape: circle, radius: 1, center: [1e15, 0]}", "1: domain", "from the origin"),
        ("bodies: [{shape: ellipse, semi_axes: [0.1, 1e-12]}]", "2: bodies.0", "too small or thin"),
        ("refinement: {steps: 1.5}", "2: refinement.steps", "whole number"),
        ("refinement: {fraction: 80}", "2: refinement.fraction", "at most 1"),
        ("time: {save_every: 1}", "2: time", "'end' is missing"),
        ("time: {end: 1, save_every: 1e-9}", "2: time.save_every", "limit"),
        ("body_force: [0, 0, 1]", "2: body_force", "two values"),
        ("body_force: [0, sin(z)]", "2: body_force.1", "unknown name 'z'"),
        ("body_force: [0, log(x)]", "2: body_force.1", "not finite"),
        ("exact: {pressure: sqrt(y)}", "2: exact.pressure", "not finite"),
        (DISC + ", torque: 1/t}", "3: bodies.0.torque", "not finite"),
        (DISC + ", surface_flow: {tangential: log(theta)}}", "3: bodies.0.surf", "not finite"),
        (DISC + ", motion: fixed, force: [0, 1]}", "3: bodies.0.force", "a fixed body"),
        (DISC + ", velocity: [0, 1]}", "3: bodies.0.velocity", "motion: driven"),
        (DISC + ", size: [1, 1]}", "3: bodies.0.size", "does not fit the shape circle"),
        (DISC + ", grid: {counts: [999, 999], pitch: 1}}", "2: bodies", "limit of 100,000"),
        (DISC + ", random: {seed: 1}}", "3: bodies.0.random", "'count' or 'area_fraction'"),
        (DISC + ", random: {area_fraction: 0.9}}", "3: bodies.0.random", "cannot be reached"),
        (DISC + ", random: {count: 9, min_gap: 1}}", "3: bodies.0.random", "cannot be reached"),
        ("bodies: [{file: absent.csv}]", "2: bodies.0.file", "no file"),
        (DISC + ", center: [0.95, 0]}", "3: bodies.0", "crosses the wall"),
        (DISC + ", center: [0.9, 0]}", "3: bodies.0", "touches the wall"),
        (DISC + ", center: [3, 0]}", "3: bodies.0", "outside the wall"),
        ("bodies: [{shape: circle, radius: 5}]", "2: bodies.0", "outside"),
        ("bodies: [{shape: rectangle, size: [5, 5]}]", "2: bodies.0", "outside"),
        (DISC + ", grid: {counts: [2, 1], pitch: 0.15}}", "3: bodies.0", "member 0"),
        (TWO + "circle, radius: 0.1, center: [0.15, 0]}", "4: bodies.1", "bodies.0 by 0.05"),
        (TWO + "circle, radius: 0.2, center: [0.3, 0]}", "4: bodies.1", "touches the circle"),
        (TWO + "rectangle, size: [1, 1]}", "4: bodies.1", "inside the other"),
        (TWO + "ellipse, semi_axes: [0.02, 0.01]}", "4: bodies.1", "overlaps the circle"),
        (POLYGON + "[[0, 0], [.5, .5], [.5, 0], [0, .5]]}", "3: bodies.0.v", "near (0.25, 0.25)"),
        (POLYGON + "[[0, 0], [.1, .1], [.3, .3]]}", "3: bodies.0.vertices", "no area"),
        (POLYGON + "[[0, 0], [.5, 0], [0, .5]], corner_radius: 0.2}", "3: bodies.0.c", "0.146447"),
        (CHANNEL + "{left: [1 - y^2, 0]}}", "1: domain.velocity", "flux into the fluid is 1.33333"),
        (CHANNEL + "[x, 0]}", "1: domain.velocity", "flux into the fluid is -8"),
        (CHANNEL + "[1 + 1e-4*x, 0]}", "1: domain.velocity", "is -0.0008"),
        (CHANNEL + "{left: [abs(y - 0.3) < 1e-3, 0]}}", "1: domain.velocity", "is 0.002"),
        (CHANNEL + "{left: [sin(pi*t), 0]}}\ntime: {end: 2}", "1: domain.velocity", "at t = "),
        (DISC + ", surface_flow: {normal: 1}}", "3: bodies.0.surface_flow.normal", "0.6283185"),
        ("domain: {shape: circle, radius: 1, velocity: {top: [1, 0]}}", "1: domain.v", "rectangle"),
    ],
)
def test_a_mistake_is_named_with_its_file_line_and_key(refusal, text, place, cause):
    message = refusal(text)
    assert f"case.yaml, line {place}" in message
    assert cause in message


@pytest.mark.parametrize(
    "text",
    [
        CHANNEL + "{left: [1.5*(1 - y^2), 0], right: [1, 0]}}",
        CHANNEL + "{left: [abs(y - 0.3) < 0.1, 0], top: [0, 0.05]}}",
        CHANNEL + "{left: [sqrt(1 - y^2), 0], right: [pi/4, 0]}}",
        CHANNEL + "[y, 0], angle: 0.7, corner_radius: 0.3, center: [1e6, -1e6]}",
        "domain: {shape: ellipse, semi_axes: [3e-6, 1e-6], velocity: [x, -y]}",
        "domain: {shape: circle, radius: 2, center: [1e5, 0], velocity: [-y, x - 1e5]}",
        RING + DISC + ", surface_flow: {normal: 1}}",
        "body_force: [0, sqrt(x^2 + y^2 - 0.01)]\n" + DISC + "}",
        "domain: {shape: circle, radius: 1}\nbody_force: [0, sqrt(1 - x^2 - y^2)]",
        TWO + "circle, radius: 0.1, center: [0.2000001, 0]}",
    ],
)
def test_what_only_looks_wrong_is_accepted(load, text):
    assert len(load(text).bodies) == text.count("- {")


def test_deep_nesting_is_refused(refusal):
    assert "nested deeper" in refusal("fluid: " + "[" * 50_000 + "]" * 50_000)


def test_aliases_that_multiply_are_refused(refusal):
    lines = ["a0: &a0 [1, 1]"] + [f"a{k}: &a{k} [{f'*a{k - 1}, ' * 9}]" for k in range(1, 12)]
    assert "aliases expand" in refusal("\n".join(lines))
    assert "alias" in refusal("fluid: &self [*self]")


def paths_in(data, path=""):
    items = (
        data.items() if isinstance(data, dict) else enumerate(data) if type(data) is list else ()
    )
    for key, value in items:
        yield f"{path}{key}"
        yield from paths_in(value, f"{path}{key}.")


@pytest.mark.filterwarnings("error")
def test_any_value_anywhere_gives_a_case_or_a_message(load):
    data = load(
        DISC + ", grid: {counts: [2, 1], pitch: 0.5}}\n"
        "- {shape: polygon, vertices: [[0, .5], [.2, .5], [0, .7]], corner_radius: 0.01}\n"
        "- {shape: ellipse, semi_axes: [.1, .2], center: [0, -.5], motion: driven}\n"
        "- {shape: circle, radius: 0.1, random: {count: 0}}\n"
        "time: {end: 1, repulsion: {force: 1, range: 1}}"
    ).resolved
    odd = [None, True, 0, -1, 2, 1e-30, 1e30, 1e300, 10**99, float("nan"), "", "x", "1/0", "é"]
    odd += [[], [[]], {}, {"a": 1}, [0, 0], [1, 2, 3], ["t", None], "circle", "fixed"]
    draw, paths, accepted = random.Random(0), list(paths_in(data)), 0
    for _ in range(300):
        try:
            build_case(Document(Path("case.yaml"), data), {draw.choice(paths): draw.choice(odd)})
            accepted += 1
        except InvalidInput as error:
            assert str(error).startswith("case.yaml")
    assert 0 < accepted < 150
