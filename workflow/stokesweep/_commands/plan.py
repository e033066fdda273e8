"""`stokesweep plan`: what a campaign would run, and at what cost. It writes nothing."""

from collections.abc import Mapping

from stokesweep._campaign import wording
from stokesweep._campaign.machine import find_machine
from stokesweep._campaign.plan import Plan, Run, make_plan
from stokesweep._campaign.settings import read_settings


def describe_plan(name: str, config: Mapping[str, object], cores: int | None, slurm: bool) -> str:
    settings = read_settings(config)
    machine = find_machine(settings.site, cores, slurm)
    files = map(settings.campaign_file, settings.expand([name]))
    return "\n\n".join(_describe(make_plan(file, settings, machine)) for file in files)


def _describe(plan: Plan) -> str:
    rows = [("run", "ranks", "nodes", "memory", "core-hours", "status")]
    rows += [_row(plan, run) for run in plan.runs]
    notes = [*wording.upgrade(plan), *wording.omissions(plan), *wording.failures(plan)]
    notes += [*wording.searches(plan), *wording.leftovers(plan)]
    for run in plan.unfinished():
        cost = plan.cost_of(run)
        if plan.machine.kind == "local" and cost.total_mb > plan.machine.memory_per_node_mb:
            notes.append(f"{run.describe()} may need more memory than this machine has")
    return "\n".join([*wording.aligned(rows), "", wording.outlook(plan), *notes])


def _row(plan: Plan, run: Run) -> tuple[str, str, str, str, str, str]:
    if run.case is None:
        return run.describe(), "", "", "", "", run.state.status
    cost = plan.cost_of(run)
    status = run.state.status + " (oversubscribed)" * run.oversubscribed
    if run.earlier:
        status += (
            " (earlier solver kept)" if run.earlier == run.name else " (redone)" * run.is_redone
        )
    nodes, memory = f"{float(f'{cost.nodes:.3g}'):,.0f}", f"{cost.total_mb / 1024:.1f} GB"
    return run.describe(), str(run.ranks), nodes, memory, wording.hours(cost.core_hours), status
