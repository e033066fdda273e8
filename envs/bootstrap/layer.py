"""A folder of the user's cache, named by a hash of all that goes into it, and built once.

Each attempt has a folder of its own, and a link under the layer's name publishes the first that
ends. So two set-ups cannot spoil each other, and the lock only spares them double work.
"""

import contextlib
import fcntl
import hashlib
import os
import platform
import shutil
import subprocess
import uuid
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from bootstrap.messages import SetupError, say

ENVS = Path(__file__).resolve().parents[1]


class CommandFailed(SetupError):
    def __init__(self, status: int, log: Path) -> None:
        self.status, self.log = status, log
        self.ending = log.read_text(errors="replace").splitlines()[-15:]
        super().__init__("\n".join(["set-up failed:", *self.ending, f"The whole log is {log}"]))


class Layer:
    def __init__(self, kind: str, *ingredients: str) -> None:
        user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        self.cache = Path(os.environ.get("STOKESWEEP_CACHE") or user_cache / "stokesweep").resolve()
        recipe = hashlib.sha256("\0".join(ingredients).encode()).hexdigest()[:12]
        self.link = self.cache / f"{kind}-{recipe}"
        self.path = self.link.resolve()
        self._locks: list[int] = []

    @property
    def is_ready(self) -> bool:
        return (self.link / "ready").exists()

    @property
    def python(self) -> Path:
        return self.path / "bin" / "python"

    @property
    def site_packages(self) -> Path:
        return max(self.path.glob("lib/python3.*/site-packages")).resolve()

    @property
    def downloads(self) -> Path:
        """Deleted once the layer is built."""
        return self.path / "downloads"

    @property
    def log(self) -> Path:
        return self.path.with_name(f"{self.path.name}.log")

    def ensure(self, build: Callable[["Layer"], None]) -> "Layer":
        if not self.is_ready:
            self.cache.mkdir(parents=True, exist_ok=True)
            with self._locked():
                if not self.is_ready:
                    self._attempt(build)
        self.path = self.link.resolve()
        return self

    def call(self, *command: str | Path, **variables: str) -> None:
        environment = {
            **os.environ,
            "PATH": f"{self.path / 'bin'}{os.pathsep}{os.environ['PATH']}",
            **variables,
        }
        environment.pop("PYTHONPATH", None)
        with self.log.open("a") as log:
            # The child inherits the lock, so a build that outlives its set-up keeps others out.
            status = subprocess.call(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.cache,
                pass_fds=self._locks,
            )
        if status:
            raise CommandFailed(status, self.log)

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        with self.link.with_suffix(".lock").open("w") as lock:
            self._locks = []
            with contextlib.suppress(OSError):  # some cluster file systems have no locks
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    say(f"waiting for another set-up of {self.link}")
                    fcntl.flock(lock, fcntl.LOCK_EX)
                self._locks = [lock.fileno()]
            yield

    def _attempt(self, build: Callable[["Layer"], None]) -> None:
        stem = f"{self.link.name}-{zlib.crc32(platform.node().encode()):08x}"
        if self._locks:
            # What killed builds left, but only here: a lock may not reach other machines.
            for leftover in self.cache.glob(f"{stem}*"):
                _remove(leftover)
        if os.path.lexists(self.link) and not self.is_ready:
            _remove(self.link)
        self.path = self.cache / f"{stem}{uuid.uuid4().hex[:8]}"
        self.path.mkdir()
        try:
            build(self)
            _remove(self.downloads)
            (self.path / "ready").touch()
            with contextlib.suppress(FileExistsError):
                self.link.symlink_to(self.path.name)
        finally:
            if self.link.resolve() != self.path:
                _remove(self.path)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
