"""trajectory.zarr, which grows along `time` and `step`."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from stokesgmls._case.model import Domain
from stokesgmls._compiled import Records
from stokesgmls._store.files import replace_folder, unfinished, writing
from stokesgmls._store.growing import GrowingStore
from stokesgmls._store.integrity import check_lengths

_CHUNK_VALUES = 2**14
_VARIABLES = {
    "time": ("time", "time"),
    "center": ("time body axis", "centre"),
    "angle": ("time body", "angle, in radians"),
    "velocity": ("time body axis", "velocity"),
    "angular_velocity": ("time body", "angular velocity"),
    "force": ("time body axis", "force of the fluid"),
    "torque": ("time body", "torque of the fluid"),
    "stresslet": ("time body axis other_axis", "stresslet"),
    "power": ("time body", "work of the body on the fluid in unit time"),
    "dissipation": ("time", "viscous dissipation in the fluid"),
    "step_time": ("step", "time at the step's end; step 0 is the start"),
    "step_size": ("step", "length of the step"),
    "rejections": ("step", "trials rejected before the step"),
    "iterations": (
        "step level",
        "iterations of the solve at the step's end; 0 past its last level",
    ),
    "nodes": ("step level", "nodes of the solve at the step's end; 0 past its last level"),
    "min_gap_bodies": ("step", "smallest gap between two bodies"),
    "min_gap_wall": ("step", "smallest gap between a body and the wall"),
    "min_gap_by_shape": ("step pair", "smallest gap between two kinds of shape"),
    "step_force": ("step body axis", "force of the fluid at the step's end"),
    "step_torque": ("step body", "torque of the fluid at the step's end"),
}
_IN_SPACE = {
    "orientation": ("time body part", "unit quaternion (w, x, y, z)"),
    "angular_velocity": ("time body axis", "angular velocity"),
    "torque": ("time body axis", "torque of the fluid"),
    "step_torque": ("step body axis", "torque of the fluid at the step's end"),
}
# Only a run that has them stores these.
_OF_CELL = {
    "mean_velocity": ("time axis", "mean velocity over the cell, without its shear"),
    "pressure_gradient": ("time axis", "mean pressure gradient"),
}
_OF_SHEAR = {
    "strain": ("time", "integral of the shear rate"),
    "shear_stress": ("time", "mean shear stress"),
    "effective_viscosity": ("time", "mean shear stress over the shear rate"),
}
_OF_BOUNDARIES = {
    "boundary_flow_rate": ("time boundary", "flow into the domain"),
    "boundary_pressure": ("time boundary", "mean pressure"),
    "boundary_force": ("time boundary axis", "force of the fluid"),
}
_OF_TRACERS = {"tracer_position": ("time tracer axis", "position; NaN once it has left")}
_WHOLE_NUMBERS = ("rejections", "iterations", "nodes")


def create_trajectory(
    path: Path, bodies: int, pairs: list[str], domain: Domain | None = None, tracers: int = 0
) -> None:
    axes = len(domain.shape.center) if domain else 2
    labels, variables = {"pair": pairs}, [*_variables(axes), *[*_OF_TRACERS] * bool(tracers)]
    if domain and any(domain.shape.periodic):
        variables += [*_OF_CELL, *[*_OF_SHEAR] * bool(domain.shear_rate)]
    if domain and domain.boundaries:
        labels["boundary"] = [boundary.name for boundary in domain.boundaries]
        variables += _OF_BOUNDARIES
    sizes = {
        "body": bodies,
        "tracer": tracers,
        "axis": axes,
        "other_axis": axes,
        "part": 4,
        "level": 1,
    }
    sizes |= {dimension: len(names) for dimension, names in labels.items()}
    with writing(path):
        shutil.rmtree(unfinished(path), ignore_errors=True)
        group = zarr.create_group(unfinished(path), zarr_format=2)
        for name in variables:
            _create_array(group, name, sizes)
        for dimension, names in labels.items():
            array = group.create_array(
                dimension,
                shape=(len(names),),
                chunks=(32,),
                dtype=str,
                fill_value=None,
                attributes={"_ARRAY_DIMENSIONS": [dimension]},
            )
            array[:] = names
        zarr.consolidate_metadata(unfinished(path), zarr_format=2)
        GrowingStore(unfinished(path)).publish()
    replace_folder(path)


def extend_trajectory(
    path: Path,
    lengths: dict[str, int],
    rows: dict[str, Records],
    case: dict[str, Any] | None = None,
) -> None:
    """Writes the rows after the first `lengths` along `time` and `step`, in place of any there."""
    with writing(path):
        store = _cut_to(path, lengths)
        if case is not None:
            store.attributes["case"] = case
        for name, values in rows.items():
            store.append(name, values)
        store.publish()


def reopen_trajectory(path: Path, lengths: dict[str, int]) -> None:
    """Brings it to these lengths and to today's format. New variables are NaN in its old rows."""
    with writing(path):
        store = _cut_to(path, lengths)
        sizes = {"other_axis": 2, **store.sizes}
        for name in [name for name in _variables(sizes["axis"]) if name not in store.arrays]:
            _create_array(zarr.open_group(path, mode="r+", use_consolidated=False), name, sizes)
            store.adopt(name)
            shape = [sizes[dimension] for dimension in _VARIABLES[name][0].split()]
            store.append(name, np.full(shape, 0 if name in _WHOLE_NUMBERS else np.nan))
        store.publish()


def _variables(axes: int) -> dict[str, tuple[str, str]]:
    if axes == 2:
        return _VARIABLES
    return {name: own for name, own in _VARIABLES.items() if name != "angle"} | _IN_SPACE


def _cut_to(path: Path, lengths: dict[str, int]) -> GrowingStore:
    store = GrowingStore(path)
    check_lengths(path, store.sizes, lengths)
    if all(store.sizes[dimension] == length for dimension, length in lengths.items()):
        return store
    store.cut(lengths)
    store.publish()
    return GrowingStore(path)


def _create_array(group: zarr.Group, name: str, sizes: dict[str, int]) -> None:
    dimensions, meaning = (
        _variables(sizes["axis"]) | _OF_CELL | _OF_SHEAR | _OF_BOUNDARIES | _OF_TRACERS
    )[name]
    others = dimensions.split()[1:]
    row = [32 if other == "level" else max(sizes[other], 1) for other in others]
    group.create_array(
        name,
        shape=(0, *(sizes[other] for other in others)),
        chunks=(min(max(_CHUNK_VALUES // int(np.prod(row)), 1), 4096), *row),
        dtype=np.int64 if name in _WHOLE_NUMBERS else np.float64,
        fill_value=None,
        attributes={"_ARRAY_DIMENSIONS": dimensions.split(), "long_name": meaning},
        overwrite=True,
    )
