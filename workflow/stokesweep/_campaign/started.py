"""A campaign's plan on the machine, and from the file, with which it was last started."""

from dataclasses import replace
from pathlib import Path

from stokesweep._campaign.machine import Machine, find_machine
from stokesweep._campaign.plan import Plan, make_plan
from stokesweep._campaign.record import RECORD, read_record
from stokesweep._campaign.settings import Settings


def plan_as_started(settings: Settings, folder: Path, file: Path | None) -> Plan:
    """`file` serves if the campaign has not been started, or its file has moved."""
    if file and not (folder / RECORD).exists():
        return make_plan(file, settings, find_machine(settings.site, None, False))
    record = read_record(folder)
    source = Path(record["source"])
    sharing = [point["ranks"] for point in record["points"] if point["oversubscribed"]]
    settings = replace(settings, oversubscribe=max(sharing, default=0))
    machine = Machine(**record["machine"])
    return make_plan(source if source.exists() else file or source, settings, machine)
