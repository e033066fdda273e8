import pytest

from stokesgmls._case.load import load_case
from stokesgmls._errors import InvalidInput
from stokesgmls._input.table_file import read_table

CASE = "# µ in Pa·s\nfluid:\n  viscosity: 1e-3\ndomain: {shape: circle, radius: 2}\n"
LIST = "x,y,radius\n-0.5,0.25,0.125\n0.5,0,1e-1\n"
FROM_FILE = "bodies: [{file: particles.csv}]"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_case_in_any_encoding(tmp_path, encoding, line_end):
    path = tmp_path / "l'été 1.yaml"
    path.write_bytes(CASE.replace("\n", line_end).encode(encoding))
    case = load_case(path)
    assert (case.fluid.viscosity, case.domain.shape.semi_axes) == (1e-3, (2, 2))


@pytest.mark.parametrize("text", ["1e-3", "1E-03", "'0.001'", "0,001", "1/1000", "10^-3", "+.001"])
def test_numbers_however_they_are_written(load, text):
    assert load(f"fluid:\n  viscosity: {text}").fluid.viscosity == pytest.approx(1e-3, rel=1e-15)


@pytest.mark.parametrize(
    "content",
    [
        *(LIST.replace("\n", "\r\n").encode(encoding) for encoding in ENCODINGS),
        LIST.replace(",", ";").replace(".", ",").encode(),
        LIST.replace(",", "\t").encode(),
        LIST.replace(",", "   ").encode(),
        ("# " + LIST.replace(",", " ")).encode(),
        ("sep=;\n" + LIST.replace(",", ";")).encode(),
        ("Particles, run 7\n\n" + LIST.replace("\n", "\n,,\n\n")).encode(),
        LIST.replace("x,y,radius", " X , Y ,Radius ").encode(),
        LIST.replace("\n", ",\n").encode(),
        b'x,y,radius\n"-0,5","0,25","0,125"\n"0,5",0,"0,1"',
        b"x,y,radius,colour,Note 2\n-0.5,0.25,0.125,red,1\n0.5,0,0.1,blue,2\n",
        b",id,r,y,x\n0,a,0.125,0.25,-0.5\n# a remark\n1,b,0.1,0,0.5\n",
    ],
)
def test_a_particle_list_however_it_is_saved(tmp_path, load, content):
    (tmp_path / "particles.csv").write_bytes(content)
    found = [(body.shape.center, body.shape.semi_axes[0]) for body in load(FROM_FILE).bodies]
    assert found == [((-0.5, 0.25), 0.125), ((0.5, 0), 0.1)]


def test_rows_take_the_other_keys_and_share_those_of_their_entry(tmp_path, load):
    (tmp_path / "particles.csv").write_text(
        "x,y,Shape,radius,semi axes x,semi axes y,angle,motion,force_y,vertices\n"
        "-0.5,0,,0.1,,,,,-2,\n"
        "0,0,ellipse,,0.2,0.1,0.5,fixed,0,\n"
        "0.5,0,,,,,,,,0 0; 0.3 0; 0 0.3\n"
    )
    disc, ellipse, triangle = load("bodies: [{file: particles.csv, torque: 3}]").bodies
    assert (disc.force[1].constant, disc.torque.constant) == (-2, 3)
    assert (ellipse.motion, ellipse.shape.semi_axes) == ("fixed", (0.2, 0.1))
    assert (ellipse.shape.angle, ellipse.torque.constant) == (0.5, 0)
    assert triangle.shape.center == (0.5, 0)
    assert triangle.shape.vertices[0] == pytest.approx((-0.1, -0.1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("0,0,0.1\n", "no header"),
        ("x,y,radius\n", "has 0 rows"),
        ("x,radius\n0,0.1\n", "line 1: y: no such column"),
        ("x,y,raduis\n0,0,0.1\n", "line 1: raduis: unknown column; did you mean 'radius'"),
        ("x,y,radius,fy\n0,0,0.1,-1\n", "line 1: fy: unknown column"),
        ("x,y,radius\n(0.5),0,0.1\n", "line 2: x: '(0.5)' is ambiguous"),
        ("x,y,radius,x\n0,0,0.1,0.5\n", "more than one column"),
        ("x,y,radius\n0,,0.1\n", "line 2: y: is empty"),
        ("x,y,radius\n\n0,0,-0.1\n", "line 3: radius: must be positive"),
        ("x,y,radius\n0,5,0,5,0,1\n", "line 2: has 6 cells"),
        ("x,y,radius\n0,0,0.1\n#VALUE!,0.5,0.1\n", "line 3: x"),
        ('x,y,radius\n"1,250",0,1\n', "ambiguous"),
        ("x,y,radius\n0,0,0.1\n0.1,0,0.1\n", "line 3: the circle at (0.1, 0) overlaps"),
    ],
)
def test_a_bad_particle_list(tmp_path, refusal, text, message):
    (tmp_path / "particles.csv").write_text(text)
    assert "particles.csv" in refusal(FROM_FILE)
    assert message in refusal(FROM_FILE)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("n;s\n1.024;0,5\n2.048;1,5\n", [1024, 2048]),
        ('n,s\n"1,024",0.5\n"2,048",1.5\n', [1024, 2048]),
        ("n;s\n1,024;5\n2,048;6\n", [1.024, 2.048]),
        ("n,s\n1.024,5\n2.048,6\n", [1.024, 2.048]),
    ],
)
def test_other_cells_decide_between_thousands_and_decimals(tmp_path, text, values):
    (tmp_path / "table.csv").write_text(text)
    assert read_table(tmp_path / "table.csv").numbers("N") == values


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "is empty"), (b"PK\x03\x04", "workbook"), (b"\x7fELF\x02\x01\x01", "not text")],
)
def test_a_file_that_is_no_case(tmp_path, content, cause):
    (tmp_path / "case.yaml").write_bytes(content)
    with pytest.raises(InvalidInput, match=cause):
        load_case(tmp_path / "case.yaml")
