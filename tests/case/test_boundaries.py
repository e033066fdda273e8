"""Named edges and periodic cells as they are typed, and each way of getting them wrong."""

import json

import pytest

BOX = "domain: {shape: rectangle, size: [2, 2], "
BEND = "domain: {shape: polygon, vertices: [[0, 0], [0, 1], [3, 1], [3, 0], [1, 0], [0, 0]], "
CELL = BOX + "periodic: [x, y]"
POST = "\nbodies: [{shape: circle, radius: 0.3, motion: fixed"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            BEND + "boundaries: {a: {edges: [0], pressure: 1}, b: {edges: [2, 0]}}}",
            "b.edges: edge 0 is named twice, here and in 'a'",
        ),
        (BEND + "boundaries: {a: {edges: [2, 2], pressure: 1}}}", "a.edges: edge 2 is named twice"),
        (
            BOX + "boundaries: {left: {pressure: 1}, a: {edges: [3]}}}",
            "the left side is named twice",
        ),
        (
            BOX + "velocity: {top: [1, 0]}, boundaries: {top: {slip: true}}}",
            "here and in domain.velocity",
        ),
        (
            BOX + "boundaries: {left: {pressure: 1, flow_rate: 1}}}",
            "has both 'flow_rate' and 'pressure'",
        ),
        (BOX + "boundaries: {lefft: {pressure: 1}}}", "did you mean 'left'?"),
        (BOX + "boundaries: {left: {presure: 1}}}", "did you mean 'pressure'?"),
        (BOX + "boundaries: {left: {flow_rate: y}}}", "boundaries.left.flow_rate: the formula 'y'"),
        (
            BOX + "boundaries: {left: {pressure: log(y)}}}",
            "boundaries.left.pressure: the formula 'log(y)' is not finite",
        ),
        (BEND + "boundaries: {a: {pressure: 1}}}", "boundaries.a: needs 'edges'"),
        (BEND + "boundaries: {a: {edges: [6], pressure: 1}}}", "there is no edge 6"),
        (BEND + "boundaries: {a: {edges: [-1], pressure: 1}}}", "an edge's number from 0"),
        (BEND + "boundaries: {a: {edges: [5], pressure: 1}}}", "boundaries.a: has no length"),
        (
            BOX + "boundaries: {left: {flow_rate: 2}, right: {flow_rate: -1}}}",
            "2 enters and 1 leaves (left 2, right -1)",
        ),
        (
            BOX + "boundaries: {left: {flow_rate: t}}}\ntime: {end: 1}",
            "the net flux into the fluid is 0.0137 at t",
        ),
        (
            "domain: {shape: circle, radius: 1, boundaries: {a: {flow_rate: 1}}}",
            "needs edges with two ends",
        ),
        (
            "domain: {shape: circle, radius: 1, boundaries: {a: {slip: true}}}",
            "keeps the fluid from turning",
        ),
        (
            BOX + "boundaries: {a: {edges: [0, 2], slip: true}, b: {edges: [1, 3], pressure: x}}}",
            "from sliding along (1, 0)",
        ),
        (
            CELL + ", pressure_gradient: [-1, 0]}\nbodies: [{shape: circle, radius: 0.2}]",
            "pressure_gradient: nothing can resist this force",
        ),
        (
            BOX
            + "periodic: x, pressure_gradient: [1, 0], boundaries: {a: {edges: [0, 2], slip: on}}}",
            "nothing can resist",
        ),
        (CELL + ", pressure_gradient: [1, 0], mean_velocity: [1, 0]}", "one gives the other"),
        (
            BOX + "periodic: [x], mean_velocity: [0, 1]}",
            "mean_velocity.1: must be 0, since the cell is not periodic in y",
        ),
        (BOX + "periodic: [x], shear_rate: 1}", "shear_rate: needs periodic: [x, y]"),
        (BOX + "shear_rate: 1}", "fits only a periodic cell"),
        (BOX + "periodic: [z]}", "must be [x], [y] or [x, y]"),
        (BOX + "periodic: [x], boundaries: {left: {pressure: 1}}}", "the left side is periodic"),
        (CELL + ", velocity: [1, 0]}", "this cell has no wall"),
        (CELL + ", angle: 1}", "angle: does not fit a periodic cell"),
        ("domain: {shape: circle, radius: 1, periodic: [x]}", "needs shape: rectangle"),
        (CELL + "}\ndiscretization: {order: 4}", "domain.periodic: needs basis: stokes"),
        (
            BOX + "boundaries: {top: {slip: true}}}\ndiscretization: {basis: polynomial}",
            "domain.boundaries: needs basis: stokes",
        ),
        (
            CELL + "}\nbodies: [{shape: circle, radius: 1.1}]",
            "overlaps its own periodic image by 0.2",
        ),
        (
            CELL + "}\nbodies: [{shape: circle, radius: 0.3, center: [0.9, 0]},"
            " {shape: circle, radius: 0.3, center: [5.1, 0]}]",
            "overlaps a periodic image of",
        ),
        (
            CELL + "}\nbodies: [{shape: circle, radius: 1.1, motion: fixed}]",
            "fixed bodies cut the fluid in two",
        ),
        (
            BOX + "velocity: {top: [1, 0]}}" + POST + ", center: [0, 1]}]",
            "where that has a velocity",
        ),
        (BOX + "angle: 0}" + POST + ", center: [0, 0.7]}]", "touches the wall"),
        (
            BOX + "angle: 0}" + POST + ", center: [0, 1], surface_flow: {tangential: 1}}]",
            "another solid cuts",
        ),
        (
            BOX + "angle: 0}\nbodies: [{shape: rectangle, size: [0.1, 3], motion: fixed}]",
            "cut the fluid in two",
        ),
        (BEND + "bulges: [0, 1]}", "needs one value for each of the 6 edges"),
        (BEND + "bulges: [0, 1, 0, 0, 0, 0]}", "crosses or touches itself"),
        (BEND + "unit: mm}", "fits only 'vertices' that name a DXF or an SVG file"),
    ],
)
def test_a_fault_is_named(refusal, text, cause):
    assert cause in (message := refusal(text))
    assert "case.yaml" in message


def test_edges_are_counted_as_typed_and_the_resolved_case_says_the_same(load):
    named = "boundaries: {in: {edges: 0, flow_rate: 1}, out: {edges: [2], pressure: 0},"
    named += " floor: {edges: [4], slip: yes}}}"
    resolved = load(BEND + named).resolved
    corners = resolved["domain"]["vertices"]
    ends = {
        name: sorted(corners[(own["edges"][0] + k) % len(corners)] for k in range(2))
        for name, own in resolved["domain"]["boundaries"].items()
    }
    assert ends == {"in": [[0, 0], [0, 1]], "out": [[3, 0], [3, 1]], "floor": [[0, 0], [1, 0]]}
    assert load(json.dumps(resolved)).resolved == resolved


def test_rounding_leaves_the_corners_of_openings_sharp(load):
    corners = "[[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [0, 1]]"
    named = "{in: {edges: [5], flow_rate: 1}, out: {edges: [2], pressure: 0}}"
    shape = load(
        f"domain: {{shape: polygon, vertices: {corners}, corner_radius: 0.9, boundaries: {named}}}"
    ).domain.shape
    assert shape.sharp == (0, 2, 3, 5)


def test_a_cell_that_holds_back_a_moving_wall_says_so(load):
    (remark,) = load(BOX + "periodic: [x], velocity: {top: [1, 0]}}").remarks
    assert "pressure_gradient: [0, 0] lets it go" in remark
