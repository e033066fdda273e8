"""`stokesweep status`: what is done, running, failed or skipped, and why."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from stokesgmls._face import InvalidInput
from stokesweep._campaign import wording
from stokesweep._campaign.keys import SCALES
from stokesweep._campaign.record import RECORD, problems_of
from stokesweep._campaign.settings import Settings, read_settings
from stokesweep._campaign.started import plan_as_started
from stokesweep._campaign.state import LOG
from stokesweep._campaign.stores import changed_runs, damage_of


def describe_status(names: Sequence[str], config: Mapping[str, object]) -> str:
    settings = read_settings(config)
    scales = [settings.scale] if "scale" in config else SCALES
    scaled = [replace(settings, scale=scale) for scale in scales]
    started = [
        (own, record.parent)
        for own in scaled
        for record in sorted((own.results / own.scale).glob(f"*/{RECORD}"))
    ]
    chosen = [] if names else started
    for name in settings.expand(names):
        matches = [
            (own, folder) for own, folder in started if folder.name in (name, Path(name).stem)
        ]
        chosen += matches or [(settings, settings.folder(settings.campaign_file(name).stem))]
    if not chosen:
        return f"no campaign has been started in {settings.results}"
    given = {Path(name).stem: Path(name) for name in names if Path(name).is_file()}
    files = given | settings.campaign_files()
    return "\n".join(line for own, folder in chosen for line in _lines(own, folder, files))


def _lines(settings: Settings, folder: Path, files: Mapping[str, Path]) -> Iterator[str]:
    try:
        plan = plan_as_started(settings, folder, files.get(folder.name))
    except InvalidInput as error:
        yield f"{folder.name} ({settings.scale}): its file cannot be used: {error}"
        return
    yield wording.outlook(plan)
    for run in plan.having("running"):
        yield f"  running: {run.describe()}: {_last_line(plan.folder_of(run) / LOG)}"
        yield f"    log: {plan.folder_of(run) / LOG}"
    for run in plan.having("pending"):
        if run.state.cause:
            yield f"  to be resumed: {run.describe()}: {run.state.cause}"
    problems = problems_of(folder)
    changed = set(changed_runs(folder)) & {run.name for run in plan.having("done", "failed")}
    problems += filter(None, (damage_of(folder / "runs" / run) for run in sorted(changed)))
    notes = [*wording.failures(plan), *wording.disturbances(plan), *wording.omissions(plan)]
    notes += [*wording.searches(plan), *wording.upgrade(plan), *wording.leftovers(plan), *problems]
    yield from (f"  {note}" for note in notes)


def _last_line(log: Path) -> str:
    lines = log.read_text(errors="replace").strip().splitlines() if log.exists() else []
    return lines[-1].strip() if lines else "starting"
