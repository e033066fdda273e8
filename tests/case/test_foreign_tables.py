"""Particle lists that other programs wrote, and rows that are not particles."""

import math
import random

import pytest

BOX = "domain: {shape: rectangle, size: [100, 100]}\n"
DISCS = "name,x,y,radius\na,-5,3,1\nb,5,3,1\nc,0,-5,1\n"
IMAGEJ = (
    " ,Label,Area,XM,YM,Width,Height,Major,Minor,Angle,Circ.\n"
    "1,,25.133,10.000,12.000,4,8,8.000,4.000,90.000,0.841\n"
    "2,,9.425,24.000,15.000,5,3,6.000,2.000,30.000,0.663\n"
)
SUMMARY = (
    "3,Mean,17.279,17.000,13.500,4.5,5.5,7.000,3.000,60.000,0.752\n"
    "4,SD,11.107,9.899,2.121,0.707,3.536,1.414,1.414,42.426,0.126\n"
    "5,Min,9.425,10.000,12.000,4,3,6.000,2.000,30.000,0.663\n"
    "6,Max,25.133,24.000,15.000,5,8,8.000,4.000,90.000,0.841\n"
)
TRACKPY = (
    "frame,y,x,mass,size,ecc,signal,raw_mass,ep,frame,particle\n"
    "0,4.5,10.25,310.2,2.5,0.05,11.2,9000,0.11,0,0\n"
    "0,20.5,30.75,290.9,1.5,0.11,10.1,8800,,0,1\n"
    "1,5.5,11.25,305.0,2.6,0.07,11.0,9010,0.12,1,0\n"
    "1,21.5,31.75,288.1,1.4,0.09,10.3,8790,0.13,1,1\n"
)


def dump(step, columns, *atoms, box="pp pp pp\n-10 30\n0 20\n-0.5 0.5"):
    head = f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(atoms)}\nITEM: BOX BOUNDS {box}\n"
    return head + f"ITEM: ATOMS {columns}\n" + "".join(f"{atom} \n" for atom in atoms)


DUMP = dump(0, "id type xs ys zs diameter fx", "1 1 0.25 0.5 0.5 2 9", "2 2 0.75 0.25 0.5 3 9")
DUMP += dump(500, "id type xs ys zs diameter fx", "1 1 0.5 0.5 0.5 2 9", "2 2 1 0.25 0.5 3 9")


@pytest.fixture
def entry(tmp_path):
    def case_text(table, keys=""):
        (tmp_path / "list.txt").write_text(table, encoding="utf-8")
        return BOX + f"bodies: [{{file: list.txt, {keys}}}]"

    return case_text


def discs(case):
    return [(*body.shape.center, body.shape.semi_axes[0]) for body in case.bodies]


@pytest.mark.parametrize("delimiter", ",\t")
@pytest.mark.parametrize("summary", ["", SUMMARY])
def test_ellipses_from_imagej(load, entry, delimiter, summary):
    columns = "{x: XM, y: -YM, semi_axes: [Major/2, Minor/2], angle: Angle}"
    table = (IMAGEJ + summary).replace(",", delimiter)
    case = load(entry(table, f"columns: {columns}, angle_unit: degrees"))
    assert [(b.shape.center, b.shape.semi_axes, b.shape.angle) for b in case.bodies] == [
        ((10, -12), (4, 2), pytest.approx(math.pi / 2)),
        ((24, -15), (3, 1), pytest.approx(math.pi / 6)),
    ]
    assert len(case.remarks) == bool(summary)
    assert all("lines 4, 5, 6 and 7: left out" in remark for remark in case.remarks)


