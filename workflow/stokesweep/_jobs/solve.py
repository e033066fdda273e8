"""The job of one run: starts the solver, and notes in attempts.json how that ended.

A run that fails is a result, not an error of the workflow, so the job succeeds. It fails only to
make Snakemake try again, after the solver was stopped or killed.
"""

import contextlib
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from stokesgmls._face import solver_fingerprint
from stokesweep._campaign.state import (
    ATTEMPTS,
    CASE,
    HEARTBEAT_SECONDS,
    LOG,
    REQUEST,
    SUMMARY,
    State,
    attempts_of,
    state_of,
)
from stokesweep._files import FORMAT, read_json, write_json
from stokesweep._jobs.launch import launch
from stokesweep._jobs.limits import next_limits

_INVALID, _STOPPED = 2, 75
_OUT_OF_MEMORY = re.compile(
    r"oom.kill|out of memory|MemoryError|exceeded (job )?memory", re.IGNORECASE
)
_FORESAW_NO_MEMORY = re.compile(r"level (needs about .* GB are free|ran out of memory)")
# What srun says first is the cause. It then kills the other ranks, and returns their status.
_FIRST_EXIT = re.compile(r"^srun: error: .*tasks? [\d,-]+: (?:Exited with exit code (\d+))?", re.M)
_ABORTED = re.compile(r"MPI_Abort|Fatal error in \w*Init", re.IGNORECASE)
_MESSAGES = (r"^stokesweep: (.*)", r"^([\w.]*(?:Error|Exception)\b.*)", r"^(.*error.*)", r"(\S.*)")
_NO_MEMORY = "it ran out of memory"
_TAIL_BYTES = 20_000


class Attempt:
    def __init__(self, spec: dict[str, Any]) -> None:
        self.folder = Path(spec["folder"])
        self.earlier = attempts_of(self.folder)
        self.entry: dict[str, Any] = {
            "host": os.uname().nodename,
            "pid": os.getpid(),
            "slurm_job": os.environ.get("SLURM_JOB_ID"),
            "started": time.time(),
            **next_limits(spec, self.earlier),
        }
        self._save()

    def begin(self, solver: str) -> None:
        self.entry["solver"] = solver
        self._save()

    def end(self, ending: str, cause: str) -> None:
        seconds = round(time.time() - self.entry["started"], 2)
        self.entry |= {"seconds": seconds, "ending": ending, "cause": cause}
        self._save()

    def _save(self) -> None:
        attempts = [*self.earlier, self.entry]
        write_json(self.folder / ATTEMPTS, {"format": FORMAT, "attempts": attempts})


def solve(spec: dict[str, Any], attempt_number: int) -> int:
    folder = Path(spec["folder"])
    # A job of an earlier call may have outlived its Snakemake.
    while (state := _state(spec)).status == "running":
        time.sleep(1)
    if state.is_final:
        print(f"{folder.name}: has ended; to solve it again, delete its folder", file=sys.stderr)
        return 0
    # First, or a run whose time.end was raised would still pass for done.
    write_json(folder / CASE, spec["case"])
    attempt, solver = Attempt(spec), solver_fingerprint()
    if attempt_number > spec["tries"]:
        cause = state.cause or "its job could not be started; see Snakemake's log"
        attempt.end("abandoned", f"given up after {spec['tries']} tries: {cause}")
        return 0
    if solver != spec["request"]["solver"] and not spec["may_mix_solvers"]:
        attempt.end("abandoned", "the solver was changed while the campaign ran; start it again")
        return 0
    began = (read_json(folder / REQUEST) or {}).get("solver", solver)
    write_json(folder / REQUEST, {"format": FORMAT} | spec["request"] | {"solver": began})
    attempt.begin(solver)
    ending, cause = _ending(spec, *_run_solver(spec, attempt))
    can_grow = spec["machine"] == "slurm" and attempt.entry["memory_mb"] < spec["max_memory_mb"]
    if can_grow and attempt_number < spec["tries"] and _FORESAW_NO_MEMORY.search(cause):
        # The solver stops short of its job's limit, but that limit was only our estimate.
        (folder / SUMMARY).unlink(missing_ok=True)
        ending, cause = "killed", _NO_MEMORY
    if attempt.entry.get("ending") == "stopped" and ending != "finished" and cause != _NO_MEMORY:
        return 1
    attempt.end(ending, cause)
    print(f"{folder.name}: {cause or _outcome(folder)}", file=sys.stderr)
    return 1 if ending in ("stopped", "killed") else 0


