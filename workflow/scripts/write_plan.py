# ruff: noqa: F821
import sys
from pathlib import Path

from stokesweep._jobs.requests import write_plan

with open(snakemake.log[0], "w") as sys.stderr:
    write_plan(Path(snakemake.input.version), snakemake.params.record, snakemake.params.requests)
