"""A solution's fields as a zarr store, to which every rank writes its own chunks."""

import math
import shutil
from collections import ChainMap
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from stokesgmls._adapt.result import Result
from stokesgmls._compiled import Records
from stokesgmls._geometry.poses import parts_of
from stokesgmls._parallel.exchange import Comm, failing_together, on_first_rank, send_rows
from stokesgmls._store.files import FORMAT, replace_folder, unfinished, writing
from stokesgmls._store.store import CHECKSUMS, checksum, listed

_LARGEST_CHUNK = 2**17  # nodes
_SMALLEST_CHUNK = 2**10
_OF_CELL = ("strain", "pressure_gradient")
_MEANINGS = {
    "position": "position",
    "velocity": "velocity",
    "pressure": "pressure, with zero mean unless an edge gives it",
    "spacing": "local spacing of the nodes",
    "area": "area of the fluid for which the node stands",
    "volume": "volume of the fluid for which the node stands, roughly",
    "vorticity": "vorticity",
    "traction": "force of the fluid on a unit of the boundary; 0 inside the fluid",
    "boundary": "-1 inside the fluid, 0 on the outer wall, k on body k - 1",
    "velocity_error": "distance from the exact velocity",
    "pressure_error": "pressure less the exact one, with zero mean",
}


def write_fields(comm: Comm, path: Path, result: Result) -> None:
    """Collective. The store appears only once it is whole."""
    fields, (centers, turns) = result.fields, parts_of(result.state)
    attributes = {
        "time": result.time,
        "centers": centers.tolist(),
        "angles" if turns.ndim == 1 else "orientations": turns.tolist(),
        **({} if result.present is None else {"bodies": result.present}),
        **{key: result.bulk[key].tolist() for key in _OF_CELL if key in result.bulk},
    }
    ends = np.cumsum(comm.allgather(len(fields["position"])))
    total, first = int(ends[-1]), int(ends[comm.rank]) - len(fields["position"])
    per_rank = math.ceil(total / comm.size)
    chunk = math.ceil(per_rank / math.ceil(per_rank / _LARGEST_CHUNK))
    chunk = min(max(chunk, _SMALLEST_CHUNK), total)
    on_first_rank(comm, lambda: _create(unfinished(path), fields, total, chunk, attributes))

    # A chunk is written by the rank that owns its middle node.
    starts = np.arange(0, total, chunk)
    writers = np.searchsorted(ends, (starts + np.minimum(starts + chunk, total)) // 2, side="right")
    destinations = writers[np.arange(first, ends[comm.rank]) // chunk]
    start = chunk * int(np.sum(writers < comm.rank))
    checksums = {}
    for name, values in fields.items():
        mine, _ = send_rows(comm, values, destinations)
        with failing_together(comm), writing(path):
            if len(mine):
                array = zarr.open_array(unfinished(path) / name, mode="r+", zarr_format=2)
                array.with_config({"write_empty_chunks": True})[start : start + len(mine)] = mine
        for row in range(0, len(mine), chunk):
            key = f"{name}/{(start + row) // chunk}" + ".0" * (values.ndim - 1)
            checksums[key] = checksum(mine[row : row + chunk])
    of_ranks = comm.gather(checksums) or []
    on_first_rank(comm, lambda: _complete(path, dict(ChainMap(*of_ranks))))


def _create(
    path: Path, fields: dict[str, Records], total: int, chunk: int, attributes: dict[str, Any]
) -> None:
    """Zarr's format 2, since xarray expects consolidated metadata and format 3 has none."""
    with writing(path):
        shutil.rmtree(path, ignore_errors=True)
        group = zarr.create_group(path, zarr_format=2, attributes={"format": FORMAT, **attributes})
        for name, values in fields.items():
            dimensions = ["node", "axis"][: values.ndim]
            group.create_array(
                name,
                shape=(total, *values.shape[1:]),
                chunks=(chunk, *values.shape[1:]),
                dtype=values.dtype,
                fill_value=None,
                attributes={"_ARRAY_DIMENSIONS": dimensions, "long_name": _MEANINGS[name]},
            )


def _complete(path: Path, checksums: dict[str, str]) -> None:
    with writing(path):
        group = zarr.open_group(unfinished(path), mode="r+", zarr_format=2, use_consolidated=False)
        group.attrs[CHECKSUMS] = listed(checksums)
        zarr.consolidate_metadata(unfinished(path), zarr_format=2)
    replace_folder(path)
