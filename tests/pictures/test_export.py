import math
from xml.etree import ElementTree

import numpy as np
import pytest

from stokesweep._export import export_run
from stokesweep._export.vtk_xml import POLY_LINE, write_grid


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
