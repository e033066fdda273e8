"""The limits on this process's memory and processors: the host's, its cgroups' and its ulimits.

Slurm, Docker and systemd put a process into a cgroup below others, and any of them may have the
limit. `root` stands for / in tests.
"""

import functools
import math
import os
import re
import resource
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

_ROOT = Path("/")
_UNLIMITED = 2**62  # version 1 writes a number above this for no limit


class Room(NamedTuple):
    """The bytes that may still be taken under one limit."""

    free: float
    limit: str  # worded for a message
    pool: str | None  # the same for all processes of a machine that share these bytes


class _MemoryFiles(NamedTuple):
    limit: str
    usage: str
    cache: tuple[str, ...]  # the entries of memory.stat that the kernel reclaims before it kills


class _Ulimit(NamedTuple):
    resource: int
    name: str
    usage: str  # in /proc/self/status


_MEMORY_FILES = (
    _MemoryFiles("memory.max", "memory.current", ("active_file", "inactive_file")),
    _MemoryFiles(
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
)
_ULIMITS = (
    _Ulimit(resource.RLIMIT_AS, "ulimit -v", "VmSize:"),
    _Ulimit(resource.RLIMIT_DATA, "ulimit -d", "VmData:"),
)


def memory_rooms(root: Path = _ROOT) -> list[Room]:
    rooms = [Room(psutil.virtual_memory().available, "on this machine", "host")]
    for folder, files, limit in _memory_cgroups(root):
        counts = _counts(folder / "memory.stat")
        used = sum(_numbers(folder / files.usage)) - sum(counts.get(key, 0) for key in files.cache)
        name = f"under the cgroup's limit of {limit / 1e9:.3g} GB"
        rooms.append(Room(limit - max(used, 0), name, str(folder)))
    for ulimit, limit in _ulimits():
        used = 1024 * _counts(root / "proc/self/status").get(ulimit.usage, 0)
        rooms.append(Room(limit - used, f"under {ulimit.name} {limit // 1024}", None))
    return rooms


def total_memory(root: Path = _ROOT) -> float:
    """The bytes that this process and its children may have together."""
    limits = [limit for _, _, limit in _memory_cgroups(root)]
    return float(min([psutil.virtual_memory().total, *limits]))


def has_ulimit() -> bool:
    """Whether an allocation can fail. Under the other limits it succeeds, and the kernel kills."""
    return any(_ulimits())


def usable_cores() -> set[int]:
    """The logical cores on which this process may run; all, where the system has no such mask."""
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def cpu_quota(root: Path = _ROOT) -> float:
    """The processors' worth of time that the cgroups allow; infinite with no quota."""
    least = math.inf
    for folder in _cgroups(root, "cpu"):
        names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        numbers = [number for name in names for number in _numbers(folder / name)]
        if len(numbers) == 2:
            least = min(least, numbers[0] / numbers[1])
    return least


def _ulimits() -> Iterator[tuple[_Ulimit, int]]:
    for ulimit in _ULIMITS:
        if (limit := resource.getrlimit(ulimit.resource)[0]) != resource.RLIM_INFINITY:
            yield ulimit, limit


@functools.cache
def _memory_cgroups(root: Path) -> list[tuple[Path, _MemoryFiles, int]]:
    """Those that have a limit."""
    return [
        (folder, files, limit)
        for folder in _cgroups(root, "memory")
        for files in _MEMORY_FILES
        for limit in _numbers(folder / files.limit)
        if limit < _UNLIMITED
    ]


def _cgroups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of its parents, in either version."""
    paths = {}
    for line in _read(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in _read(root / "proc/self/mountinfo").splitlines():
        place, _, system = (part.split(" ") for part in line.partition(" - "))
        kind, options = system[0], system[-1].split(",")
        if kind not in paths or (kind == "cgroup" and controller not in options):
            continue
        # A container's mount shows only the cgroups from `top` down.
        top, mount = map(_unescaped, place[3:5])
        if paths[kind].is_relative_to(top) and ".." not in paths[kind].parts:
            own = paths[kind].relative_to(top)
            yield from (root / mount.lstrip("/") / part for part in (own, *own.parents))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path)


def _numbers(path: Path) -> list[int]:
    """Without `max` and -1, which mean no limit."""
    return [int(word) for word in _read(path).split() if word.isdecimal()]


def _counts(path: Path) -> dict[str, int]:
    rows = (line.split() for line in _read(path).splitlines())
    return {row[0]: int(row[1]) for row in rows if len(row) > 1 and row[1].isdecimal()}


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""
