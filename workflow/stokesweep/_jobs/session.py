"""One call of Snakemake: turns targets into jobs, and answers the rules' questions about them.

The plan, not file times, decides what is out of date. Each job's declared output is only a mark in
a folder of this call's own. So Snakemake never deletes a result, a killed call leaves no lock or
incomplete file in the way, and no user's text reaches a pattern or a shell.
"""

import contextlib
import fcntl
import functools
import os
import shutil
import sys
import uuid
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from stokesgmls._errors import InvalidInput, NotConverged, StokesError
from stokesweep._campaign import wording
from stokesweep._campaign.machine import Machine, find_machine, read_site
from stokesweep._campaign.plan import Plan, make_plan
from stokesweep._campaign.record import RECORD, Stamp, record_of
from stokesweep._campaign.settings import PAPER_CAMPAIGNS, read_settings
from stokesweep._campaign.state import state_of
from stokesweep._campaign.stores import changed_runs
from stokesweep._files import digest, digest_of_files, read_json, write_json
from stokesweep._jobs import resources, tickets, tuning

MARKS = ".snakemake/stokesweep"
_RULES = (
    "all",
    "compile_kernels",
    "solve_run",
    "make_tables",
    "make_report",
    "make_summary",
    "recall_failures",
)
_MOST_FAILURES_SHOWN = 20
# Any file that exists will do. A target with no input at all would count as a job.
_UP_TO_DATE = [os.devnull]


@contextlib.contextmanager
def _one_message() -> Iterator[None]:
    """Snakemake would wrap an exception in a traceback."""
    try:
        yield
    except StokesError as error:
        _say(f"stokesweep: {error}")
        sys.exit(error.exit_status)


