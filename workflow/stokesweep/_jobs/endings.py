"""Tells Snakemake's Slurm executor of the endings that it would wait on for ever.

It takes a job for running if it was PREEMPTED, if sacct says "CANCELLED by 1000", or if squeue has
forgotten it, and has no setting against that. So it finds this filter first on its PATH.
"""

import atexit
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

_QUERIES = {"squeue": "--format=%i|%T", "sacct": "--format=JobIdRaw,State"}
_ENDED = re.compile(r"\|(PREEMPTED|REVOKED|SPECIAL_EXIT|CANCELLED by \d+)$", re.MULTILINE)


def reveal_endings() -> None:
    """For the Snakemake that submits jobs, before it submits any."""
    Path(".snakemake").mkdir(exist_ok=True)  # /tmp may not allow programs
    folder = Path(tempfile.mkdtemp(prefix="slurm_status.", dir=".snakemake")).absolute()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name in _QUERIES:
        if program := shutil.which(name):
            command = [sys.executable, "-I", "-S", __file__, str(folder / "seen"), program]
            (folder / name).write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
            (folder / name).chmod(0o755)
    os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"


def _filter(seen: Path, program: str, *arguments: str) -> None:
    if _QUERIES[Path(program).name] not in arguments:
        os.execv(program, [program, *arguments])
    answer = subprocess.run([program, *arguments], stdout=subprocess.PIPE, text=True)
    if answer.returncode:
        sys.exit(answer.returncode)
    print(_ENDED.sub("|CANCELLED", answer.stdout), end="")
    if Path(program).name == "squeue":
        listed = set(re.findall(r"^(\d+)\|", answer.stdout, re.MULTILINE))
        earlier = set(seen.read_text().split() if seen.exists() else [])
        for job in earlier - listed:
            print(f"{job}|UNKNOWN")  # and Snakemake judges it by its outputs
        seen.write_text(" ".join(earlier | listed))


if __name__ == "__main__":
    _filter(Path(sys.argv[1]), *sys.argv[2:])
