"""A private Slurm cluster of one node on loopback: munged, slurmctld and slurmd.

`python tests/slurm/cluster.py` starts one to try things on, until Ctrl-C. It needs no root.
"""

import contextlib
import getpass
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "srun", "squeue", "scancel", "sinfo")
CPUS = 8  # declared, whatever the machine has
MEMORY_MB = 16_000

_PATH = os.environ["PATH"] + ":/usr/sbin:/sbin"
_CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
DefMemPerCPU=1000
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=20
JobCompType=jobcomp/filetxt
JobCompLoc={folder}/jobs.txt
NodeName={host} NodeAddr=127.0.0.1 CPUs={cpus} RealMemory={memory}
PartitionName=main Nodes={host} Default=YES MaxTime=120 State=UP
PartitionName=other Nodes={host} MaxTime=30 State=UP
"""


def missing_programs():
    return [name for name in PROGRAMS if not shutil.which(name, path=_PATH)]


@contextlib.contextmanager
def cluster():
    """Gives the environment in which Slurm's commands reach it."""
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        folder.chmod(0o755)  # munged insists that everyone can reach its socket
        environment = {k: v for k, v in os.environ.items() if not k.startswith("SLURM_")}
        environment["SLURM_CONF"] = str(_configure(folder))
        # The node has more CPUs than the machine, so waiting ranks must give way.
        environment["MPIR_CVAR_ENABLE_HEAVY_YIELD"] = "1"

        def start(name, *arguments):
            log = stack.enter_context(open(folder / f"{name}.log", "w"))
            command = [shutil.which(name, path=_PATH), *arguments]
            daemon = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
            stack.callback(daemon.wait)
            stack.callback(daemon.terminate)

        def ask(*command):
            return subprocess.run(command, env=environment, capture_output=True, text=True).stdout

        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        _wait_for((folder / "munge.socket").exists, folder)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        _wait_for(lambda: ask("sinfo", "-h", "-o", "%t").split() == ["idle"], folder)
        try:
            yield environment
        finally:
            ask("scancel", f"--user={getpass.getuser()}")
            _wait_for(lambda: not ask("squeue", "-h"), folder)


def _configure(folder):
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    for name in ("state", "spool"):
        (folder / name).mkdir()
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        ports = {"controller_port": one.getsockname()[1], "node_port": two.getsockname()[1]}
    host, user = socket.gethostname().split(".")[0], getpass.getuser()
    text = _CONFIGURATION.format(
        host=host, user=user, folder=folder, cpus=CPUS, memory=MEMORY_MB, **ports
    )
    (folder / "slurm.conf").write_text(text)
    return folder / "slurm.conf"


def _wait_for(condition, folder):
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            logs = "\n".join(path.read_text()[-2000:] for path in folder.glob("*.log"))
            raise TimeoutError(f"the test cluster does not answer:\n{logs}")
        time.sleep(0.1)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), cluster() as variables:
        print(f"export SLURM_CONF={variables['SLURM_CONF']}", flush=True)
        signal.pause()
