"""Whether the job in each row ran to its end."""

import re
import unicodedata

from stokesgmls._face.inputs import Table

_STATES = ("state", "status", "st", "job_state", "jobstate", "job_status", "outcome", "result")
_EXIT_CODES = re.compile(r"(derived_?)?(exit|return)_?(code|status|val|value)?")
_VERDICTS = ("success", "succeeded", "completed", "finished", "ok")
_UNFINISHED = re.compile(
    r"fail|skip|cancel|time_?d?_?out|out_of|oom|node_fail|boot_fail|deadline|preempt|running|"
    r"pending|queued|requeue|resizing|revoked|suspended|completing|configuring|stopped|error|crash|"
    r"killed|abort|interrupted|incomplete|unfinished|diverged|segfault|not_(done|conv|fin|compl)|dnf"
)
_SLURM_COMPLETED = {"completed", "cd"}


def _state(text: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


def faults(table: Table) -> list[str]:
    """For each row, what shows that its job did not complete; empty if nothing does."""
    found = [""] * len(table)
    for column in dict.fromkeys(table.columns):
        if column in _STATES:
            states = list(map(_state, table.texts(column)))
            # Slurm has many states, in full, cut short or as codes, and only one of them is good.
            is_slurm = column != "status" and not _SLURM_COMPLETED.isdisjoint(states)
            bad = [
                bool(_UNFINISHED.match(state))
                or (is_slurm and state not in {"", *_SLURM_COMPLETED})
                for state in states
            ]
        elif _EXIT_CODES.fullmatch(column) and column != "return":
            bad = [
                bool(re.fullmatch(r"-?\d+(:\d+|\.0)?", text) and text.strip("0:."))
                for text in table.texts(column)
            ]
        elif column in _VERDICTS:
            bad = [text.casefold() in ("false", "no") for text in table.texts(column)]
        else:
            continue
        for row, text in enumerate(table.texts(column)):
            if bad[row] and not found[row]:
                found[row] = f"{table.heading(column)} {re.sub(r' by .*', '', text)}"
    return found
