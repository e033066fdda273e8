"""The public functions. They import their code when called, so that the command starts quickly."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr


def open_campaign(folder: str | os.PathLike[str]) -> xr.Dataset:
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
