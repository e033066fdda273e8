"""A folder of campaigns, driven as a user drives it: by snakemake and stokesweep."""

import json
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pandas as pd

from stokesweep._campaign.machine import Machine
from stokesweep._campaign.plan import make_plan
from stokesweep._campaign.settings import read_settings

ROOT = Path(__file__).parents[1]
TWO_CORES = Machine("local", 2, 2, 2, 8000, "this machine has 2 cores")
# A cylinder turning in another, too coarsely refined to cost more than the solver's start.
COUETTE = """
domain: {shape: circle, radius: 1}
bodies: [{shape: circle, radius: 0.5, motion: driven, angular_velocity: 1}]
discretization: {order: 4, spacing: 0.08}
refinement: {steps: 0}
"""


class Study:
    def __init__(self, folder, environment=None, program=("-m", "snakemake")):
        self.folder, self.environment, self.program = folder, environment, program
        self.snakefile = ROOT / "Snakefile"
        self.write("config/cases/couette.yaml", COUETTE)

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"))
        return path

    def campaign(self, text, name="mine"):
        """On the Couette case, unless the text names another."""
        text = textwrap.dedent(text).strip("\n") + "\n"
        case = "case: ../cases/couette.yaml\n" * ("case:" not in text)
        return self.write(f"config/campaigns/{name}.yaml", text + case)

    def plan(self, text, machine=TWO_CORES, **config):
        settings = read_settings({"results": str(self.folder / "results")} | config)
        return make_plan(self.campaign(text), settings, machine)

    def start(self, *command):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        place = {"cwd": self.folder, "env": self.environment, "start_new_session": True}
        return subprocess.Popen(command, **streams, **place)

    def snakemake_command(self, *arguments):
        return sys.executable, *self.program, "-s", str(self.snakefile), *arguments

    def snakemake(self, *arguments, status=0):
        return finish(self.start(*self.snakemake_command(*arguments)), status)

    def stokesweep(self, *arguments, status=0):
        return finish(self.start(sys.executable, "-P", "-m", "stokesweep", *arguments), status)

    def results(self, name="mine", scale="desktop"):
        return self.folder / "results" / scale / name

    def table(self, table="runs", **which):
        return pd.read_csv(self.results(**which) / f"{table}.csv")

    def fits(self, analysis, **which):
        fits = json.loads((self.results(**which) / "fits.json").read_text())
        return fits["analyses"][analysis]["fits"]

    def attempts(self, **which):
        """Those of each run, by its folder's name."""
        files = sorted(self.results(**which).glob("runs/*/attempts.json"))
        return {file.parent.name: json.loads(file.read_text())["attempts"] for file in files}


def finish(process, status=0):
    try:
        output = process.communicate(timeout=900)[0]
    finally:
        process.kill()
    assert process.returncode == status, output
    return output


def wait_for(condition, process):
    """Gives the condition's first true value, which must come while the process runs."""
    deadline = time.monotonic() + 900
    while not (value := condition()):
        assert process.poll() is None, process.communicate()[0]
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value
