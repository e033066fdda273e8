# ruff: noqa: F821
import sys
from pathlib import Path

from stokesweep._jobs.requests import write_plan

with open(snakemake.log[0], "w") as sys.stderr:
    write_plan(Path(snakemake.output[0]), snakemake.params.content, Path(snakemake.input.version))
