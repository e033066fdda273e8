"""How Snakemake was called. Nothing else looks at its `workflow`, and this only reads."""

import contextlib
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from stokesweep._campaign.machine import Machine, NoSlurm, find_machine
from stokesweep._jobs.endings import reveal_endings
from stokesweep._jobs.launch import KEPT_SLURM_CONF

# The Snakemake within a cluster job inherits this, and so need not ask Slurm again.
_MACHINE = "STOKESWEEP_PLANNED_MACHINE"


class Call:
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_main: bool = workflow.is_main_process
        self.home = Path(workflow.basedir)

    @property
    def cores(self) -> int | None:
        with contextlib.suppress(WorkflowError):
            # One core is also what a dry run has without --cores.
            if not (self._workflow.dryrun and self._workflow.cores == 1):
                return int(self._workflow.cores)
        return None

    def machine(self, site: Path | None) -> Machine:
        """Where the jobs go, which Snakemake knows only after it has read the rules."""
        if self.is_main:
            os.environ[_MACHINE] = json.dumps(asdict(self._find_machine(site)))
        return Machine(**json.loads(os.environ[_MACHINE]))

    def _find_machine(self, site: Path | None) -> Machine:
        jobs = self._workflow.nodes
        if self._workflow.non_local_exec:
            reveal_endings()
            if "SLURM_CONF" in os.environ:
                os.environ[KEPT_SLURM_CONF] = os.environ["SLURM_CONF"]
            return find_machine(site, None, True)
        if jobs and (self._workflow.dryrun or not self.cores):
            # A call that runs nothing hides the executor, but only a cluster needs --jobs.
            with contextlib.suppress(NoSlurm):
                return find_machine(site, None, True)
        return find_machine(site, self.cores or jobs, False)
