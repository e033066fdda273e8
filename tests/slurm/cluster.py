"""A private Slurm cluster of two nodes on loopback: munged, slurmctld and a slurmd for each.

`python tests/slurm/cluster.py` starts one to try things on, until Ctrl-C. It needs no root. With
root, each node has namespaces of its own, so that ranks on different nodes must talk over TCP.
"""

import contextlib
import getpass
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "srun", "squeue", "scancel", "sinfo")
NODES = ("one", "two")
CPUS = 3  # of each node; declared, whatever the machine has
MEMORY_MB = 6000

_PATH = os.environ["PATH"] + ":/usr/sbin:/sbin"
_CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/%n.pid
SlurmdLogFile={folder}/%n.steps.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
DefMemPerCPU=1000
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=task=1
JobAcctGatherParams=OverMemoryKill
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
SlurmdParameters=config_overrides
MessageTimeout=60
KillWait=60
MinJobAge=3600
NodeName=DEFAULT CPUs={cpus} RealMemory={memory}
NodeName=one NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[1]} Features=fast,old
NodeName=two NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[2]} Features=fast,new
PartitionName=main Nodes=ALL Default=YES MaxTime=120
PartitionName=1e3 Nodes=ALL MaxTime=60
PartitionName=urgent Nodes=ALL MaxTime=60 PriorityTier=2
"""


def missing_programs():
    return [name for name in PROGRAMS if not shutil.which(name, path=_PATH)]


@contextlib.contextmanager
def cluster():
    """Gives the environment in which Slurm's commands reach it.

    Another process keeps it until a pipe from this one closes, as it does even after SIGKILL.
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, __file__, "--until-end-of-input"]
    with subprocess.Popen(command, **pipes, start_new_session=True) as keeper:
        exports = keeper.stdout.readline().split()[1:]
        assert exports, "the test cluster did not start"
        yield _outside_slurm() | dict(word.split("=", 1) for word in exports)


def _outside_slurm():
    return {name: value for name, value in os.environ.items() if not name.startswith("SLURM_")}


@contextlib.contextmanager
def _daemons():
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        folder.chmod(0o755)  # munged insists that everyone can reach its socket
        exports = {
            "SLURM_CONF": str(_configure(folder)),
            **{f"FI_{name}_IFACE": "lo" for name in ("TCP", "UDP", "SOCKETS")},
            "UCX_NET_DEVICES": "lo",
            # The nodes have more CPUs than the machine, so waiting ranks must give way.
            "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",
        }
        if not (apart := _apart()):  # MPICH would give both nodes' shared memory the same name
            exports["MPIR_CVAR_NOLOCAL"] = "1"
        environment = _outside_slurm() | exports | {"PATH": _PATH}

        def start(name, *command):
            log = stack.enter_context(open(folder / f"{name}.log", "w"))
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            daemon = subprocess.Popen(command, env=environment, start_new_session=True, **streams)
            stack.callback(daemon.wait)
            # unshare ignores SIGTERM, and takes its whole node with it.
            stack.callback(daemon.kill if command[0] == "unshare" else daemon.terminate)

        def ask(*command):
            return subprocess.run(command, env=environment, capture_output=True, text=True).stdout

        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        start("munged", "munged", "-F", "--force", f"--socket={folder}/munge.socket", *files)
        _wait_for((folder / "munge.socket").exists, folder)
        start("slurmctld", "slurmctld", "-D")
        for node in NODES:
            start(node, *apart, "slurmd", "-D", "-N", node)
        _wait_for(lambda: set(ask("sinfo", "-hN", "-o", "%t").split()) == {"idle"}, folder)
        try:
            yield exports
        finally:
            ask("scancel", f"--user={getpass.getuser()}")
            _wait_for(lambda: not ask("squeue", "-h"), folder)


def _apart():
    """What gives a node processes and shared memory of its own, if that is allowed.

    Slurm picks what to kill from /proc, and under root nothing else limits what it can hit.
    """
    namespaces = ["--ipc", "--pid", "--mount-proc", "--kill-child"]
    init = 'mount -t tmpfs tmpfs /dev/shm && "$@"; exit'  # the shell stays, and reaps orphans
    command = ["unshare", *namespaces, "sh", "-c", init, "sh"]
    return [] if subprocess.run([*command, "true"], capture_output=True).returncode else command


def _configure(folder):
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    for name in ("state", *NODES):
        (folder / name).mkdir()
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(3)]
        ports = [server.getsockname()[1] for server in servers]
    host, user = socket.gethostname().split(".")[0], getpass.getuser()
    text = _CONFIGURATION.format(
        host=host, user=user, folder=folder, cpus=CPUS, memory=MEMORY_MB, ports=ports
    )
    (folder / "slurm.conf").write_text(text)
    return folder / "slurm.conf"


def _wait_for(condition, folder):
    deadline = time.monotonic() + 120
    while not condition():
        if time.monotonic() > deadline:
            logs = "\n".join(path.read_text()[-2000:] for path in folder.glob("*.log"))
            raise TimeoutError(f"the test cluster does not answer:\n{logs}")
        time.sleep(0.1)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), _daemons() as variables:
        print("export", *(f"{name}={value}" for name, value in variables.items()), flush=True)
        sys.stdin.read() if "--until-end-of-input" in sys.argv else signal.pause()
