"""Rules' parameters. A change in one of the first two has Snakemake remake the rule's outputs."""

import re
from pathlib import Path

from stokesweep._campaign.record import Stamp
from stokesweep._campaign.stores import changed_runs
from stokesweep._files import digest_of_files, read_json


def code_of(*parts: str) -> str:
    """A hash of these packages and modules."""
    patterns = (part if part.endswith(".py") else f"{part}/*.*" for part in parts)
    return digest_of_files(path for own in patterns for path in Path(__file__).parents[1].glob(own))


def revision_of(step: str, folder: str) -> str:
    """It changes if the step had a problem, one of its files is gone, or a store was altered."""
    return Stamp(Path(folder), step).revision(step == "tables" and bool(changed_runs(Path(folder))))


def captions_of(fits: str) -> dict[str, str]:
    """By figure. They are escaped, or Snakemake would read them as reStructuredText."""
    return {
        Path(figure).stem: re.sub(r"([^\w\s]|_)", r"\\\1", " ".join(analysis["caption"].split()))
        for analysis in (read_json(Path(fits)) or {}).get("analyses", {}).values()
        for figure in analysis["figures"]
    }
