"""Answers the rules' questions: which files a target needs, and what each stage depends on."""

import contextlib
import functools
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from stokesgmls._face import InvalidInput, StokesError
from stokesweep._campaign import wording
from stokesweep._campaign.keys import SCALES
from stokesweep._campaign.machine import Machine
from stokesweep._campaign.plan import Plan, Run, make_plan
from stokesweep._campaign.record import RECORD, point_record, record_of
from stokesweep._campaign.settings import PAPER_CAMPAIGNS, read_settings
from stokesweep._campaign.state import SUMMARY
from stokesweep._files import digest
from stokesweep._jobs.call import Call
from stokesweep._jobs.names import nameable, with_paths_as_typed
from stokesweep._jobs.requests import REQUESTS, ROUND_REQUESTS, requests_of

Wildcards = Any
_RULES = re.compile(
    "name_a_target|note_version|(record|check)_campaign|compile_kernels|request_runs|solve_run"
    "|(request|measure|close)_round|make_tables|find_figure|(make|redraw)_(report|summary)"
)


@contextlib.contextmanager
def one_message() -> Iterator[None]:
    """Snakemake would wrap an exception in a traceback."""
    try:
        yield
    except StokesError as error:
        say(f"stokesweep: {error}")
        sys.exit(error.exit_status)


