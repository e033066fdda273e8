"""Outlines from DXF and SVG files, as CAD programs and Inkscape write them."""

import json

import ezdxf
import numpy as np
import pytest

import stokesweep
from stokesgmls._geometry.clearance import clearance, index_shapes
from stokesgmls._geometry.shape import area

NAMED = "boundaries: {inlet: {flow_rate: 1}, out_1: {pressure: 0}}"
CHIP = f"domain: {{shape: polygon, vertices: chip.dxf, {NAMED}}}"
PAGE = """<svg xmlns="http://www.w3.org/2000/svg" width="40mm" height="20mm" viewBox="0 0 400 200"
    xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape">{}</svg>"""


def on(layer):
    return {"dxfattribs": {"layer": layer}}


@pytest.fixture
def space(tmp_path):
    """An empty drawing in millimetres. `save()` writes it as chip.dxf."""
    document = ezdxf.new(units=4)
    space = document.modelspace()
    space.save = lambda **options: document.saveas(tmp_path / "chip.dxf", **options)
    return space


def draw_bend(space):
    """A quarter turn between the radii 1 and 2, with its strokes in no order."""
    space.add_arc((0, 0), 2, 0, 90, **on("Walls"))
    space.add_line((1, 0), (2, 0), **on("INLET"))
    space.add_line((0, 1), (0, 2), **on("Out 1"))
    space.add_arc((0, 0), 1, 90, 180, dxfattribs={"layer": "Walls", "extrusion": (0, 0, -1)})
    space.add_text("chip 7")


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_the_flow_round_a_drawn_bend_is_the_exact_one(load, space, form):
    draw_bend(space)
    space.save(fmt=form)
    case = load(CHIP, {"domain.boundaries.inlet": {"pressure": 1}, "refinement.tolerance": 1e-5})
    rate = (3 - 16 * np.log(2) ** 2 / 3) / 8 / (np.pi / 2)
    np.testing.assert_allclose(
        stokesweep.solve(case).boundaries.flow_rate, [rate, -rate], rtol=1e-5
    )
    assert "is drawn in mm, and its lengths are taken as they are" in case.remarks[0]
    assert load(json.dumps(case.resolved)).resolved == case.resolved


def test_units_are_converted_when_the_case_names_its_own(load, refusal, space):
    draw_bend(space)
    space.save()
    assert area(load(CHIP, {"domain.unit": "µm"}).domain.shape) == pytest.approx(0.75e6 * np.pi)
    space.doc.units = 0
    space.save()
    assert "states no unit to convert to m" in refusal(CHIP, {"domain.unit": "m"})
    assert area(load(CHIP, {"domain.scale": 2}).domain.shape) == pytest.approx(3 * np.pi)


@pytest.mark.parametrize("end", ["\n", " \r\n", "\r"])
def test_a_bare_list_of_entities_is_read_and_has_no_unit(load, tmp_path, end):
    tags = "0 SECTION 2 ENTITIES 0 CIRCLE 8 0 10 1.0 20 2.0 40 3.0 0 ENDSEC 0 EOF "
    (tmp_path / "chip.dxf").write_bytes(tags.replace(" ", end).encode())
    case = load("domain: {shape: polygon, vertices: chip.dxf}")
    assert (case.domain.shape.center, case.domain.shape.semi_axes) == ((1, 2), (3, 3))
    assert "states no unit" in case.remarks[0]


def test_marks_name_parts_of_an_outline_and_other_outlines_are_posts(load, space):
    space.add_lwpolyline([(0, 0, 0), (6, 0, 1), (6, 2, 0), (0, 2, 0)], "xyb", close=True)
    space.add_line((0, 0.5), (0, 1.5), **on("inlet"))
    space.add_arc((6, 1), 1, -30, 30, **on("out_1"))
    space.doc.blocks.new("post").add_circle((0, 0), 0.1)
    space.add_blockref(
        "post", (1, 0), dxfattribs={"layer": "posts", "xscale": 2, "yscale": 2}
    ).grid((2, 2), (1, 1))
    space.add_ellipse((4, 1), (0.3, 0.3), 0.5, **on("cell"))
    space.doc.layers.add("frame").off()
    space.add_line((-5, -5), (9, -5), **on("frame"))
    space.save()
    case = load(CHIP)
    assert [(body.shape.kind, body.shape.is_cut) for body in case.bodies] == [
        *[("circle", True)] * 2,
        *[("circle", False)] * 2,
        ("ellipse", False),
    ]
    assert case.bodies[0].shape.semi_axes == (0.2, 0.2) and {
        body.motion for body in case.bodies
    } == {"fixed"}
    np.testing.assert_allclose(
        case.bodies[4].shape.semi_axes, 0.18**0.5 * np.array([1, 0.5]), rtol=1e-5
    )
    flow = stokesweep.solve(case)
    np.testing.assert_allclose(flow.sample([[0, 1], [0, 0.25]]).velocity[:, 0], [1.5, 0], atol=1e-2)
    assert float(flow.boundaries.flow_rate[1]) == pytest.approx(-1, rel=1e-2)
    (free,) = load(CHIP + "\nbodies: [{vertices: chip.dxf, layers: cell}]").bodies
    assert (free.motion, free.shape.kind) == ("free", "ellipse")


