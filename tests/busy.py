"""Other work on the machine."""

import contextlib
import os
import subprocess
import sys

CORES = sorted(os.sched_getaffinity(0))


@contextlib.contextmanager
def competing(core):
    command = ["taskset", "-c", str(core), sys.executable, "-c", "while True: pass"]
    with subprocess.Popen(command) as process:
        try:
            yield
        finally:
            process.kill()