@pytest.mark.parametrize(
    ("table", "keys", "expected"),
    [
        (TRACKPY, "where: {frame: 0}, radius: 2", [(10.25, 4.5, 2), (30.75, 20.5, 2)]),
        (TRACKPY, "where: {Frame: last, particle: 1}, radius: 2", [(31.75, 21.5, 2)]),
        (
            TRACKPY,
            "columns: {x: x/10, y: y/10, radius: 0.2*size}, where: {frame: 0.0}",
            [(1.025, 0.45, 0.5), (3.075, 2.05, 0.3)],
        ),
        (DUMP, "where: {timestep: 0}", [(0, 10, 1), (20, 5, 1.5)]),
        (DUMP, "where: {frame: 1, type: [2]}", [(30, 5, 1.5)]),
        (DUMP, "where: {timestep: 500}, radius: 4", [(10, 10, 4), (30, 5, 4)]),
        (DUMP, "where: {frame: [0, 1], id: 1}", [(0, 10, 1), (10, 10, 1)]),
        (DUMP[:-9], "", [(0, 10, 1), (20, 5, 1.5)]),
        (dump(0, "id xu yu c_r[1]", "1 45 2 3"), "columns: {radius: 'c_r[1]/2'}", [(45, 2, 1.5)]),
        (
            dump(0, "xs ys", "0.5 0.5", box="xy xz yz pp pp pp\n-4 10 -4\n0 20 0\n0 1 0"),
            "radius: 1",
            [(3, 10, 1)],
        ),
        (
            "Run 7\nX (µm);Y (µm);Area (µm²)\n1,5;2;12,5\n",
            "columns: {x: X (µm), y: 2*y (µm), radius: sqrt(Area (µm²)/0.5)}",
            [(1.5, 4, 5)],
        ),
        (
            "ID,POSITION_X,POSITION_Y,RADIUS\nSpot ID,X,Y,Radius\n"
            ",(micron),(micron),(micron)\n7,1,2,3",
            "columns: {center: [POSITION_X, POSITION_Y]}",
            [(1, 2, 3)],
        ),
        ("x,y,diameter,kind\n1,2,3,bead\n9,9,1,dust\n", "where: {kind: Bead}", [(1, 2, 1.5)]),
        ("u,v,r,width,velocity_x\n1,2,9,9,9\n", "columns: {x: u, y: v}, radius: 1", [(1, 2, 1)]),
    ],
)
def test_columns_and_rows_are_chosen(load, entry, table, keys, expected):
    case = load(entry(table, keys))
    assert discs(case) == [pytest.approx(disc) for disc in expected]
    assert {(b.motion, b.force[0].constant) for b in case.bodies} == {("free", 0)}


@pytest.mark.parametrize(
    ("table", "keys", "angle", "remark"),
    [
        ("x,y,angle\n0,0,90", "", 90, "looks like degrees"),
        ("x,y,angle\n0,0,90", "angle_unit: radians", 90, None),
        ("x,y,angle\n0,0,3", "", 3, None),
        ("x,y,angle\n0,0,90°", "", math.pi / 2, None),
        ("x,y,angle\nm,m,deg\n0,0,3", "", 3, "looks like degrees"),
        ("x,y\n0,0", "angle: 45, angle_unit: degrees", math.pi / 4, None),
        ("x,y,Angle\n0,0,90", "columns: {}", 0, "Angle: not read"),
        ("x,y,Angle\n0,0,90", "columns: {}, angle_unit: degrees", math.pi / 2, "Angle: read too"),
        ("x,y,tilt\n0,0,90", "columns: {angle: radians(tilt)}", math.pi / 2, None),
    ],
)
def test_units_of_angle(load, entry, table, keys, angle, remark):
    case = load(entry(table, f"semi_axes: [2, 1], {keys}"))
    assert case.bodies[0].shape.angle == pytest.approx(angle)
    assert remark in case.remarks[-1] if remark else not case.remarks


@pytest.mark.parametrize(
    ("table", "keys", "remark"),
    [
        (IMAGEJ, "columns: {x: XM, y: YM, radius: Minor}", "write Minor/2"),
        (IMAGEJ, "columns: {x: XM, y: YM}, size: [2, 1], angle_unit: degrees", "y: -YM"),
        (dump(0, "x y z", "0 0 0", "5 5 5"), "radius: 1", "z: varies"),
        (DUMP[:-9], "", "the last frame, which is cut short"),
    ],
)
def test_a_likely_slip_is_remarked_on(load, entry, table, keys, remark):
    assert remark in load(entry(table, keys)).remarks[-1]


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (TRACKPY, "radius: 0.1", "bodies.0: would mix 2 frames of list.txt (0 and 1)"),
        (TRACKPY, "where: {particle: 0}, radius: 0.1", "where: {frame: 0}"),
        (DUMP, "", "where: {timestep: 0}"),
        (DUMP, "where: {timestep: 7}", "where.timestep: no row of list.txt has 7; they have 0 and"),
        (DUMP.replace("2 2 0.75 0.25 0.5 3 9 \n", ""), "", "should have 2 atoms, but has 1"),
        (TRACKPY, "where: {frames: 0}", "where.frames: list.txt has no such column; did you mean"),
        (TRACKPY, "where: {frame: 0}", "'radius' is missing"),
        ("y,x,mass,size_y,size_x,ecc\n1,1,300,2,3,", "", "'radius' is missing"),
        (IMAGEJ, "radius: 1", "chosen with 'columns'"),
        (IMAGEJ, "columns: {x: XM}", "columns: needs x and y"),
        (
            IMAGEJ,
            "columns: {x: XM, y: YM, radius: Mayor/2}",
            "no column 'Mayor'; did you mean 'Major'",
        ),
        (IMAGEJ, "columns: {x: 4, y: 5}", "columns.x: list.txt has no column '4'"),
        (IMAGEJ, "columns: {XM: x}", "columns.XM: unknown key"),
        (
            IMAGEJ,
            "columns: {x: XM, y: YM, radius: 1/(XM - 10)}",
            "line 2: 1/(XM - 10): is not finite",
        ),
        (IMAGEJ, "columns: {x: XM, y: YM, angle: Angle*pi/180}, angle_unit: degrees", "again"),
    ],
)
def test_a_bad_choice(refusal, entry, table, keys, message):
    assert message in refusal(entry(table, keys))