def test_a_spline_stays_smooth_and_in_its_place(load, space):
    spline = space.add_open_spline(
        [(0, 0), (2, -1), (4, 1), (3, 3), (1, 1.5), (-1, 2), (-2, 1), (0, 0)]
    )
    space.save()
    shape = load("domain: {shape: polygon, vertices: chip.dxf}").domain.shape
    walls = index_shapes(shape, [])
    points = [complex(p.x, p.y) for p in spline.construction_tool().approximate(997)]
    assert abs(clearance(walls, np.array(points), 0.1)[0]).max() < 1e-5
    assert abs(walls.turn).max() < 1e-6 and len(walls.turn) < 400


def test_an_ellipse_as_a_curve_of_arcs_moves_as_the_ellipse_does(load, tmp_path, monkeypatch):
    def case(name):
        path = '<path d="M 260 100 A 60 30 0 0 1 140 100 A 60 30 0 0 1 260 100 Z"/>'
        (tmp_path / name).write_text(PAGE.format(path))
        body = f"{{vertices: {name}, scale: 0.05, center: [0.1, 0.2], angle: 0.4, force: [1, 0]}}"
        return load(f"bodies: [{body}]", {"refinement.tolerance": 1e-4})

    true = case("ellipse.svg")
    monkeypatch.setattr("stokesgmls._geometry.loops.as_ellipse", lambda loop: None)
    curved = case("curve.svg")
    assert (true.bodies[0].shape.kind, curved.bodies[0].shape.kind) == ("ellipse", "polygon")
    found, wanted = (stokesweep.solve(own).bodies.velocity.values for own in (curved, true))
    np.testing.assert_allclose(found, wanted, atol=1e-4 * abs(wanted).max())


def test_an_svg_has_y_upwards_and_its_groups_name_its_edges(load, tmp_path):
    content = """<g transform="translate(10 0)"><rect x="0" y="50" width="300" height="100"/>
        <g inkscape:label="inlet" id="g1"><path d="M 0 50 v 100"/></g>
        <line id="out_1" x1="300" y1="50" x2="300" y2="150"/><circle cx="100" cy="80" r="10"/>
        <path d="M 200 100 c 20 0 20 30 0 30 s -20 -30 0 -30 z"/><text>a label</text>
        <circle cx="900" cy="0" r="9" style="display:none"/></g>"""
    (tmp_path / "chip.svg").write_text(PAGE.format(content))
    case = load(CHIP.replace("dxf", "svg"))
    np.testing.assert_allclose(
        case.resolved["domain"]["vertices"], [[1, 5], [31, 5], [31, 15], [1, 15]]
    )
    post, drop = (body.shape for body in case.bodies)
    np.testing.assert_allclose([*post.center, *post.semi_axes], [11, 12, 1, 1])
    assert area(drop) == pytest.approx(7.2, rel=1e-5)
    assert [own["edges"] for own in case.resolved["domain"]["boundaries"].values()] == [[3], [1]]


def test_faults_in_drawings_are_named(refusal, space, tmp_path):
    space.save()
    assert "has no lines or curves" in refusal(CHIP)
    draw_bend(space)
    space.save()
    assert "no edge on a layer 'outlet'; " in refusal(CHIP.replace("out_1", "outlet"))
    assert "has no layer 'wals'; did you mean 'walls'?" in refusal(CHIP, {"domain.layers": "wals"})
    assert "is named twice" in refusal(CHIP, {"domain.boundaries.again.edges": "INLET"})
    message = refusal(CHIP, {"domain.layers": ["walls", "inlet"]})
    assert (
        "chip.dxf: an outline is not closed: it ends at" in message
        and "on the layer walls, 1 from" in message
    )
    space.add_line((1, 0), (0, 0))
    space.save()
    assert "an outline branches at (1, 0)" in refusal(CHIP)
    for name, texts in {
        "dxf": ("", "hello", "0\nSECTION\n2\nENTITIES\n0\nLINE\n10\nx"),
        "svg": (
            "",
            "<a/>",
            PAGE.format('<path d="M 0 0 L 1"/>'),
            PAGE.format('<g id="a"><use href="#a"/></g>'),
        ),
    }.items():
        for text in texts:
            (tmp_path / f"bad.{name}").write_text(text)
            assert f"bad.{name}: " in refusal(f"domain: {{shape: polygon, vertices: bad.{name}}}")