def _state(spec: dict[str, Any]) -> State:
    return state_of(Path(spec["folder"]), spec["end"])


def _outcome(folder: Path) -> str:
    summary = read_json(folder / SUMMARY)
    last = summary["levels"][-1]
    return (
        f"{last['nodes']:,} nodes, {last['iterations']} iterations,"
        f" {summary['seconds']['total']:.1f} s"
    )


def _run_solver(spec: dict[str, Any], attempt: Attempt) -> tuple[int, str]:
    """The exit status, and the end of what this attempt wrote to the log."""
    folder = attempt.folder.absolute()  # a login shell may start elsewhere
    arguments = ["stokesweep", "solve", str(folder / CASE), "-o", str(folder)]
    arguments += ["--ranks", str(spec["ranks"])]
    with open(folder / LOG, "a+b") as log:
        start = log.tell()
        try:
            solver = launch(spec, arguments, stdout=log, stderr=log)
        except OSError as error:
            return 1, f"stokesweep: {error.filename} cannot be started: {error.strerror}"

        def stop(number: int, _: object) -> None:
            # Noted at once, because SIGKILL may follow.
            attempt.end("stopped", f"it was stopped by {signal.Signals(number).name}")
            # Launchers pass on only this one unchanged: srun turns SIGTERM into SIGKILL.
            solver.send_signal(signal.SIGUSR1 if spec["launcher"] else number)

        for number in (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT):
            signal.signal(number, stop)
        status, told = None, start
        while status is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                status = solver.wait(HEARTBEAT_SECONDS)
            (folder / ATTEMPTS).touch()
            told = _pass_on_remarks(folder, told)
        log.seek(max(start, log.seek(0, os.SEEK_END) - _TAIL_BYTES))
        return status, log.read().decode(errors="replace")


def _pass_on_remarks(folder: Path, start: int) -> int:
    """Those in the log from this byte on, such as why a run is slow. Returns where to go on."""
    with open(folder / LOG, "rb") as log:
        log.seek(start)
        lines = [line for line in log if line.endswith(b"\n")]
    for line in lines:
        if line.startswith(b"remark: "):
            print(f"{folder.name}: {line.decode(errors='replace')}", end="", file=sys.stderr)
    return start + sum(map(len, lines))


def _ending(spec: dict[str, Any], status: int, log: str) -> tuple[str, str]:
    if (state := _state(spec)).is_final:
        return "finished", state.cause
    if (first := _FIRST_EXIT.search(log)) and first[1]:
        status = int(first[1])
    # Python, shells and mpiexec each report a signal in their own way.
    number = 0 if _ABORTED.search(log) else abs(status) % 128
    if _OUT_OF_MEMORY.search(log):
        return "killed", _NO_MEMORY
    if number == signal.SIGKILL:
        return "killed", "it was killed, perhaps for lack of memory"
    if status in (_STOPPED, -signal.SIGINT, 128 + signal.SIGINT) or number == signal.SIGTERM:
        return "stopped", "it was stopped by a signal"
    found = (re.findall(pattern, log, re.MULTILINE) for pattern in _MESSAGES)
    message = next(filter(None, found), ["it wrote nothing"])[-1].strip()
    if status == _INVALID:
        # The lines of case.json would mean nothing to the campaign's author.
        return "invalid", re.sub(r"^.*?case\.json(, line \d+)?: ", "", message)
    return "crashed", f"the solver ended with status {status}: {message}"
