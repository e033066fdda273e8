"""The limits in force, read from imitations of /proc and /sys."""

import math
import subprocess
import sys

import pytest

from stokesgmls._limits import cpu_quota, memory_rooms, total_memory
from stokesweep._campaign import machine

MB = 10**6
VERSION_2 = "30 24 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"


def tree(root, cgroup, mounts, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": cgroup, "proc/self/mountinfo": mounts}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


def cgroup_rooms(root):
    return [room.free / MB for room in memory_rooms(root) if "cgroup" in room.limit]


@pytest.fixture
def slurm_job(tmp_path):
    files = {
        "slurm/job/step/task/memory.max": "max",
        "slurm/job/step/task/cpu.max": "max 100000",
        "slurm/job/step/memory.max": 900 * MB,
        "slurm/job/step/memory.current": 100 * MB,
        "slurm/job/memory.max": 800 * MB,
        "slurm/job/memory.current": 700 * MB,
        "slurm/job/memory.stat": f"file {450 * MB}\nshmem {50 * MB}\n"
        f"active_file {100 * MB}\ninactive_file {300 * MB}",
        "slurm/job/cpu.max": "400000 100000",
        "slurm/cpu.max": "75000 50000",
        "slurm/other_job/memory.max": MB,
    }
    return tree(tmp_path, "0::/slurm/job/step/task", VERSION_2, files)


def test_parents_limit_a_cgroup_and_file_cache_is_not_use(slurm_job):
    assert cgroup_rooms(slurm_job) == [800, 500]
    assert (total_memory(slurm_job), cpu_quota(slurm_job)) == (800 * MB, 1.5)


def test_a_campaign_sees_the_same_limits(slurm_job, monkeypatch):
    monkeypatch.delenv("SLURM_NTASKS", raising=False)
    monkeypatch.setattr(machine, "cpu_quota", lambda: cpu_quota(slurm_job))
    monkeypatch.setattr(machine, "total_memory", lambda: total_memory(slurm_job))
    found = machine.find_machine(None, None, slurm=False)
    assert (found.cores, found.memory_per_node_mb) == (1, 800 * MB / 2**20)


def test_version_1_beside_an_empty_version_2(tmp_path):
    mounts = (
        "1 0 0:1 / /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
        "2 0 0:2 / /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
        "3 0 0:3 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
        "4 0 0:4 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw"
    )
    files = {
        "memory/a/b/memory.limit_in_bytes": 9223372036854771712,
        "memory/a/memory.limit_in_bytes": 600 * MB,
        "memory/a/memory.usage_in_bytes": 500 * MB,
        "memory/a/memory.stat": f"inactive_file 0\ntotal_inactive_file {200 * MB}",
        "cpu,cpuacct/c/cpu.cfs_quota_us": 300000,
        "cpu,cpuacct/c/cpu.cfs_period_us": 100000,
        "cpu,cpuacct/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
    }
    tree(tmp_path, "5:memory:/a/b\n4:cpu,cpuacct:/c\n3:cpuset:/\n0::/", mounts, files)
    assert (cgroup_rooms(tmp_path), cpu_quota(tmp_path)) == ([300], 3)


def test_a_container_whose_mount_starts_at_its_own_cgroup(tmp_path):
    mounts = r"3 0 0:3 /docker/a\040b /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory"
    files = {"memory/memory.limit_in_bytes": 500 * MB, "memory/in/memory.limit_in_bytes": 400 * MB}
    assert cgroup_rooms(tree(tmp_path, "5:memory:/docker/a b/in", mounts, files)) == [400, 500]


def test_without_cgroups_the_machine_is_the_limit(tmp_path):
    assert (cgroup_rooms(tmp_path), cpu_quota(tmp_path)) == ([], math.inf)
    assert 0 < memory_rooms(tmp_path)[0].free < total_memory(tmp_path)


def test_reading_the_limits_needs_no_solver():
    code = "import sys, stokesgmls._limits; print(*{'numba', 'mpi4py', 'numpy'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
