"""Run folders written by hand, whose fields are known everywhere."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from stokesgmls._case.load import build_case
from stokesgmls._geometry.clearance import clearance, index_shapes
from stokesgmls._geometry.polyline import points_along
from stokesgmls._input.yaml_file import Document

CASE = {
    "domain": {"shape": "rectangle", "size": [2, 1]},
    "bodies": [
        {"shape": "circle", "radius": 0.1, "center": [0.3, 0]},
        {"shape": "rectangle", "size": [0.2, 0.1], "center": [0.06, 0]},
    ],
    "discretization": {"basis": "polynomial"},
}


def write_fields(path, wall, shapes, **attributes):
    """The flow u = (-y, x) with p = x + 2y."""
    lattice = (np.arange(-0.99, 1, 0.02) + 1j * np.arange(-0.49, 0.5, 0.02)[:, None]).ravel()
    inside = lattice[clearance(index_shapes(wall, shapes), lattice, 0.1)[0] > 0.009]
    counts = [400, *[64] * len(shapes)]
    rims = [
        points_along(shape, (np.arange(count) + 0.5) / count)
        for shape, count in zip([wall, *shapes], counts, strict=True)
    ]
    z = np.concatenate([inside, *rims])
    boundary = np.repeat(np.arange(-1, len(rims)), [len(inside), *counts])
    fields = {
        "position": (("node", "axis"), np.column_stack([z.real, z.imag])),
        "velocity": (("node", "axis"), np.column_stack([-z.imag, z.real])),
        "pressure": ("node", z.real + 2 * z.imag),
        "spacing": ("node", np.where(boundary < 0, 0.02, 0.01)),
        "boundary": ("node", boundary),
    }
    dataset = xr.Dataset(fields, attrs={"format": 1, **attributes})
    dataset.chunk(node=2000).to_zarr(path, zarr_format=2)


@pytest.fixture(scope="session")
def steady_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("l'été $1")
    case = build_case(Document(Path("case.yaml"), CASE))
    shapes = [body.shape for body in case.bodies]
    write_fields(folder / "fields.zarr", case.domain.shape, shapes, time=0.0)
    motion = {"angle": 0, "angular_velocity": 1, "force": [3, 4], "torque": 5}
    bodies = [{"center": s.center, "velocity": [0, s.center[0]], **motion} for s in shapes]
    summary = {"format": 1, "status": "done", "case": case.resolved, "bodies": bodies}
    (folder / "summary.json").write_text(json.dumps(summary))
    return folder


@pytest.fixture(scope="session")
def traced(tmp_path_factory):
    """Two tracers that turn with the flow, and no body. The second leaves after t = 1."""
    folder = tmp_path_factory.mktemp("traced")
    case = build_case(Document(Path("case.yaml"), CASE | {"bodies": []}))
    times = np.linspace(0, 2, 41)
    z = np.exp(1j * times)[:, None] * [0.2, 0.4]
    places = np.stack([z.real, z.imag], axis=-1)
    places[times > 1, 1] = np.nan
    along = ("time", "body", "axis")
    trajectory = {
        "tracer_position": (("time", "tracer", "axis"), places),
        **dict.fromkeys(("center", "velocity"), (along, np.empty((41, 0, 2)))),
        **dict.fromkeys(("angle", "angular_velocity"), (along[:2], np.empty((41, 0)))),
    }
    dataset = xr.Dataset(trajectory, {"time": times}, {"format": 1, "case": case.resolved})
    dataset.to_zarr(folder / "trajectory.zarr", zarr_format=2)
    return folder


@pytest.fixture(scope="session")
def running(tmp_path_factory):
    """A run in time that has no summary yet. Its bodies turn with the flow."""
    from stokesweep._pictures.run import open_run

    folder = tmp_path_factory.mktemp("running")
    case = build_case(Document(Path("case.yaml"), CASE))
    times = np.array([0, 0.3, 0.5, 1, 1.25, 1.5])
    z = np.exp(1j * times)[:, None] * [0.3, 0.06]
    along = ("time", "body", "axis")
    trajectory = {
        "center": (along, np.stack([z.real, z.imag], axis=-1)),
        "velocity": (along, np.stack([-z.imag, z.real], axis=-1)),
        "angle": (along[:2], np.column_stack([times, times])),
        "angular_velocity": (along[:2], np.ones(z.shape)),
    }
    dataset = xr.Dataset(trajectory, {"time": times}, {"format": 1, "case": case.resolved})
    dataset.to_zarr(folder / "trajectory.zarr", zarr_format=2)
    run = open_run(folder)
    for index, k in enumerate((0, 3)):
        shapes = run.placed(dataset.center.values[k], dataset.angle.values[k])
        write_fields(folder / f"fields/{index:06}.zarr", run.wall, shapes, time=times[k])
    return folder