def say(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


class Campaign:
    """A plan, and the files that stand for it. `folder` is its folder as the rules name it."""

    def __init__(self, plan: Plan, folder: str, earlier: "Campaign | None" = None) -> None:
        """`earlier` is the same campaign a round ago, in this call of Snakemake."""
        self.plan = plan
        self.record = record_of(plan)
        self.requests = requests_of(plan, self.record)
        # The same plan on another machine is no reason to draw again.
        hashes = {"record": digest(self.record | {"machine": 0}), "requests": digest(self.requests)}
        self.versions = {key: f"{folder}/.versions/{key}-{own}" for key, own in hashes.items()}
        runs = {run.name: run for run in plan.runs if run.name in self.requests}
        files = {name: f"{folder}/runs/{name}/{self._outcome(run)}" for name, run in runs.items()}
        # A run that failed in an earlier round is not tried again in each later one.
        self.outcome_of: dict[str, str] = files | (earlier.outcome_of if earlier else {})
        self.outcomes = [self.outcome_of[name] for name in runs]
        self.round = plan.seeking.open if plan.seeking else None
        self.rounds: list[str] = earlier.rounds.copy() if earlier else []  # those asked for
        if self.round:
            self.rounds.append(self.round.name)
            points = [point_record(run, plan.outputs["extras"]) for run in self.round.runs]
            self.requests["round"] = self.requests["tables"] | {"points": points}

    def _outcome(self, run: Run) -> str:
        records = self.plan.folder_of(run).glob("outcome_[0-9]*.json")
        last = max((int(re.sub(r"\D", "", record.name)) for record in records), default=0)
        if run.state.is_final and not last:
            return SUMMARY  # The first releases wrote no record.
        return f"outcome_{last + (not run.state.is_final)}.json"


class Study:
    """A campaign is planned only if it is asked for, and never by the jobs that Slurm starts."""

    def __init__(self, workflow: Any, config: dict[str, Any], checkpoints: Any) -> None:
        self.call, self.checkpoints = Call(workflow), checkpoints
        self.is_main, self.home = self.call.is_main, self.call.home
        self.campaigns: dict[tuple[str, str], Campaign] = {}
        with one_message():
            self.settings = read_settings(with_paths_as_typed(config), self.home, strict=False)
            self.files = self.settings.campaign_files()
        self.results = nameable(self.settings.results)
        self.redrawn = f"{self.results}/figures"
        # Constraints within the patterns, unlike global ones, leave other people's rules alone.
        names = [re.escape(name) for name in self.files if not re.search("[{}]", name)]
        scale = f"{self.results}/{{scale,{'|'.join(SCALES)}}}"
        self.folder_pattern = f"{scale}/{{campaign,{'|'.join(names) or '(?!)'}}}"
        self.paper_pattern = f"{scale}/{'all_of_' * ('paper' in self.files)}paper"

    @functools.cached_property
    def machine(self) -> Machine:
        with one_message():
            return self.call.machine(self.settings.site)

    def folder(self, scale: str, campaign: str) -> str:
        return f"{self.results}/{scale}/{campaign}"

    def campaign(self, scale: str, name: str) -> Campaign:
        if (scale, name) not in self.campaigns:
            with one_message():
                plan = self._plan(scale, name)
            self.campaigns[scale, name] = Campaign(plan, self.folder(scale, name))
        return self.campaigns[scale, name]

    def _plan(self, scale: str, name: str) -> Plan:
        file = self.settings.campaign_file(name)
        if re.search("[{}]", name):
            raise InvalidInput(f"{file}: Snakemake takes braces for a wildcard; rename the file")
        plan = make_plan(file, replace(self.settings, scale=scale), self.machine, ())
        notes = [*wording.upgrade(plan), *wording.omissions(plan), *wording.searches(plan, 20)]
        say(wording.tally(plan), *(f"  {line}" for line in notes))
        if len(plan.having("skipped")) == len(plan.runs):
            raise InvalidInput(f"{file}: no run fits: {plan.runs[0].state.cause}")
        return plan

    def of(self, wildcards: Wildcards) -> Campaign:
        return self.campaign(wildcards.scale, wildcards.campaign)

    def settled(self, scale: str, campaign: str, **_: str) -> Campaign:
        """With all of its runs. While a search goes on, this has Snakemake wait for the round."""
        known = self.campaign(scale, campaign)
        while known.round:
            for checkpoint in (self.checkpoints.request_round, self.checkpoints.close_round):
                checkpoint.get(scale=scale, campaign=campaign, round=known.round.name)
            settings = replace(self.settings, scale=scale)
            with one_message():
                plan = make_plan(known.plan.definition.path, settings, self.machine, known.rounds)
                if plan.seeking and plan.seeking.open and plan.seeking.open.name in known.rounds:
                    cause = "has lost a round's readings; delete it, and run the campaign again"
                    raise InvalidInput(f"{plan.seeking.folder}: {cause}")
            known = Campaign(plan, self.folder(scale, campaign), known)
            self.campaigns[scale, campaign] = known
        return known

    def requests_file(self, wildcards: Wildcards) -> str:
        """Where a job finds its request."""
        folder = self.folder(wildcards.scale, wildcards.campaign)
        if self.is_main:
            seeks = self.of(wildcards).plan.seeking is not None
        else:
            seeks = Path(folder, ROUND_REQUESTS).exists()
        return f"{folder}/{ROUND_REQUESTS if seeks else REQUESTS}"

    def outcomes_of_round(self, wildcards: Wildcards) -> list[str]:
        if not self.is_main or not (current := self.of(wildcards).round):
            return []
        files = self.of(wildcards).outcome_of
        return list(dict.fromkeys(files[run.name] for run in current.runs if run.name in files))

    def sources(self, wildcards: Wildcards) -> list[str]:
        return [nameable(path) for path in self.of(wildcards).plan.sources]

    def outcomes(self, wildcards: Wildcards) -> list[str]:
        return self.settled(**wildcards).outcomes if self.is_main else []

    def of_paper(self, scale: str, file: str) -> list[str]:
        with one_message():
            names = [self.settings.campaign_file(name).stem for name in PAPER_CAMPAIGNS]
        return [f"{self.folder(scale, name)}/{file}" for name in names]

    @functools.cached_property
    def published(self) -> dict[str, str]:
        """The folder of each published campaign."""
        places = (self.settings.results, Path("results"), self.home / "results")
        found = (sorted(place.glob(f"published/*/{RECORD}")) for place in places)
        return {path.parent.name: nameable(path.parent) for path in next(filter(None, found), [])}

    def targets(self) -> dict[str, Callable[[Wildcards], list[str]]]:
        """Each names its files, since Snakemake misses an intermediate only once it is needed."""
        with one_message():
            for name in filter(_RULES.fullmatch, self.files):
                raise InvalidInput(f"{self.files[name]}: a rule has this name; rename the file")
        own = {name: functools.partial(self._campaign_files, name) for name in self.files}
        return {"figures": self._redrawn_files, "paper": self._paper_files, **own}

    def no_target(self, _: Wildcards) -> list[str]:
        with one_message():
            raise InvalidInput(f"name a target; the choices are {', '.join(self.targets())}")

    def _campaign_files(self, name: str, _: Wildcards) -> list[str]:
        scale = self.settings.scale
        campaign, folder = self.settled(scale, name), self.folder(scale, name)
        tables = ("runs.csv", "levels.csv", "bodies.csv", "provenance.json")
        files = [f"{folder}/{file}" for file in (*tables, "fits.json", "report.html", ".passed")]
        return [*files, f"{folder}/{RECORD}", *campaign.versions.values(), *campaign.outcomes]

    def _paper_files(self, _: Wildcards) -> list[str]:
        files = [file for name in PAPER_CAMPAIGNS for file in self._campaign_files(name, _)]
        return [*_summary_in(self.folder(self.settings.scale, "paper")), *files]

    def _redrawn_files(self, _: Wildcards) -> list[str]:
        if not self.published:
            with one_message():
                place = self.settings.results / "published"
                raise InvalidInput(f"{place}: holds no campaign; 'stokesweep publish' adds one")
        files = [f"{self.redrawn}/{name}/report.html" for name in self.published]
        return files + _summary_in(self.redrawn) * bool(self.published.keys() & PAPER_CAMPAIGNS)


def _summary_in(folder: str) -> list[str]:
    return [f"{folder}/claims.csv", f"{folder}/report.html"]
