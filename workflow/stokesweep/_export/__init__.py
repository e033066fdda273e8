"""A run as files that ParaView opens."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from stokesgmls._face.cases import Shape, outer_radius
from stokesgmls._face.geometry import Periods, index_shapes, polyline, triangulate
from stokesweep._export.solids import write_surfaces, write_tetrahedra
from stokesweep._export.vtk_xml import POLY_LINE, TRIANGLE, VERTEX, write_grid, write_series
from stokesweep._pictures.run import (
    OF_BODIES,
    TRACERS,
    Arrays,
    Fields,
    Run,
    joined_chunks,
    open_run,
)

_SEGMENTS_PER_TURN = 128


def export_run(folder: Path, output: Path | None = None) -> list[Path]:
    """Returns the files to open. Those of a time series name many others."""
    run, output = open_run(folder), output or folder / "paraview"
    files = [_write_outlines(output / "wall.vtu", run.wall, [run.wall], {})]
    if run.trajectory:
        return files + _write_time_series(run, run.trajectory, output)
    (fields,) = run.saved_fields()
    files.append(_write_fields(output / "fields.vtu", fields))
    if fields.bodies:
        names = [name for name in OF_BODIES if all(own.get(name) is not None for own in run.final)]
        values = {name: np.array([body[name] for body in run.final], float) for name in names}
        values = {"body": np.arange(len(fields.bodies))} | values
        files.append(_write_outlines(output / "bodies.vtu", run.wall, fields.bodies, values))
    return files


def _write_time_series(run: Run, trajectory: Arrays, output: Path) -> list[Path]:
    fields = {
        saved.time: _write_fields(output / "fields" / f"{index:06}.vtu", saved)
        for index, saved in enumerate(run.saved_fields())
    }
    bodies = {}
    for index, time in enumerate(trajectory["time"] if run.forms else ()):
        present = np.flatnonzero(np.isfinite(trajectory["center"][index, :, 0]))
        values = {
            name: trajectory[name][index, present] for name in OF_BODIES if name in trajectory
        }
        shapes = run.placed(trajectory["center"][index], trajectory[run.turn][index])
        path, wall = output / "bodies" / f"{index:06}.vtu", run.wall_at(time)
        bodies[time] = _write_outlines(path, wall, shapes, {"body": present} | values)
    tracers = {
        time: _write_tracers(output / "tracers" / f"{index:06}.vtu", run.tracers_at(time))
        for index, time in enumerate(trajectory["time"] if run.tracer_count else ())
    }
    series = {"fields.pvd": fields, "bodies.pvd": bodies, "tracers.pvd": tracers}
    written = [write_series(output / name, files) for name, files in series.items() if files]
    if tracers:
        written.append(_write_tracer_paths(output / "tracer_paths.vtu", trajectory))
    return written


def _write_tracers(path: Path, places: np.ndarray) -> Path:
    present = np.flatnonzero(np.isfinite(places[:, 0]))
    points = np.arange(len(present))
    return write_grid(path, places[present], VERTEX, points, points + 1, {"tracer": present}, {})


def _write_tracer_paths(path: Path, trajectory: Arrays) -> Path:
    """A line for each tracer, which is not wrapped into a periodic cell."""
    places = trajectory[TRACERS].swapaxes(0, 1)
    tracer, row = np.nonzero(np.isfinite(places[..., 0]))
    numbers, counts = np.unique(tracer, return_counts=True)
    lines = POLY_LINE, np.arange(len(row)), np.cumsum(counts)
    data = {"time": trajectory["time"][row]}, {"tracer": numbers}
    return write_grid(path, places[tracer, row], *lines, *data)


def _write_fields(path: Path, fields: Fields) -> Path:
    if fields.wall.orientation:
        return write_tetrahedra(path, fields)
    values = joined_chunks(fields.resolved())
    points = values.pop("position")
    # Viewers need them to interpolate and to trace streamlines.
    triangles = triangulate(index_shapes(fields.wall, fields.bodies), points, values["spacing"])
    if periods := Periods.of(
        fields.wall
    ):  # these tile the plane, though they overlap the cell's edges
        triangles = triangles[~periods.cells_of(points[triangles].mean(axis=1)).any(axis=1)]
        used, triangles = np.unique(triangles, return_inverse=True)
        points, values = points[used], {name: own[used] for name, own in values.items()}
    if fields.present is not None:
        values["boundary"] = np.array([0, *np.add(fields.present, 1), -1], int)[values["boundary"]]
    ends = 3 * np.arange(1, len(triangles) + 1)
    return write_grid(path, points, TRIANGLE, triangles.ravel(), ends, values, {})


def _write_outlines(path: Path, wall: Shape, shapes: Sequence[Shape], values: Arrays) -> Path:
    """In a periodic cell, of each copy that reaches into it."""
    if wall.orientation:
        return write_surfaces(path, wall, shapes, values)
    periods, centres = Periods.of(wall), np.reshape([shape.center for shape in shapes], (-1, 2))
    rows, cells = periods.copies(centres, np.array([*map(outer_radius, shapes)]) * bool(values))
    copies = zip(rows, periods.shifts(cells), strict=True)
    lines = [polyline(shapes[k], _SEGMENTS_PER_TURN) + shift for k, shift in copies]
    counts = np.array([len(line) for line in lines], dtype=int)
    stops = np.cumsum(counts)
    closed = np.insert(np.arange(counts.sum()), stops, stops - counts)
    cell_data = {name: own[rows] for name, own in values.items()}
    points = np.concatenate([np.empty((0, 2)), *lines])
    return write_grid(path, points, POLY_LINE, closed, np.cumsum(counts + 1), {}, cell_data)
