"""The public functions. They import their code when called, so that the command starts quickly."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stokesweep._flow import Flow, run_tree, stored_flow

if TYPE_CHECKING:
    import xarray as xr
    from mpi4py import MPI
    from numpy.typing import ArrayLike, NDArray

    from stokesgmls._face.cases import Case

PathName = str | os.PathLike[str]


def load_case(
    source: PathName | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Case:
    """A checked case, from a file or from the same keys in a dictionary. Raises InvalidInput.

    `overrides` has paths such as "bodies.0.radius", as `--set` does. The result is only for
    passing to `solve`, `run` and `resistance`.
    """
    from stokesgmls._face.cases import build_case
    from stokesgmls._face.inputs import Document, read_yaml

    if isinstance(source, Mapping):
        return build_case(Document(Path("case"), _plain(source)), _plain(overrides))
    return build_case(read_yaml(Path(source).expanduser()), _plain(overrides))


def solve(case: Case, comm: MPI.Intracomm | None = None) -> Flow:
    """The flow at t = 0, on all ranks of `comm` (by default, the world). Raises NotConverged."""
    from mpi4py import MPI

    from stokesgmls._face.solving import solve_case

    with _one_thread():
        solution, levels, bulk = solve_case(MPI.COMM_WORLD if comm is None else comm, case)
    return Flow(solution.sampler, levels[-1]["bodies"], levels, bulk, lambda: solution.dissipation)


def resistance(case: Case, comm: MPI.Intracomm | None = None) -> xr.DataArray:
    """The matrix R by which the fluid's loads on the bodies are −R times their motions.

    Body k has rows and columns 3k, 3k + 1 and 3k + 2, for x, y and its angle; in three
    dimensions it has six, along and then about each axis. Only the case's
    geometry, viscosity, kinds of boundary and accuracy count. A fixed body that cuts a solid stays
    at rest and is left out. Raises NotConverged.
    """
    import numpy as np
    import xarray as xr
    from mpi4py import MPI

    from stokesgmls._face.solving import kernels_of, resistance_matrix, warm_up

    comm = MPI.COMM_WORLD if comm is None else comm
    with _one_thread():
        warm_up(comm, basis=kernels_of(case))
        matrix, bodies, error = resistance_matrix(comm, case)
    axes = [
        "x",
        "y",
        *(["angle"] if case.dimension == 2 else ["z", "about_x", "about_y", "about_z"]),
    ]
    labels = {"body": np.repeat(bodies, len(axes)), "axis": np.tile(axes, len(bodies))}
    sides = ("load", "motion")
    coords = {f"{side}_{name}": (side, own) for side in sides for name, own in labels.items()}
    return xr.DataArray(matrix, coords, sides, "resistance", {"recovered_error": error})


def run(
    case: Case,
    folder: PathName,
    comm: MPI.Intracomm | None = None,
    *,
    forces: Callable[[float, NDArray[Any]], ArrayLike] | None = None,
) -> xr.DataTree:
    """Does what `stokesweep solve` does, steady or in time, and opens the result.

    `forces(t, state)` is given a row (x, y, angle) for each body, and returns a row (fx, fy) or
    (fx, fy, torque) for each, which adds to the case's loads. In three dimensions it is given the
    centre and the quaternion, and returns three forces, or those and three torques.

    Raises InvalidInput or NotConverged where the command would end with status 2 or 3.
    """
    from mpi4py import MPI

    from stokesgmls._face.solving import run_case

    comm = MPI.COMM_WORLD if comm is None else comm
    with _one_thread():
        run_case(comm, case, Path(folder).expanduser(), forces=forces)
    return open_run(folder)


def open_run(folder: PathName) -> xr.DataTree:
    """A run's folder, with the children `fields`, `levels`, `bodies` and, if it has them,
    `trajectory` and `boundaries`.

    The attributes are the rest of summary.json; look at `status` before trusting a number.
    A damaged store raises InvalidInput, here or when the damaged values are loaded.
    """
    return run_tree(Path(folder).expanduser())


def open_flow(folder: PathName, time: float | None = None) -> Flow:
    """A stored run's last flow, or the one that `time.fields_every` saved at this time.

    It is fitted again on this process alone, as the solver fitted it. Raises InvalidInput, or
    NotConverged if the stored solve fell short of its tolerance.
    """
    with _one_thread():
        return stored_flow(Path(folder).expanduser(), time)


def open_campaign(folder: PathName) -> xr.Dataset:
    """The tables in a campaign's folder, such as results/desktop/weak_scaling, as one Dataset.

    Each swept key is a dimension; keys that advance together share one. `repeat` is a dimension if
    there are repeats. The columns of runs.csv keep their names. Those of levels.csv and bodies.csv
    begin with `level_` and `body_`, and have that dimension too.
    """
    from stokesweep._tables.dataset import campaign_dataset

    return campaign_dataset(Path(folder).expanduser())


def snakefile() -> str:
    """The path of the workflow, for a Snakefile of one's own: `include: stokesweep.snakefile()`."""
    from stokesweep._bundle import bundle

    return str(bundle() / "Snakefile")


def _one_thread() -> AbstractContextManager[Any]:
    """Each rank has one core. BLAS's threads would fight the other ranks for theirs."""
    import scipy.linalg  # noqa: F401 - the kernels call its BLAS, which must be loaded to be limited
    from threadpoolctl import threadpool_limits

    limits: AbstractContextManager[Any] = threadpool_limits(1, "blas")
    return limits


def _plain(value: Any) -> Any:
    """As YAML would give it: without tuples, paths or NumPy's types."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
