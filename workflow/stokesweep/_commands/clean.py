"""`stokesweep clean`: the only code that deletes a run."""

import shutil
from collections.abc import Mapping

from stokesweep._campaign.settings import read_settings
from stokesweep._campaign.started import plan_as_started
from stokesweep._campaign.state import ATTEMPTS, state_of
from stokesweep._campaign.wording import counted


def clean(name: str, config: Mapping[str, object], delete: bool) -> str:
    settings = read_settings(config)
    file = settings.campaign_file(name)
    plan = plan_as_started(settings, settings.folder(file.stem), file)
    folders = [plan.folder / "runs" / name for name in plan.stale]
    ours = [f for f in folders if (f / ATTEMPTS).exists() and state_of(f).status != "running"]
    if delete:
        for folder in ours:
            shutil.rmtree(folder)
    outcome = " deleted" if delete else "; --delete removes them" * bool(ours)
    return "\n".join([*map(str, ours), counted(len(ours), "stale run") + outcome])
