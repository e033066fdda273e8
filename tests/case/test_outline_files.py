import pytest

KITE = [[0, 0], [0.25, -0.125], [0.5, 0], [0.25, 0.25]]
SELIG = "0.5 0.0\n0.25 0.25\n0.0 0.0\n0.25 -0.125\n0.5 0.0\n"
LEDNICER = "NACA 0012\n 3.  3.\n\n0.0 0.0\n0.25 0.25\n0.5 0.0\n\n0.0 0.0\n0.25 -.125\n0.5 0.0\n"
BODY = "bodies: [{shape: polygon, vertices: kite.dat}]"


@pytest.mark.parametrize(
    "text",
    [
        SELIG,
        "A kite\n" + SELIG,
        "NACA 4412\n" + SELIG,
        "4412\n" + SELIG,
        "# x y\n" + SELIG.replace(" ", "   ") + "# the end\n",
        LEDNICER,
        SELIG.replace(" ", ", "),
        SELIG.replace(".", ","),
        SELIG.replace(".", ",").replace(" ", ";"),
        SELIG.replace("\n", " 0\n").replace(" ", "\t"),
        "".join(f"{k} {line}\n" for k, line in enumerate(SELIG.splitlines(), start=1)),
        "X,Y\n" + SELIG.replace(" ", ","),
        "x (mm) y (mm) z (mm)\n" + SELIG.replace("\n", " 0\n"),
        "x/c y/c\n" + SELIG,
        "x,y\nmm,mm\n" + SELIG.replace(" ", ",") + "Mean,0.025\n",
        "name,y,x\n" + "".join(f"p,{y},{x}\n" for x, y in KITE),
    ],
)
def test_an_outline_however_it_is_saved(tmp_path, load, text):
    (tmp_path / "kite.dat").write_text(text)
    assert load(BODY).resolved == load(BODY.replace("kite.dat", str(KITE))).resolved


def test_the_wall_and_the_rows_of_a_list_name_files_too(tmp_path, load):
    (tmp_path / "lists").mkdir()
    (tmp_path / "wall.txt").write_text("2 2\n-2 2\n-2 -2\n0 -3\n2 -2\n")
    (tmp_path / "small.txt").write_text("0 0\n0.1 0\n0 0.1\n")
    (tmp_path / "lists/kite.dat").write_text(SELIG)
    (tmp_path / "lists/two.csv").write_text("x,y,vertices\n0,0,kite.dat\n1,1,\n")
    case = load(
        "domain: {shape: polygon, vertices: wall.txt}\n"
        "bodies: [{file: lists/two.csv, vertices: small.txt}]"
    )
    assert len(case.domain.shape.vertices) == 5
    assert [len(body.shape.vertices) for body in case.bodies] == [4, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Only words\n", "has no points"),
        ("0 0\n1 0\n", "has 2 points"),
        ("0 0\n.5 .5\n.5 0\n0 .5\n", "crosses or touches itself"),
        (SELIG.replace("0.0 0.0", "0.0"), "line 3: must be a point of 2 numbers"),
        (SELIG.replace("0.5 0.0", "0.5 O.0", 1), "line 1: y: must be a number"),
        (SELIG.replace("0.5", "n/a", 1), "line 1: x: must be a number"),
        (SELIG.replace("0.5", "", 1), "line 1: must be a point"),
        ("0 0 0\n0 1 0\n1 0 2\n", "constant z"),
        ("0 0 0 0 0\n" * 3, "add a header"),
        (LEDNICER.replace("3.  3.", "3.  4."), "line 2: counts 3 and 4 points"),
    ],
)
def test_a_bad_outline(tmp_path, refusal, text, message):
    (tmp_path / "kite.dat").write_text(text)
    assert all(part in refusal(BODY) for part in ("bodies.0.vertices", "kite.dat", message))
