"""Plans and their states in words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from stokesweep._campaign.plan import Plan, Run
from stokesweep._campaign.state import LOG, end_of, state_of


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def tally(plan: Plan) -> str:
    statuses = ("done", "running", "pending", "failed", "skipped")
    counts = (f"{len(runs):,} {status}" for status in statuses if (runs := plan.having(status)))
    return f"{plan.name} ({plan.definition.scale}): {', '.join(counts)}"


def hours(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def outlook(plan: Plan) -> str:
    left = sum(plan.cost_left(run).core_hours for run in plan.unfinished())
    return f"{tally(plan)}; {f'about {hours(left)}' if left else 'no'} core-hours left"


def upgrade(plan: Plan) -> Iterator[str]:
    """What becomes of the runs of an earlier solver."""
    if redone := {run.name: run for run in plan.runs if run.is_redone}:
        cost = sum(_core_hours_again(plan, run) for run in redone.values())
        yield (
            f"the solver has changed: {counted(len(redone), 'run')} of an earlier one would be"
            f" redone, for about {hours(cost)} core-hours; --config keep_old_runs=true keeps and"
            " continues them instead"
        )
    if kept := {run.name for run in plan.runs if run.name and run.earlier == run.name}:
        yield f"{counted(len(kept), 'run')} of an earlier solver kept; runs.csv names each solver"


def _core_hours_again(plan: Plan, run: Run) -> float:
    if summary := state_of(plan.folder / "runs" / run.earlier, end_of(run.case)).summary:
        return summary["seconds"]["total"] * summary["ranks"] / 3600
    return plan.cost_left(run).core_hours


def searches(plan: Plan, most: int | None = None) -> Iterator[str]:
    if not (seeking := plan.seeking):
        return
    if seeking.open:
        yield (
            f"seeking {seeking.goal.key}: round {seeking.open.number} is still to end; the runs of"
            " later rounds depend on it, and are not counted"
        )
    for search in seeking.searches[:most]:
        verdict, words = search.verdict, search.verdict.status.replace("_", " ")
        if verdict.value is not None:
            words += f" {seeking.goal.key} = {verdict.value:.6g}"
        if verdict.bracket:
            words += ", between {:.6g} and {:.6g}".format(*verdict.bracket)
        if search.rounds:
            yield f"{search.describe()}: {': '.join(filter(None, [words, verdict.cause]))}"
    if most and len(seeking.searches) > most:
        yield f"and {len(seeking.searches) - most:,} more; 'stokesweep status' lists them all"


def leftovers(plan: Plan) -> Iterator[str]:
    if plan.stale:
        yield (
            f"{counted(len(plan.stale), 'stale run')} of other values or another solver kept in"
            f" {plan.folder / 'runs'}; 'stokesweep clean' removes them"
        )


def omissions(plan: Plan) -> Iterator[str]:
    """The runs and the rows of files that are left out, and why."""
    by_cause = defaultdict(list)
    for run in plan.having("skipped"):
        by_cause[run.state.cause].append(run.ranks)
    for cause, ranks in by_cause.items():
        listed = ", ".join(map(str, sorted(set(ranks))))
        yield f"skipped {counted(len(ranks), 'run')} on {listed} ranks: {cause}"
    if plan.machine.limit in by_cause and plan.machine.kind == "local":
        yield "--config oversubscribe=true runs more ranks than cores, for iteration counts only"
    yield from (f"remark: {remark}" for remark in plan.remarks[:10])


def failures(plan: Plan, most: int | None = None) -> Iterator[str]:
    failed = plan.having("failed")
    for run in failed[:most]:
        yield f"failed: {run.describe()}: {run.state.cause}"
        if run.name:
            yield f"  log: {plan.folder_of(run) / LOG}"
    if most and len(failed) > most:
        yield f"and {len(failed) - most:,} more; 'stokesweep status' lists them all"


def disturbances(plan: Plan, most: int | None = None) -> Iterator[str]:
    """Only a timed campaign expects the machine to be its own."""
    summaries = [(run, run.state.summary or {}) for run in plan.having("done") if plan.is_timed]
    disturbed = [
        (run, summary["lost_share"])
        for run, summary in summaries
        if summary.get("disturbed") and not (run.oversubscribed or summary["oversubscribed"])
    ]
    for run, share in disturbed[:most]:
        yield f"disturbed: {run.describe()}: a rank had no core for {share:.0%} of the time"
        yield f"  folder: {plan.folder_of(run)}"
    if most and len(disturbed) > most:
        yield f"and {len(disturbed) - most:,} more; 'stokesweep status' lists them all"
    if disturbed:
        yield (
            "the times of disturbed runs are left out; to time one again, delete its folder and"
            " run the campaign again on a quiet machine"
        )


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
