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
from stokesweep._files import digest, digest_of_files, read_json, write_json
from stokesweep._jobs import tickets, tuning

MARKS = ".snakemake/stokesweep"
_RESOURCES = (
    *("slots", "mpi", "tasks", "cpus_per_task", "nodes", "mem_mb_per_cpu", "runtime"),
    *("slurm_partition", "slurm_account", "slurm_extra"),
)
_RULES = ("all", "compile_kernels", "solve_run", "make_tables", "make_report", "recall_failures")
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


def _code_of(*packages: str) -> str:
    here = Path(__file__).parents[1]
    return digest_of_files(path for name in packages for path in (here / name).rglob("*.py"))


class Session:
    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self.workflow = workflow
        self.marks = f"{MARKS}/{uuid.uuid4().hex[:8]}"
        self.plans: list[Plan] = []
        self.tickets: dict[str, tickets.Ticket] = {}
        self.inputs: dict[str, list[str]] = {}
        self.expiring: list[Stamp] = []
        self.locks: list[IO[str]] = []
        self.files: dict[str, Path] = {}
        self.retries = 0
        if workflow.is_main_process:
            with _one_message():
                self.settings = read_settings(config, Path(workflow.basedir))
                self.files = self.settings.campaign_files()
                for name in self.files.keys() & _RULES:
                    raise InvalidInput(f"{self.files[name]}: a rule has this name; rename the file")
                site = read_site(self.settings.site)
            tuning.hush_marks()
            # One more than the run may use, for the attempt that notes its failure.
            self.retries = site.get("retries", tickets.CLUSTER_RETRIES) + 1
            # Jobs need only their tickets, and Snakemake does not quote every setting safely.
            workflow.config_settings.config_args = None
        self._marks_of = functools.cache(self._add_campaign)

    @functools.cached_property
    def machine(self) -> Machine:
        workflow = self.workflow
        # In a dry run only its settings tell which executor was meant.
        is_slurm = "slurm" in type(workflow.executor_settings).__module__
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
        targets = {"figures": self._redraw, "paper": self._campaigns(*PAPER_CAMPAIGNS)}
        return targets | {name: self._campaigns(name) for name in self.files}

    def no_target(self, _: Any) -> list[str]:
        with _one_message():
            raise InvalidInput(f"name a target; the choices are {', '.join(self.targets())}")

    def _campaigns(self, *names: str) -> Callable[[Any], list[str]]:
        def marks(_: Any) -> list[str]:
            with _one_message():
                return [mark for name in names for mark in self._marks_of(name)] or _UP_TO_DATE

        return marks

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
        report_key = digest([tables_key, for_report, _code_of("_analyses", "_pictures")])

        marks = [self._add(tickets.solve_ticket(plan, run), [self._kernels]) for run in plan.unfinished()]
        is_forced = self.workflow.dag_settings.forceall
        if marks or is_forced or not Stamp(folder, "tables").is_current(tables_key):
            marks = [self._add(tickets.tables_ticket(plan, self.settings, tables_key), marks)]
            self.expiring.append(Stamp(folder, "tables"))
        if marks or not Stamp(folder, "report").is_current(report_key):
            marks = [self._add(tickets.report_ticket(folder, folder, report_key), marks)]
            self.expiring.append(Stamp(folder, "report"))
        # With no job at all, Snakemake would not call `finish`.
        return marks or [f"{self.marks}/failures"] * bool(plan.having("failed"))

    @functools.cached_property
    def _kernels(self) -> str:
        """Ranks that compiled at once would race on the cache, and spoil the timers."""
        ticket = tickets.job_ticket(self.machine, 1, memory_mb=2000, minutes=30)
        return self._add(ticket | {"step": "kernels", "title": "compile or load the kernels"}, [])

    def _redraw(self, _: Any) -> list[str]:
        places = (self.settings.results, Path("results"), Path(self.workflow.basedir, "results"))
        found = (sorted(place.glob(f"published/*/{RECORD}")) for place in places)
        with _one_message():
            if not (records := next(filter(None, found), None)):
                raise InvalidInput(f"{self.settings.results / 'published'}: holds no campaign")
        marks = []
        for folder in (record.parent for record in records):
            output = self.settings.results / "figures" / folder.name
            tables = digest_of_files([folder / RECORD, *folder.glob("*.csv")])
            key = digest([tables, _code_of("_analyses", "_pictures")])
            if self.workflow.dag_settings.forceall or not Stamp(output, "report").is_current(key):
                marks.append(self._add(tickets.report_ticket(folder, output, key), []))
        return marks or _UP_TO_DATE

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

    def resources(self) -> dict[str, Callable[[Any, int], Any]]:
        known: dict[tuple[str, int], dict[str, Any]] = {}

        def resource(name: str) -> Callable[[Any, int], Any]:
            def value(wildcards: Any, attempt: int) -> Any:
                if (key := (wildcards.job, attempt)) not in known:
                    known[key] = tickets.resources_of(self._ticket(wildcards), attempt)
                return known[key].get(name)

            return value

        return {name: resource(name) for name in _RESOURCES}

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
            problems = [text for step in ("tables", "report") for text in Stamp(plan.folder, step).problems]
            lines = [*wording.omissions(plan), *wording.failures(plan, _MOST_FAILURES_SHOWN)]
            _say(f"{wording.tally(plan)}; results in {plan.folder}")
            _say(*(f"  {line}" for line in [*lines, *problems[:_MOST_FAILURES_SHOWN]]))
            is_flawed |= bool(problems or plan.having("failed"))
        if is_flawed:
            sys.exit(NotConverged.exit_status)


def _as_it_ended(plan: Plan) -> Plan:
    states = {run.name: state_of(plan.folder_of(run)) for run in plan.unfinished()}
    runs = [replace(run, state=states.get(run.name, run.state)) for run in plan.runs]
    return replace(plan, runs=runs)