def test_the_choices_need_a_file(refusal):
    assert "'file'" in refusal("bodies: [{shape: circle, radius: 0.1, angle_unit: degrees}]")


@pytest.mark.parametrize(
    "rows",
    [
        "Average,0,0.33,1",
        "Average,0.7,0.2,1",  # of rows that have since changed
        "TOTAL:,0,1,3",
        "Mittelwert,0,0.333,1\nStd. Dev.,5,4.6,0",
        "平均,0,0.333,1",
        "Average of 3,0,0.333,1",
        ",Total,,3",
        ",0,1,3",
        ",0,0.333,1",
        "Min,-5,-5,1\nMax,5,3,1",
    ],
)
def test_a_summary_is_no_particle(load, entry, rows):
    case = load(entry(DISCS + rows))
    assert discs(case) == [(-5, 3, 1), (5, 3, 1), (0, -5, 1)]
    [remark] = case.remarks
    assert "list.txt, line" in remark and "left out" in remark


@pytest.mark.parametrize(
    "table",
    [
        DISCS + "Max,9,9,1",
        DISCS + "d,0,0.333,1",
        DISCS + "Max,9,9,1\nMin,-9,9,1",
        DISCS.replace("b,", "Mean,"),
        "x,y,radius\n-5,0,1\n5,0,1\n0,0,2",
        "x,y,radius,motion\n-5,0,1,fixed\n5,0,1,fixed\n0,0,1,",
        "x,y,radius\nsqrt(50),cos(1),exp(0)\n0,0,1",
        "x,y,radius\n0,0,1\n5,0,1\n0,5,1\n5,5,1",
        "x,y,radius\n1,1,1\n9,1,1\n1,9,1\n9,9,1\n5,5,1",
        "name,x,y,radius,note\na,0,0,1,small\nb,9,0,3,large\nc,0,9,2,average",
    ],
)
def test_a_particle_that_only_resembles_a_summary_stays(load, entry, table):
    assert len(load(entry(table)).bodies) == table.strip().count("\n")


@pytest.mark.parametrize("seed", range(30))
def test_any_layout_gives_the_particles_that_were_written(load, entry, seed):
    draw = random.Random(seed)
    places = draw.sample([(x, y) for x in range(-40, 41, 10) for y in range(-40, 41, 10)], 6)
    bodies = [[round(v + draw.random(), 3) for v in (*place, 1)] for place in places]
    rows = [[f"p{k}", x, y, 2 * r, draw.random()] for k, (x, y, r) in enumerate(bodies)]
    for label, count in draw.sample([("Sum", 1), ("Moyenne", 6), ("Итого", 1)], draw.randint(0, 2)):
        sums = (sum(row[k] for row in rows[:6]) for k in range(1, 5))
        rows.insert(len(rows), [label, *(round(total / count, 2) for total in sums)])
    order, delimiter = draw.sample(range(5), 5), draw.choice(",;\t| ")
    lines = [[str(row[k]) for k in order] for row in [["id", "X1", "Y1", "D", "size"], *rows]]
    text = draw.choice(["", "Sample 4\n\n"]) + "\n".join(map(delimiter.join, lines))
    text = text.replace(".", ",") if delimiter == ";" else text
    case = load(entry(text, "columns: {x: X1, y: y1, radius: D/2}"))
    assert discs(case) == [pytest.approx(body) for body in bodies]
    assert len(case.remarks) == (len(rows) > 6)
