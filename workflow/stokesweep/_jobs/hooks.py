"""What happens before the first job and after the last: locks, a summary and the exit status."""

import contextlib
import fcntl
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from typing import IO

from stokesgmls._face import InvalidInput, NotConverged
from stokesweep._bundle import DEFAULT_PROFILE, bundle
from stokesweep._campaign import wording
from stokesweep._campaign.plan import Plan
from stokesweep._campaign.record import problems_of
from stokesweep._campaign.state import end_of, state_of
from stokesweep._jobs.study import Study, one_message, say

_MOST_SHOWN = 20
_locks: list[IO[str]] = []


def start(study: Study) -> None:
    with one_message():
        for campaign in study.campaigns.values():
            _lock(campaign.plan.folder)
    # A Snakefile that only includes ours has no profile yet, and a kill would leave it locked.
    if not (profile := study.home / DEFAULT_PROFILE).exists():
        with contextlib.suppress(OSError):
            shutil.copytree(bundle() / DEFAULT_PROFILE, profile)
            say(f"added {profile}, which Snakemake will apply from now on")


def _lock(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _locks.append((folder / ".lock").open("w"))
    except OSError as error:
        raise InvalidInput(f"{folder}: cannot be written: {error.strerror}") from None
    try:
        fcntl.flock(_locks[-1], fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InvalidInput(f"{folder}: another Snakemake is running this campaign") from None
    except OSError:
        pass  # Some cluster file systems have no locks.


def finish(study: Study) -> None:
    is_flawed = False
    for plan in (_as_it_ended(campaign.plan) for campaign in study.campaigns.values()):
        problems = problems_of(plan.folder)
        lines = [*wording.omissions(plan), *wording.failures(plan, _MOST_SHOWN)]
        lines += [*wording.disturbances(plan, _MOST_SHOWN), *problems[:_MOST_SHOWN]]
        lines += wording.searches(plan, _MOST_SHOWN)
        say(f"{wording.tally(plan)}; results in {plan.folder}", *(f"  {line}" for line in lines))
        is_flawed |= bool(problems or plan.having("failed"))
        if plan.seeking and not plan.seeking.open:
            is_flawed |= any(own.verdict.status != "found" for own in plan.seeking.searches)
    if is_flawed:
        sys.exit(NotConverged.exit_status)


def _as_it_ended(plan: Plan) -> Plan:
    states = {
        run.name: state_of(plan.folder_of(run), end_of(run.case)) for run in plan.unfinished()
    }
    runs = [replace(run, state=states.get(run.name, run.state)) for run in plan.runs]
    return replace(plan, runs=runs)
