"""A run as files that ParaView opens."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from stokesgmls._face.cases import Shape
from stokesgmls._face.geometry import index_shapes, polyline, triangulate
from stokesweep._export.vtk_xml import POLY_LINE, TRIANGLE, write_grid, write_series
from stokesweep._pictures.run import LOADS, MOTION, Arrays, Fields, Run, joined_chunks, open_run

_SEGMENTS_PER_TURN = 128


def export_run(folder: Path, output: Path | None = None) -> list[Path]:
    """Returns the files to open. Those of a time series name many others."""
    run, output = open_run(folder), output or folder / "paraview"
    files = [_write_outlines(output / "wall.vtu", [run.wall], {})]
    if run.trajectory:
        return files + _write_time_series(run, run.trajectory, output)
    (fields,) = run.saved_fields()
    files.append(_write_fields(output / "fields.vtu", fields))
    if fields.bodies:
        names = (*MOTION, *LOADS)
        values = {name: np.array([body[name] for body in run.final], float) for name in names}
        files.append(_write_outlines(output / "bodies.vtu", fields.bodies, values))
    return files


def _write_time_series(run: Run, trajectory: Arrays, output: Path) -> list[Path]:
    fields = {
        saved.time: _write_fields(output / "fields" / f"{index:06}.vtu", saved)
        for index, saved in enumerate(run.saved_fields())
    }
    bodies = {}
    for index, time in enumerate(trajectory["time"] if run.forms else ()):
        values = {name: rows[index] for name, rows in trajectory.items() if name != "time"}
        shapes = run.placed(values["center"], values["angle"])
        bodies[time] = _write_outlines(output / "bodies" / f"{index:06}.vtu", shapes, values)
    series = {"fields.pvd": fields, "bodies.pvd": bodies}
    return [write_series(output / name, files) for name, files in series.items() if files]


def _write_fields(path: Path, fields: Fields) -> Path:
    values = joined_chunks(fields.resolved())
    points = values.pop("position")
    # Viewers need them to interpolate and to trace streamlines.
    triangles = triangulate(index_shapes(fields.wall, fields.bodies), points, values["spacing"])
    ends = 3 * np.arange(1, len(triangles) + 1)
    return write_grid(path, points, TRIANGLE, triangles.ravel(), ends, values, {})


def _write_outlines(path: Path, shapes: Sequence[Shape], values: Arrays) -> Path:
    lines = [polyline(shape, _SEGMENTS_PER_TURN) for shape in shapes]
    counts = np.array([len(line) for line in lines])
    stops = np.cumsum(counts)
    closed = np.insert(np.arange(stops[-1]), stops, stops - counts)
    cell_data = values and {"body": np.arange(len(shapes))} | values
    points = np.concatenate(lines)
    return write_grid(path, points, POLY_LINE, closed, np.cumsum(counts + 1), {}, cell_data)
