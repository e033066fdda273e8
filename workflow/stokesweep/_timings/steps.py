"""Slurm's accounting lists a job and then each of its steps, all with much the same time."""

from collections import defaultdict

from stokesgmls._face.inputs import Table
from stokesweep._timings.outcomes import faults

_IDS = ("jobid", "jobidraw", "job_id")
_OWN_STEPS = ("batch", "extern", "interactive")  # Slurm's, where the numbered ones are srun's
_OF_JOBS_ALONE = ("partition", "user", "qos", "timelimit")  # empty in a step's row
_OF_SACCT = {"ncpus", "alloccpus", "nnodes", "elapsedraw"}


def is_accounting(table: Table) -> bool:
    return not {*_IDS, *_OF_SACCT}.isdisjoint(table.columns)


def one_row_a_run(table: Table, x: str, y: str) -> Table:
    """The jobs; or their steps, where only those have the values or differ in x."""
    if not is_accounting(table):
        return table
    jobs: dict[str, list[int]] = defaultdict(list)
    ids = _ids(table)
    for row, (job, _) in enumerate(ids):
        jobs[job].append(row)
    xs, ys, found = table.texts(x), table.texts(y), faults(table)

    def rows_of(job: str, *kinds: str) -> list[int]:
        """Those of the first kind of which any has values."""
        for kind in kinds:
            rows = [row for row in jobs[job] if ids[row][1] == kind]
            if any(xs[row] and ys[row] for row in rows):
                return rows
        return []

    whole = {job: rows_of(job, "job", "step", "batch") or rows[:1] for job, rows in jobs.items()}
    steps = {job: rows_of(job, "step") for job in jobs}
    # A study within one allocation: the job has all the cores, and each srun some of them.
    by_steps = len({xs[row] for rows in whole.values() for row in rows}) < 2
    by_steps &= len({xs[row] for rows in steps.values() for row in rows}) > 1
    kept = {row for rows in (steps if by_steps else whole).values() for row in rows}
    # A script goes on after its srun has failed, and so its job still completes.
    spoilt = {
        row
        for row in kept
        if ids[row][1] != "step" and not found[row]
        for other in jobs[ids[row][0]]
        if ids[other][1] in ("step", "batch") and found[other] and "CANCEL" not in found[other]
    }
    lines = {table.lines[row] for row in spoilt}
    cause = "steps of jobs, which are no further runs"
    if any(ids[row][1] != "job" for row in kept):
        cause = "the jobs' other rows, since it is their steps that hold the runs"
    table = table.without([row for row in range(len(table)) if row not in kept], cause)
    spoilt = {row for row, line in enumerate(table.lines) if line in lines}
    return table.without(spoilt, "a step of the job failed")


def _ids(table: Table) -> list[tuple[str, str]]:
    """For each row, its job, and whether it is that 'job', a numbered 'step' or one of Slurm's."""
    empty = [""] * len(table)
    column = next(filter(table.__contains__, _IDS), None)
    texts = table.texts(column) if column else empty
    names = table.texts("jobname") if "jobname" in table else empty
    marks = [table.texts(name) for name in _OF_JOBS_ALONE if name in table]
    marks = [cells for cells in marks if any(cells)]
    ids: list[tuple[str, str]] = []
    latest: dict[str, str] = {}  # a job that was requeued has a row for each attempt
    for row, text in enumerate(texts):
        job, dot, step = text.partition(".")
        is_cut = not dot and text.endswith("+")
        if not dot and (is_cut or not text):
            is_step = names[row] in _OWN_STEPS or (marks and not any(cells[row] for cells in marks))
            above = texts[row - 1] if row else ""
            if is_cut and not marks and not is_step:
                is_step = bool(ids) and ids[-1][0].partition("@")[0].startswith(text[:-1])
                if not is_step or (above.endswith("+") and "+@" in ids[-1][0]):
                    cause = f"{text!r} is cut short, so jobs cannot be told from their steps"
                    raise table.error(row, "JobID", f"{cause}; run sacct with -X --parsable2")
            if is_step and ids:
                ids.append((ids[-1][0], names[row] if names[row] in _OWN_STEPS else "step"))
                continue
        if dot:
            own = next((name for name in _OWN_STEPS if name.startswith(step.rstrip("+"))), "step")
            own = own if step.rstrip("+") else names[row] if names[row] in _OWN_STEPS else "step"
            ids.append((latest.get(job, job), own))
        else:
            latest[job] = f"{job}@{row}"
            ids.append((latest[job], "job"))
    return ids


def with_doubts(table: Table, x: str) -> Table:
    """Remarks on output of sacct that lacks the fields by which rows are told apart."""
    if not is_accounting(table) or {"elapsed", "elapsedraw"}.isdisjoint(table.columns):
        return table
    if {*_IDS, *_OF_JOBS_ALONE}.isdisjoint(table.columns) and len({*table.texts(x)}) < len(table):
        table = table.remarking("has no JobID, so steps would count as jobs; sacct -X omits them")
    if {"state", "status", "exitcode"}.isdisjoint(table.columns):
        table = table.remarking("has no State, so every job is taken to have completed")
    return table
