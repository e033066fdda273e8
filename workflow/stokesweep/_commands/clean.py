"""`stokesweep clean`: the only code that deletes a run."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from stokesweep._campaign.plan import make_plan
from stokesweep._campaign.record import RECORD, read_record
from stokesweep._campaign.settings import Settings, read_settings
from stokesweep._campaign.started import plan_as_started, settings_as_started
from stokesweep._campaign.state import ATTEMPTS, state_of
from stokesweep._campaign.wording import counted


def clean(name: str, config: Mapping[str, object], delete: bool) -> str:
    settings = read_settings(config)
    folders = [folder for own in settings.expand([name]) for folder in _stale_runs(settings, own)]
    ours = [folder for folder in filter(_is_ours, folders) if state_of(folder).status != "running"]
    if delete:
        for folder in ours:
            shutil.rmtree(folder)
    outcome = " deleted" if delete else "; --delete removes them" * bool(ours)
    return "\n".join([*map(str, ours), counted(len(ours), "stale run") + outcome])


def _is_ours(folder: Path) -> bool:
    return (folder / ATTEMPTS).exists() or any(folder.glob("job_[0-9]*.log"))


def _stale_runs(settings: Settings, name: str) -> list[Path]:
    file = settings.campaign_file(name)
    folder = settings.folder(file.stem)
    stale = plan_as_started(settings, folder, file).stale
    if stale and (folder / RECORD).exists():
        # The campaign may have been started from another file of this name. Either keeps its runs.
        here = set(make_plan(file, *settings_as_started(settings, read_record(folder))).stale)
        stale = [run for run in stale if run in here]
    return [folder / "runs" / run for run in stale]
