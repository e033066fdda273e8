"""`stokesweep init`: a study folder in which `snakemake` works."""

import shlex
import shutil
from pathlib import Path

from stokesgmls._face import InvalidInput
from stokesweep._bundle import DEFAULT_PROFILE, bundle

_COPIED = ("config", DEFAULT_PROFILE, "workflow/profiles", "workflow/schemas")
# The rules stay with the package, so that an upgrade reaches every study.
_SNAKEFILE = """# Each file config/campaigns/NAME.yaml is a target: snakemake --cores N NAME

import stokesweep


include: stokesweep.snakefile()
"""


def init(folder: Path) -> str:
    if (folder / "Snakefile").exists():
        raise InvalidInput(f"{folder}: already has a Snakefile; choose another folder")
    if folder.exists() and not folder.is_dir():
        raise InvalidInput(f"{folder}: is a file; choose another name")
    home = bundle()
    for source in (path for part in _COPIED for path in (home / part).rglob("*.*")):
        target = folder / source.relative_to(home)
        if source.suffix != ".pyc" and not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
    (folder / "Snakefile").write_text(_SNAKEFILE)
    return f"{folder} is ready: cd {shlex.quote(str(folder))} && snakemake --cores all weak_scaling"
