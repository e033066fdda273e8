"""Runs of the solver as a user starts it, and comparisons in which the sides take turns."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from stokesgmls._compiled import Floats

CASES = Path(__file__).parents[2] / "config" / "cases"
STEADY = {"time": None}
STOKES = {"discretization": {"basis": "stokes"}}
Settings = dict[str, Any]
PAPERS_NETWORK = {"refinement.fraction": 0.85}  # about as many nodes as in the paper


def solve(case: str, settings: Settings, ranks: int = 1) -> dict[str, Any]:
    """The run's summary."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["stokesweep", "solve", str(CASES / f"{case}.yaml"), "-o", folder, "--quiet"]
        command += [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
        subprocess.run(["mpiexec", "-n", str(ranks), *command], check=True, env=os.environ)
        return dict(json.loads(Path(folder, "summary.json").read_text()))


def trials_of(script: str, request: Settings) -> list[tuple[float, Any]]:
    """A peer's seconds and answer for each of the request's `settings`."""
    command = [sys.executable, "-P", str(Path(__file__).with_name(script))]
    output = subprocess.check_output(command, input=json.dumps(request).encode())
    return list(json.loads(output.splitlines()[-1]))


def packing(count: int) -> Settings:
    """Turns suspension_circles into sheared random discs, with gaps down to 0.05 radii."""
    side = math.sqrt(count * math.pi / 0.5)
    discs = {"random": {"count": count, "seed": 1}, "shape": "circle", "radius": 1}
    box = {"shape": "rectangle", "size": [side, side], "velocity": ["y", 0]}
    case = {"domain": box, "body_force": None, "bodies": [discs], "refinement.tolerance": 1e-3}
    return STEADY | STOKES | case


def idle_memory() -> int:
    """Of a process that has loaded everything, and solved next to nothing."""
    return int(solve("taylor_green", {"refinement.steps": 0})["peak_memory_bytes"]["max"])


def seconds_of(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def alternate(repeats: int, *sides: Callable[[], float]) -> Floats:
    """A row for each side."""
    return np.array([[side() for side in sides] for _ in range(repeats)]).T


def spread(values: Floats) -> str:
    return f"{np.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"


def report(what: str, values: Floats, target: str = "") -> None:
    print(f"  {what}: {spread(values)}" + (f"; target {target}" if target else ""), flush=True)
