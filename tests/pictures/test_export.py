import math
from xml.etree import ElementTree

import numpy as np
import pytest

import stokesweep
from stokesweep._export import export_run
from stokesweep._export.vtk_xml import POLY_LINE, write_grid
from stokesweep._pictures import plot_run


@pytest.fixture
def read():
    """Reads a grid with VTK, as ParaView does. The area of each cell is added."""
    pytest.importorskip("vtkmodules", reason="VTK comes with STOKESWEEP_EXTRAS=checks")
    from vtkmodules.numpy_interface.dataset_adapter import WrapDataObject
    from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    def grid(path):
        reader, sizes = vtkXMLUnstructuredGridReader(), vtkCellSizeFilter()
        reader.SetFileName(str(path))
        sizes.SetInputConnection(reader.GetOutputPort())
        sizes.Update()
        return WrapDataObject(sizes.GetOutput())

    return grid


def test_the_triangles_fill_the_fluid_and_carry_its_fields(steady_run, tmp_path, read):
    export_run(steady_run, tmp_path)
    fields = read(tmp_path / "fields.vtu")
    x, y, z = np.array(fields.Points).T
    np.testing.assert_array_equal(fields.PointData["velocity"], np.column_stack([-y, x, z]))
    np.testing.assert_array_equal(fields.PointData["pressure"], x + 2 * y)
    assert np.sum(fields.CellData["Area"]) == pytest.approx(2 - 0.02 - math.pi / 100, abs=3e-4)
    bodies = read(tmp_path / "bodies.vtu").CellData
    assert list(bodies["Length"]) == pytest.approx([0.2 * math.pi, 0.6], rel=1e-3)
    assert bodies["force"].tolist() == [[3, 4, 0]] * 2
    assert list(read(tmp_path / "wall.vtu").CellData["Length"]) == [6]


@pytest.mark.parametrize("count", [2**17, 2**17 + 1])
def test_arrays_of_whole_and_of_broken_blocks(tmp_path, read, count):
    points, order = np.random.default_rng(0).normal(size=(count, 2)), np.arange(count)
    write_grid(tmp_path / "a.vtu", points, POLY_LINE, order, np.array([count]), {"k": order}, {})
    grid = read(tmp_path / "a.vtu")
    np.testing.assert_array_equal(grid.Points[:, :2], points)
    np.testing.assert_array_equal(grid.PointData["k"], order)


def series(path):
    sets = ElementTree.parse(path).iter("DataSet")
    return {float(item.get("timestep")): path.parent / item.get("file") for item in sets}


def test_a_time_series_names_a_file_for_each_saved_time(running, tmp_path):
    files = export_run(running, tmp_path)
    assert [path.name for path in files] == ["wall.vtu", "fields.pvd", "bodies.pvd"]
    fields, bodies = map(series, files[1:])
    assert (list(fields), list(bodies)) == ([0, 1], [0, 0.3, 0.5, 1, 1.25, 1.5])
    assert {*fields.values(), *bodies.values()} == set(tmp_path.glob("*/*.vtu"))


def test_bodies_and_their_holes_move_in_a_time_series(running, tmp_path, read):
    _, fields, bodies = export_run(running, tmp_path)
    disc = read(series(bodies)[1]).Points[:128, :2]
    assert np.abs(disc @ [1, 1j] - 0.3 * np.exp(1j)).tolist() == pytest.approx([0.1] * 128)
    area = np.sum(read(series(fields)[1]).CellData["Area"])
    assert area == pytest.approx(2 - 0.02 - math.pi / 100, abs=3e-4)


def test_the_triangles_of_a_periodic_cell_fill_it_once(tmp_path, read):
    cell = {"shape": "rectangle", "size": [2, 1], "periodic": "xy", "mean_velocity": [1, 0]}
    disc = {"shape": "circle", "radius": 0.3, "center": [0.9, 0.4], "motion": "fixed"}
    stokesweep.run(stokesweep.load_case({"domain": cell, "bodies": [disc]}), tmp_path)
    export_run(tmp_path)
    fields, bodies = (read(tmp_path / f"paraview/{name}.vtu") for name in ("fields", "bodies"))
    assert fields.CellData["Area"].sum() == pytest.approx(2 - 0.09 * math.pi, rel=2e-3)
    assert list(bodies.CellData["body"]) == [0] * 4


def test_a_body_that_has_left_is_neither_exported_nor_drawn(tmp_path, read):
    named = {"left": {"flow_rate": 1}, "right": {"pressure": 0}}
    case = {
        "domain": {"shape": "rectangle", "size": [2, 1], "boundaries": named},
        "bodies": [{"shape": "circle", "radius": 0.1, "center": [x, 0]} for x in (0.8, 0)],
        "time": {"end": 0.2, "save_every": 0.2, "fields_every": 0.2, "tolerance": 1e-2},
    }
    stokesweep.run(stokesweep.load_case(case), tmp_path)
    export_run(tmp_path)
    for index, present in enumerate(([0, 1], [1])):
        fields, bodies = (
            read(tmp_path / f"paraview/{own}/{index:06}.vtu") for own in ("fields", "bodies")
        )
        assert list(bodies.CellData["body"]) == present
        assert set(fields.PointData["boundary"]) == {-1, 0, *(k + 1 for k in present)}
    assert all(path.exists() for path in plot_run(tmp_path))


def test_tracers_are_exported_as_points_and_as_lines(traced, tmp_path, read):
    export_run(traced, tmp_path)
    assert list(read(tmp_path / "tracers/000020.vtu").PointData["tracer"]) == [0, 1]
    [last] = np.array(read(tmp_path / "tracers/000040.vtu").Points)
    assert last == pytest.approx([0.2 * math.cos(2), 0.2 * math.sin(2), 0])
    lengths = read(tmp_path / "tracer_paths.vtu").CellData["Length"]
    assert list(lengths) == pytest.approx([0.4, 0.4], rel=1e-3)


def test_a_matrix_is_exported_as_a_tensor(tmp_path, read):
    stress = {"stresslet": np.array([[[1.0, 2], [2, -1]]])}
    write_grid(tmp_path / "a.vtu", np.eye(2), POLY_LINE, np.arange(2), np.array([2]), {}, stress)
    tensor = read(tmp_path / "a.vtu").CellData["stresslet"]
    assert np.ravel(tensor).tolist() == [1, 2, 0, 2, -1, 0, 0, 0, 0]