def _say(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def _input_function(marks: Callable[[], list[str]]) -> Callable[[Any], list[str]]:
    def inputs(_: Any) -> list[str]:
        with _one_message():
            return marks() or _UP_TO_DATE

    return inputs


@functools.cache
def _code_of(*parts: str) -> str:
    """A hash of these packages and modules."""
    patterns = (part if part.endswith(".py") else f"{part}/*.py" for part in parts)
    return digest_of_files(path for own in patterns for path in Path(__file__).parents[1].glob(own))


class Session:
    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self.workflow = workflow
        self.marks = f"{MARKS}/{uuid.uuid4().hex[:8]}"
        self.plans: list[Plan] = []
        self.tickets: dict[str, tickets.Ticket] = {}
        self.inputs: dict[str, list[str]] = {}
        self.resources: dict[tuple[str, int], dict[str, Any]] = {}
        self.report_keys: dict[Path, str] = {}
        self.expiring: list[Stamp] = []
        self.locks: list[IO[str]] = []
        self.files: dict[str, Path] = {}
        self.retries = 0
        if workflow.is_main_process:
            with _one_message():
                self.settings = read_settings(
                    tuning.with_paths_as_typed(config), Path(workflow.basedir)
                )
                self.files = self.settings.campaign_files()
                for name in self.files.keys() & _RULES:
                    raise InvalidInput(f"{self.files[name]}: a rule has this name; rename the file")
                site = read_site(self.settings.site)
            tuning.hush_marks()
            # One more than the run may use, for the attempt that notes its failure.
            self.retries = site.get("retries", resources.CLUSTER_RETRIES) + 1
            # Jobs need only their tickets, and Snakemake does not quote every setting safely.
            workflow.config_settings.config_args = None
        self._marks_of = functools.cache(self._add_campaign)

    @functools.cached_property
    def machine(self) -> Machine:
        workflow = self.workflow
        is_slurm = workflow.non_local_exec
        if workflow.dryrun and workflow.nodes:  # which hides the executor that was meant
            is_slurm = "slurm" in " ".join([*sys.argv[1:], os.environ.get("SNAKEMAKE_PROFILE", "")])
        cores = workflow.resource_settings.cores
        if workflow.dryrun and cores == 1:  # which is also what a dry run has without --cores
            cores = workflow.resource_settings.nodes
        machine = find_machine(self.settings.site, cores, is_slurm)
        if not is_slurm:
            workflow.register_resource("slots", machine.cores)
            tuning.tune_scheduler(workflow, machine.cores)
        return machine

    def targets(self) -> dict[str, Callable[[Any], list[str]]]:
        """Each target's input function. A campaign is read only if it is asked for."""
        targets: dict[str, Callable[[], list[str]]] = {
            "figures": self._redraw,
            "paper": self._paper,
        }
        targets |= {name: functools.partial(self._marks_of, name) for name in self.files}
        return {name: _input_function(marks) for name, marks in targets.items()}

    def no_target(self, _: Any) -> list[str]:
        with _one_message():
            raise InvalidInput(f"name a target; the choices are {', '.join(self.targets())}")

    def _paper(self) -> list[str]:
        marks = [mark for name in PAPER_CAMPAIGNS for mark in self._marks_of(name)]
        folders = map(self.settings.folder, PAPER_CAMPAIGNS)
        return self._add_summary(
            {own: own for own in folders}, self.settings.folder("paper"), marks
        )

    def _add_summary(self, reports: dict[Path, Path], output: Path, marks: list[str]) -> list[str]:
        key = digest([[self.report_keys[own] for own in reports.values()], _code_of("_paper")])
        has_news = any(mark.endswith(".report") for mark in marks)
        if not has_news and Stamp(output, "summary").is_current(key):
            return marks
        self.expiring.append(Stamp(output, "summary"))
        return [self._add(tickets.summary_ticket(reports, output, key), marks)]

    def _add_campaign(self, name: str) -> list[str]:
        plan = make_plan(self.settings.campaign_file(name), self.settings, self.machine)
        self.plans.append(plan)
        _say(wording.tally(plan), *(f"  {line}" for line in wording.omissions(plan)))
        if len(plan.having("skipped")) == len(plan.runs):
            raise InvalidInput(f"{plan.definition.path}: no run fits: {plan.runs[0].state.cause}")
        record, folder = record_of(plan), plan.folder
        for_tables = [record[part] for part in ("points", "measures", "columns")]
        tables_key = digest([for_tables, _code_of("_tables")])
        for_report = [record[part] for part in ("description", "axes", "analyses")]

        marks = [
            self._add(tickets.solve_ticket(plan, run), self._kernels) for run in plan.unfinished()
        ]
        is_forced = self.workflow.dag_settings.forceall
        is_current = Stamp(folder, "tables").is_current(tables_key)
        if marks or is_forced or not is_current or changed_runs(folder):
            marks = [self._add(tickets.tables_ticket(plan, self.settings, tables_key), marks)]
            self.expiring.append(Stamp(folder, "tables"))
        marks = self._add_report(folder, folder, [tables_key, for_report], marks)
        # With no job at all, Snakemake would not call `finish`.
        return marks or [f"{self.marks}/failures"] * bool(plan.having("failed"))

    @functools.cached_property
    def _kernels(self) -> list[str]:
        """Ranks that compiled at once would race on the cache, and spoil the timers."""
        from stokesgmls._compiled import compiled_mark

        if compiled_mark().exists():
            return []
        ticket = resources.job_ticket(self.machine, 1, memory_mb=4000, minutes=30)
        return [self._add(ticket | {"step": "kernels", "title": "compile the kernels, once"}, [])]

    def _redraw(self) -> list[str]:
        places = (self.settings.results, Path("results"), Path(self.workflow.basedir, "results"))
        found = (sorted(place.glob(f"published/*/{RECORD}")) for place in places)
        if not (records := next(filter(None, found), None)):
            published = self.settings.results / "published"
            raise InvalidInput(f"{published}: holds no campaign; 'stokesweep publish' adds one")
        figures = self.settings.results / "figures"
        reports = {record.parent: figures / record.parent.name for record in records}
        marks = []
        for folder, output in reports.items():
            sources = [folder / RECORD, *folder.glob("*.csv"), *folder.glob("data/*")]
            marks += self._add_report(folder, output, digest_of_files(sources), [])
        of_paper = {own: output for own, output in reports.items() if own.name in PAPER_CAMPAIGNS}
        return self._add_summary(of_paper, figures, marks) if of_paper else marks

    def _add_report(self, folder: Path, output: Path, sources: Any, marks: list[str]) -> list[str]:
        code = _code_of("_analyses", "_pictures", "_fits.py", "_style.py")
        key = self.report_keys[output] = digest([sources, code])
        stamp = Stamp(output, "report")
        if not (marks or self.workflow.dag_settings.forceall) and stamp.is_current(key):
            return []
        self.expiring.append(stamp)
        return [self._add(tickets.report_ticket(folder, output, key), marks)]

    def _add(self, ticket: tickets.Ticket, inputs: list[str]) -> str:
        job = str(len(self.tickets))
        self.tickets[job], self.inputs[job] = ticket, inputs
        return f"{self.marks}/{job}.{ticket['step']}"

    def inputs_of(self, wildcards: Any) -> list[str]:
        return self.inputs.get(wildcards.job, [])

    def ticket_file(self, wildcards: Any) -> str:
        return f"{MARKS}/{wildcards.call}/{wildcards.job}.json"

    def _ticket(self, wildcards: Any) -> tickets.Ticket:
        return self.tickets.get(wildcards.job) or read_json(Path(self.ticket_file(wildcards)))

    def title(self, wildcards: Any) -> str:
        return self._ticket(wildcards)["title"]

    def resource(self, name: str) -> Callable[[Any, int], Any]:
        def value(wildcards: Any, attempt: int) -> Any:
            if (key := (wildcards.job, attempt)) not in self.resources:
                self.resources[key] = resources.resources_of(self._ticket(wildcards), attempt)
            return self.resources[key].get(name)

        return value

    def start(self) -> None:
        with _one_message():
            for plan in self.plans:
                self._lock(plan.folder)
        for stamp in self.expiring:
            stamp.expire()
        for plan in self.plans:
            write_json(plan.folder / RECORD, record_of(plan))
        for job, ticket in self.tickets.items():
            write_json(Path(self.marks, f"{job}.json"), ticket)

    def _lock(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self.locks.append((folder / ".lock").open("w"))
        except OSError as error:
            raise InvalidInput(f"{folder}: cannot be written: {error.strerror}") from None
        try:
            fcntl.flock(self.locks[-1], fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InvalidInput(f"{folder}: another Snakemake is running this campaign") from None
        except OSError:
            pass  # Some cluster file systems have no locks.

    def finish(self) -> None:
        shutil.rmtree(self.marks, ignore_errors=True)
        is_flawed = False
        for plan in map(_as_it_ended, self.plans):
            problems = [
                text for step in ("tables", "report") for text in Stamp(plan.folder, step).problems
            ]
            lines = [*wording.omissions(plan), *wording.failures(plan, _MOST_FAILURES_SHOWN)]
            lines += wording.disturbances(plan, _MOST_FAILURES_SHOWN)
            _say(f"{wording.tally(plan)}; results in {plan.folder}")
            _say(*(f"  {line}" for line in [*lines, *problems[:_MOST_FAILURES_SHOWN]]))
            is_flawed |= bool(problems or plan.having("failed"))
        if is_flawed:
            sys.exit(NotConverged.exit_status)


def _as_it_ended(plan: Plan) -> Plan:
    states = {run.name: state_of(plan.folder_of(run)) for run in plan.unfinished()}
    runs = [replace(run, state=states.get(run.name, run.state)) for run in plan.runs]
    return replace(plan, runs=runs)
