"""How long a rank was kept from its core: by other processes, a quota, a stop or the hypervisor."""

import resource
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from stokesgmls._limits import usable_cores

# A rank never sleeps while it computes, but some MPIs nap while it waits for the others.
_LONGEST_NAP = 1e-3  # seconds, on average
_continued = [0]


@contextmanager
def noting_suspensions() -> Iterator[None]:
    """Only the signal that ends a suspension tells it from a wait for the disk."""

    def note(*_: object) -> None:
        _continued[0] += 1

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGCONT) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGCONT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGCONT, signal.SIG_DFL)


@dataclass(frozen=True)
class Clocks:
    """Of the calling thread. Only differences have a meaning."""

    wall: float
    running: float
    queued: float
    sleeps: int
    suspensions: int
    ticks: int  # in which the thread's cores had work
    stolen_ticks: int

    @classmethod
    def now(cls) -> "Clocks":
        usage = resource.getrusage(getattr(resource, "RUSAGE_THREAD", resource.RUSAGE_SELF))
        wall, running = time.perf_counter(), time.thread_time()
        return cls(wall, running, _queued(), usage.ru_nvcsw, _continued[0], *_ticks())

    def lost_since(self, start: "Clocks", is_writing: bool) -> float:
        """While a run writes, it waits for the disk and shares its cores with zarr's threads."""
        wall = self.wall - start.wall
        absent = max(wall - (self.running - start.running), 0.0)
        if self.suspensions != start.suspensions:
            return absent
        if is_writing:
            return 0.0
        awake = absent - _LONGEST_NAP * (self.sleeps - start.sleeps)
        # Some kernels count stolen time as the thread's own.
        stolen = wall * (self.stolen_ticks - start.stolen_ticks) / max(self.ticks - start.ticks, 1)
        return max(awake, min(self.queued - start.queued, absent), min(stolen, wall), 0.0)


def _queued() -> float:
    """The seconds spent ready to run, and waiting for a core."""
    try:
        return 1e-9 * int(Path("/proc/thread-self/schedstat").read_bytes().split()[1])
    except (OSError, ValueError, IndexError):
        return 0.0


def _ticks() -> tuple[int, int]:
    busy = stolen = 0
    try:
        cores = {f"cpu{core}" for core in usable_cores()}
        for line in Path("/proc/stat").read_text().splitlines():
            name, _, counts = line.partition(" ")
            if name in cores:
                user, nice, system, _idle, _disk, hard, soft, steal = map(int, counts.split()[:8])
                busy += user + nice + system + hard + soft + steal
                stolen += steal
    except (OSError, ValueError):
        return 0, 0
    return busy, stolen
