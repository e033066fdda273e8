# ruff: noqa: F821
import sys
from pathlib import Path

from stokesweep._jobs.requests import write_round

with open(snakemake.log[0], "w") as sys.stderr:
    write_round(Path(snakemake.output[0]), snakemake.params.record, snakemake.params.requests)
