"""docs/cases.md says what the code does."""

import re
from pathlib import Path

import ezdxf
import pytest

from stokesgmls._case.expression import FUNCTIONS
from stokesgmls._case.keys import CASE
from stokesgmls._case.solids.keys import SPACE

PAGE = (Path(__file__).parents[2] / "docs" / "cases.md").read_text(encoding="utf-8")

BOUNDARIES = (Path(__file__).parents[2] / "docs/boundaries.md").read_text()
FORCES = (Path(__file__).parents[2] / "docs/forces.md").read_text()
IN_SPACE = (Path(__file__).parents[2] / "docs/space.md").read_text()


def blocks(language, page=PAGE):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def keys_of(reader):
    for key, inner in (reader.keys or getattr(reader.entry, "keys", {})).items():
        yield key
        yield from keys_of(inner)


def test_the_examples_load(load, tmp_path):
    (tmp_path / "Results.csv").write_text(" ,XM,YM,Major,Minor,Angle\n1,20,20,8,4,30")
    (tmp_path / "trackpy.csv").write_text("y,x,mass,size,ecc,frame\n9,9,300,2,0,0\n9,8,300,2,0,1")
    (tmp_path / "dump.lammpstrj").write_text("ITEM: TIMESTEP\n0\nITEM: ATOMS x y radius\n0 0 1")
    assert [len(load(text).bodies) for text in blocks("yaml")] == [3, 0, 6 + 20 + 40, 3]
    (tmp_path / "particles.csv").write_text(*blocks("csv"))
    assert len(load("bodies: [{file: particles.csv}]").bodies) == 2


def test_the_examples_of_boundaries_load(load, tmp_path):
    chip = ezdxf.new(units=4)
    chip.modelspace().add_lwpolyline([(0, 0), (2, 0), (2, 1), (0, 1)], close=True)
    for x, layer in ((0, "inlet"), (2, "outlet")):
        chip.modelspace().add_line((x, 0), (x, 1), {"layer": layer})
    chip.saveas(tmp_path / "chip.dxf")
    assert [len(load(text).domain.boundaries) for text in blocks("yaml", BOUNDARIES)] == [4, 0, 2]


def test_the_examples_of_forces_load(load):
    assert [len(load(text).bodies) for text in blocks("yaml", FORCES)] == [1, 3, 0, 2]


def test_the_example_in_three_dimensions_loads(load):
    assert [len(load(text).bodies) for text in blocks("yaml", IN_SPACE)] == [2]


def test_every_key_and_function_is_described():
    quoted = " ".join(re.findall(r"`([^`\n]+)`", PAGE + BOUNDARIES + FORCES + IN_SPACE))
    own = (key for key in keys_of(SPACE.case) if not re.search(r"._[wxyz]$|^surface_flow_", key))
    functions = {name for name in FUNCTIONS if not re.search("^arc|imum$", name)}
    assert {*keys_of(CASE), *own, "$schema", *functions} - {*re.findall(r"[$\w]+", quoted)} == set()


def test_the_defaults_are_as_stated(load):
    resolved = load("time: {end: 1}\ndiscretization: {basis: polynomial}").resolved
    stated = re.findall(r"^\| `(\w+)\.(\w+)` \| `?([-\w.]+)`? \|", PAGE, re.MULTILINE)
    stated = [row for row in stated if row[0] in CASE.keys and row[2] != "none"]
    assert len(stated) > 5
    for section, key, text in stated:
        value = resolved[section][key]
        if isinstance(value, bool | str):
            assert str(value).lower() == text, key
        else:
            assert value == pytest.approx(float(text)), key
