"""Cases and ways to solve them, for the solver's tests."""

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

import stokesweep

CASES = Path(__file__).parents[1] / "config" / "cases"
BOX = {"shape": "rectangle", "size": [2, 2]}
SHEARED_BOX = BOX | {"velocity": ["y", 0]}
PAPERS_EQUATIONS = {"discretization.divergence_damping": 0}
STOKES = {"discretization": {"basis": "stokes"}}
POLYNOMIAL = {"discretization.basis": "polynomial"}
UNDER_TEST = {}  # overrides of every case, which the fixtures of the bases set
ENVIRONMENT = os.environ | {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1"}
# Rows (u, v, ω), from a series solution and from finite elements.
MOTIONS = {
    "four_discs": [
        [0.541597, -0.369649, 0.452113],
        [0.302857, -0.415308, 1.570420],
        [0.582061, -0.131605, 1.475376],
        [0.324895, -0.148490, 1.102303],
    ],
    "square_and_ellipse": [[0.474410, -0.297977, 1.243003], [-0.431922, 0.248064, 0.954501]],
    "pair": [[0.00085824, 0.01388998, -0.0557781], [-0.00018750, -0.01491056, -0.0425999]],
}
# By area fraction, for one disc in a square cell, from a series solution: the force on it over the
# mean velocity; and the effective viscosity in shear, with the rows in line and a quarter apart.
SQUARE_ARRAYS = {
    0.1: (24.831675, 1.1922242, 1.2014073),
    0.3: (102.88130, 1.5981160, 1.6890991),
    0.5: (532.54812, 2.2550192, 2.6858855),
    0.6: (1763.5731, 2.9133841, 3.9168131),
}


def circle(x, y, radius, **keys):
    return {"shape": "circle", "center": [x, y], "radius": radius, **keys}


def load(case, overrides=None):
    """`case` is the name of an example, or a dictionary."""
    return stokesweep.load_case(
        CASES / f"{case}.yaml" if isinstance(case, str) else case, (overrides or {}) | UNDER_TEST
    )


def solve(case, tolerance=None, overrides=None):
    asked = {"refinement.tolerance": tolerance} if tolerance else {}
    return stokesweep.solve(load(case, asked | (overrides or {})))


def command(case, folder, overrides=None, ranks=1):
    if isinstance(case, dict):
        path = folder.with_name(f"{folder.name}.yaml")
        path.write_text(json.dumps(case))
    else:
        path = CASES / f"{case}.yaml"
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    overrides = (overrides or {}) | UNDER_TEST
    settings = [f"--set={key}={json.dumps(value)}" for key, value in overrides.items()]
    solver = [sys.executable, "-m", "stokesweep", "solve", str(path), "-o", str(folder)]
    return [*launcher, *solver, *settings]


def execute(arguments, status=0, environment=None):
    """Returns the error stream."""
    done = subprocess.run(
        arguments,
        capture_output=True,
        text=True,
        timeout=1500,
        env=ENVIRONMENT | (environment or {}),
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stderr


def reached(folder):
    path = folder / "checkpoint.json"
    return json.loads(path.read_text())["time"] if path.exists() else -1


@contextlib.contextmanager
def running(case, folder, overrides=None, ranks=1, until=-1):
    """Yields the solver once it has made one more checkpoint, past that time, or ended."""
    before, arguments = max(reached(folder), until), command(case, folder, overrides, ranks)
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, env=ENVIRONMENT) as solver:
        try:
            while reached(folder) <= before and solver.poll() is None:
                time.sleep(0.01)
            yield solver
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                parent = psutil.Process(solver.pid)
                family = [*parent.children(recursive=True), parent]
                for process in family:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        process.kill()
                psutil.wait_procs(family, timeout=2)


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def sorted_fields(folder):
    fields = xr.open_zarr(folder / "fields.zarr").load()
    return fields.isel(node=np.lexsort(fields.position.values.round(10).T))


def relative_error(found, true):
    """The largest distance between rows, over the largest true row."""
    found, true = (np.reshape(np.asarray(x, dtype=float), (len(x), -1)) for x in (found, true))
    return np.linalg.norm(found - true, axis=1).max() / np.linalg.norm(true, axis=1).max()
