"""The usual cases, against the same on an earlier commit."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from benchmarks.solver_speed.harness import (
    CASES,
    STEADY,
    STOKES,
    Settings,
    alternate,
    packing,
    report,
)

from stokesgmls._compiled import Floats

ROOT = CASES.parents[1]
_NINE_DISCS = {"bodies.0.grid": {"counts": [3, 3], "pitch": 0.5}, "bodies.0.radius": 0.12}
_ACCURATE = {"discretization.order": 4, "refinement.tolerance": 1e-3}
_Cases = dict[str, tuple[str, Settings]]
_ON_POLYNOMIALS: _Cases = {
    "cavity": ("cavity", _ACCURATE),
    "four discs": ("four_discs", _ACCURATE),
    "channel": ("poiseuille_cylinder", _ACCURATE),
    "swimmer": ("swimmer", _ACCURATE),
    "uniform vortex": ("taylor_green", {"refinement.steps": 5}),
    "network": ("vascular", {"refinement.steps": 4}),
    "100 discs": ("suspension_circles", STEADY),
    "9 discs in time": ("suspension_circles", _NINE_DISCS | {"time.end": 0.5}),
}
_FINE = STEADY | STOKES | {"refinement.tolerance": 1e-3}
_ON_STOKES_FLOWS: _Cases = {
    "100 discs": ("suspension_circles", _FINE),
    "discs and rounded squares": ("suspension_mixed", _FINE),
    "200 close discs": ("suspension_circles", packing(200)),
    "9 discs in time": ("suspension_circles", STOKES | _NINE_DISCS | {"time.end": 0.5}),
}


def against_release(repeats: int) -> None:
    """our time over that of STOKESWEEP_BASELINE, by default the first release, on its bases"""
    commit = os.environ.get("STOKESWEEP_BASELINE", "5b7bb94")
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.check_output(
            ["git", "-C", ROOT, "archive", commit, "solver", "workflow"]
        )
        subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
        _compare("polynomials", _ON_POLYNOMIALS, Path(old), repeats)
        if Path(old, "solver", "stokesgmls", "_stokes").exists():
            _compare("the Stokes basis", _ON_STOKES_FLOWS, Path(old), repeats)


def _compare(basis: str, cases: _Cases, old: Path, repeats: int) -> None:
    totals = np.zeros((2, repeats))
    for name, (case, settings) in cases.items():
        answers: list[Floats] = []
        sides = (partial(_seconds, tree, case, settings, answers) for tree in (ROOT, old))
        times = alternate(repeats, *sides)
        change = np.abs(answers[0] - answers[1]).max() / np.abs(answers[1]).max()
        report(f"{name}, whose answer changes by {change:.0e}", times[0] / times[1])
        totals += times
    report(f"all together, on {basis}", totals[0] / totals[1], "at most 1.05")


def _seconds(tree: Path, case: str, settings: Settings, answers: list[Floats]) -> float:
    """Adds to `answers` the bodies' velocities and forces, and the recovered error."""
    path = os.pathsep.join(str(tree / part) for part in ("solver", "workflow"))
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "stokesweep", "solve", str(CASES / f"{case}.yaml")]
        command += [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
        environment = os.environ | {"PYTHONPATH": path}
        subprocess.run([*command, "-o", folder, "--quiet"], check=True, env=environment)
        run = json.loads(Path(folder, "summary.json").read_text())
    of_bodies = [[*body["velocity"], *body["force"]] for body in run["bodies"]]
    answers.append(np.append(of_bodies, run["levels"][-1]["recovered_error"]))
    return float(run["seconds"]["total"])
