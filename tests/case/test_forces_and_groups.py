"""Mixed motions, interactions, tracers, stops and random groups as they are typed."""

import json

import numpy as np
import pytest

from stokesgmls._geometry.gaps import smallest_gap
from stokesgmls._geometry.shape import area, outer_radius

DISC = "bodies: [{shape: circle, radius: 0.1, "
PAIR = DISC + "grid: {counts: [2, 1], pitch: 0.5}}]\n"


@pytest.mark.parametrize(
    ("keys", "is_free"),
    [
        ("motion: pinned", (False, False, True)),
        ("motion: driven, torque: sin(angle)", (False, False, True)),
        ("velocity: [1, 0], torque: 0", (False, False, True)),
        ("angular_velocity: 1, force: [0, 0]", (True, True, False)),
        ("velocity: [1, Free], force: [0, 2]", (False, True, False)),
        ("velocity: [free, free], angular_velocity: free", (True, True, True)),
        ("motion: driven, velocity: [1, 0]", (False, False, False)),
    ],
)
def test_which_motions_are_free(keys, is_free, load):
    case = load(DISC + keys + "}]")
    assert case.bodies[0].is_free == is_free
    assert load(json.dumps(case.resolved)).resolved == case.resolved


def test_a_list_may_pin_its_bodies_and_zeros_free_none(load, tmp_path):
    rows = ["x,y,motion,torque,velocity_x", "-0.5,0,pinned,2,0", "0,0,driven,0,1", "0.5,0,free,0,0"]
    (tmp_path / "list.csv").write_text("\n".join(rows))
    case = load("bodies: [{file: list.csv, radius: 0.1, density: 2}]")
    assert [sum(body.is_free) for body in case.bodies] == [1, 0, 3]
    assert {body.density for body in case.bodies} == {2}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            DISC + "velocity: [1, 0]}]",
            "velocity: does not fit a free body; it needs motion: driven",
        ),
        (DISC + "motion: fixed, torque: 1}]", "it needs motion: free or pinned"),
        (DISC + "velocity: [1, free], force: [1, 0]}]", "force: does not fit a driven body"),
        (DISC + "density: -1}]", "density: must be at least 0"),
        (PAIR + "interactions: [{between: [0, 2], force: 1}]", "no body 2; the bodies are 0 to 1"),
        (PAIR + "interactions: [{between: [1, 1], force: 1}]", "has body 1 twice"),
        (PAIR + "interactions: [{between: [[0, 1], [1, 0]], force: 1}]", "pair [1, 0] twice"),
        (PAIR + "interactions: [{between: [0, 1, 2], force: 1}]", "must be two bodies' numbers"),
        (PAIR + "interactions: [{between: all, force: 1}]", "0: the key 'range' is missing"),
        (PAIR + "interactions: [{between: [0, 1]}]", "needs one of 'force', 'energy'"),
        (PAIR + "interactions: [{between: [0, 1], force: x}]", "unknown name 'x'"),
        (PAIR + "interactions: [{between: [0, 1], force: 1/(r - 0.5)}]", "not finite at r = 0.5"),
        ("tracers: [[0, 0]]", "tracers: need a run in time"),
        (PAIR + "tracers: [[0, 0], [0.25, 0]]\ntime: {end: 1}", "tracer 1, at (0.25, 0), lies in"),
        ("tracers: [0, 0]\ntime: {end: 1}", "tracers.0: must be a list of two values"),
        (PAIR + "time: {end: 1, stop_when: 1 > 0}", "is always true or always false"),
        (PAIR + "time: {end: 1, stop_when: {condition: y < 0, bodies: 2}}", "there is no body 2"),
        ("time: {end: 1, stop_when: y < 0}", "the case has none"),
        (DISC + "random: {count: 2, size_distribution: normal}}]", "needs 'size_spread'"),
        (
            DISC + "random: {count: 2, size_spread: 0.3, size_distribution: normal}}]",
            "must be at most 0.2 for normal sizes",
        ),
        (
            DISC + "random: {area_fraction: 0.1, region: {shape: circle, radius: 1.2}}}]",
            "region: reaches outside the wall",
        ),
        (
            DISC + "random: {count: 9, region: {shape: circle, radius: 0.3}}}]",
            "random: the packing cannot be reached",
        ),
    ],
)
def test_refusals(text, cause, refusal):
    message = refusal(text)
    assert cause in message and "case.yaml, line" in message


def test_tracers_come_from_a_file(load, tmp_path):
    (tmp_path / "seeds.csv").write_text("X;Y\r\n0,5;0\r\n")
    assert load("tracers: seeds.csv\ntime: {end: 1}").tracers == ((0.5, 0),)


@pytest.mark.parametrize("kind", ["lognormal", "normal", "uniform"])
@pytest.mark.parametrize("periodic", [False, True])
def test_groups_keep_to_their_regions_and_sizes(kind, periodic, load):
    regions = [{"shape": "circle", "radius": 0.45, "center": [x, 0.5]} for x in (-0.5, 0.5)]
    regions[1]["center"][0] += 0.5 * periodic
    sized = {"size_spread": 0.2, "size_distribution": kind}
    bodies = [
        {"shape": "circle", "radius": 0.05, "random": {"area_fraction": 0.5, **sized}},
        {"shape": "rectangle", "size": [0.1, 0.05], "random": {"count": 9, **sized}},
    ]
    for body, region in zip(bodies, regions, strict=True):
        body["random"]["region"] = region
    domain = {"shape": "rectangle", "size": [2, 2], "periodic": periodic}
    case = load(json.dumps({"domain": domain, "bodies": bodies}))
    shapes = [body.shape for body in case.bodies]
    radii = np.array(list(map(outer_radius, shapes[:-9])))
    assert radii.mean() == pytest.approx(0.05) and radii.std() == pytest.approx(0.01, rel=0.02)
    assert sum(map(area, shapes[:-9])) == pytest.approx(0.5 * np.pi * 0.45**2, rel=0.02)
    for group, region in zip((shapes[:-9], shapes[-9:]), regions, strict=True):
        for shape in group:
            x, y = np.subtract(shape.center, region["center"])
            least = min(np.abs(shape.vertices or shape.semi_axes).ravel())
            assert np.hypot((x + 1) % 2 - 1, y) + least <= 0.45
    assert smallest_gap(case.domain.shape, shapes).width > 0
    assert load(json.dumps(case.resolved)).bodies == case.bodies
