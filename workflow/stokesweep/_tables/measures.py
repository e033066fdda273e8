"""Numbers and arrays computed from a run's stores. Each is lazy, and done chunk by chunk."""

import functools
import importlib.util
import inspect
import math
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from stokesgmls._face import InvalidInput
from stokesgmls._face.runs import Store, open_dataset
from stokesweep._campaign.state import SUMMARY
from stokesweep._files import read_json
from stokesweep._measures.catalogue import KINDS
from stokesweep._measures.history import History
from stokesweep._tables.columns import is_timing

_NODES_IN_A_CHUNK = 2**17
_MOST_VALUES = 10**6  # of one run, in a measure's table


class Measure(NamedTuple):
    name: str
    record: dict[str, Any]  # of a built-in one, or with the absolute `file` of a `function`

    def load(self) -> Callable[..., Any]:
        if "file" in self.record:
            return getattr(load_file(self.record["file"]), self.record["function"])
        return functools.partial(_built_in, self.record)


def _built_in(
    measure: dict[str, Any], folder: Path, case: dict[str, Any], row: Mapping[str, Any]
) -> xr.Dataset:
    if not case["time"]:
        raise InvalidInput("the run is steady, so has no trajectory")
    module, function = KINDS[measure["kind"]].function.split(".")
    history = History(measure, open_store(folder / "trajectory.zarr"), case, row)
    return getattr(importlib.import_module(f"stokesweep._measures.{module}"), function)(history)


def open_store(path: Path, is_chunked: bool = True) -> xr.Dataset:
    # An index would be read whole, into this process.
    return open_dataset(
        path, chunks={} if is_chunked else None, create_default_indexes=path.stem != "fields"
    )


def standard_measures(path: Path) -> dict[str, xr.DataArray]:
    """Lazy, unless the store is no larger than a chunk: then a graph would cost far more."""
    fields = open_store(path, is_chunked=Store(path).sizes["node"] > _NODES_IN_A_CHUNK)
    speed_squared = (fields["velocity"] ** 2).sum("axis", skipna=False)
    shares = fields["area" if "area" in fields else "volume"]
    area = shares.sum()
    measures = {
        "fluid_area": area,
        "max_speed": speed_squared.max(skipna=False) ** 0.5,
        "rms_speed": ((speed_squared * shares).sum(skipna=False) / area) ** 0.5,
        "pressure_range": fields["pressure"].max(skipna=False) - fields["pressure"].min(),
    }
    if "velocity_error" in fields:
        squared = fields["velocity_error"] ** 2
        squared = squared.sum("axis", skipna=False) if "axis" in squared.dims else squared
        measures["max_velocity_error"] = squared.max(skipna=False) ** 0.5
    return measures


@functools.cache
def load_file(file: Path) -> ModuleType:
    """Its functions may be sent to other workers: by name if that leads here, or else by value."""
    spec = importlib.util.find_spec(file.stem) if file.stem.isidentifier() else None
    if spec and spec.origin == str(file):
        return importlib.import_module(file.stem)
    spec = importlib.util.spec_from_file_location("stokesweep_measures", file)
    if spec is None or spec.loader is None:
        raise InvalidInput(f"{file}: is not a Python file")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    del sys.modules[spec.name]
    return module


def reads_stores(function: Callable[..., Any]) -> bool:
    return not inspect.signature(function).parameters.keys() <= {"summary", "case", "row"}


def apply_measure(function: Callable[..., Any], folder: Path, row: Mapping[str, Any]) -> Any:
    """The function gets what its parameters name. A first one of any other name gets the fields."""
    sources: dict[str, Callable[[], Any]] = {
        "fields": lambda: open_store(folder / "fields.zarr"),
        "trajectory": lambda: open_store(folder / "trajectory.zarr"),
        "summary": lambda: _summary(folder, row),
        "case": lambda: read_json(folder / "case.json"),
        "row": lambda: row,
        "folder": lambda: folder,
    }
    parameters = list(inspect.signature(function).parameters)
    first = [sources["fields"]()] if parameters and parameters[0] not in sources else []
    value = function(*first, **{name: sources[name]() for name in parameters if name in sources})
    if isinstance(value, (xr.DataArray, xr.Dataset)):
        if (size := math.prod(value.sizes.values())) > _MOST_VALUES:
            raise ValueError(f"it gives {size:,} values, beyond the limit of {_MOST_VALUES:,}")
    elif np.shape(value) not in ((), (1,)):
        raise ValueError(
            f"it must give one number, but gives an array of shape {np.shape(value)}; as a"
            " DataArray, with named dimensions, that would become a table"
        )
    return value


def _summary(folder: Path, row: Mapping[str, Any]) -> Any:
    """Times that are left out of the row must not come back through a measure."""
    summary = read_json(folder / SUMMARY)
    if np.isnan(row["seconds"]):
        summary["seconds"] = dict.fromkeys(summary["seconds"], np.nan)
        for level in summary["levels"]:
            level |= dict.fromkeys(filter(is_timing, level), np.nan)
    return summary
