"""A campaign's plan on the machine, and from the file, with which it was last started."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from stokesweep._campaign.machine import Machine, find_machine
from stokesweep._campaign.plan import Plan, make_plan
from stokesweep._campaign.record import RECORD, read_record
from stokesweep._campaign.settings import Settings


def plan_as_started(settings: Settings, folder: Path, file: Path | None) -> Plan:
    """`file` serves if the campaign has not been started, or its file has moved."""
    if file and not (folder / RECORD).exists():
        return make_plan(file, settings, find_machine(settings.site, None, False))
    record = read_record(folder)
    # The first releases stored an absolute path, which in a copied study leads to the original.
    source = folder / record["source"]
    is_original = Path(record["source"]).is_absolute() and str(source).endswith(f"/{file}")
    if file and (is_original or not source.exists()):
        source = file
    return make_plan(source, *settings_as_started(settings, record))


def settings_as_started(settings: Settings, record: dict[str, Any]) -> tuple[Settings, Machine]:
    sharing = max((own["ranks"] for own in record["points"] if own["oversubscribed"]), default=0)
    keeps = settings.keep_old_runs or record.get("keep_old_runs", False)
    settings = replace(settings, oversubscribe=sharing, keep_old_runs=keeps)
    return settings, Machine(**record["machine"])
