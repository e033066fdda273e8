"""A layer of the cache is whole or absent, whatever happens to those who build it."""

import errno
import fcntl
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from bootstrap.layer import ENVS, Layer
from bootstrap.messages import SetupError


def folders(cache):
    return {path.resolve() for path in cache.iterdir() if path.is_dir()}


def test_without_locks_two_set_ups_end_with_one_whole_layer(cache, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    def build(layer):
        (layer.path / "first").write_text(str(layer.path))
        both.wait(60)
        (layer.path / "second").write_text(str(layer.path))

    monkeypatch.setattr(fcntl, "flock", flock)
    both = threading.Barrier(2)
    with ThreadPoolExecutor(2) as pool:
        (path,) = set(pool.map(lambda _: Layer("kind", "pins").ensure(build).path, range(2)))
    assert [(path / name).read_text() for name in ("first", "second")] == [str(path)] * 2
    assert folders(cache) == {path}


def test_with_locks_only_one_builds(cache):
    built = []
    with ThreadPoolExecutor(4) as pool:
        layers = pool.map(lambda _: Layer("kind", "pins").ensure(built.append), range(4))
        assert {layer.path for layer in layers} == {built[0].path}
    assert len(built) == 1


def test_a_failure_is_quoted_and_leaves_only_its_log(cache):
    with pytest.raises(SetupError, match=r"no room\nThe whole log is .*\.log"):
        Layer("kind").ensure(lambda layer: layer.call("sh", "-c", "echo no room; exit 3"))
    assert not folders(cache)
    assert [log.read_text() for log in cache.glob("*.log")] == ["no room\n"]


def test_what_a_killed_build_left_is_cleared(cache):
    killed = "import os, bootstrap.layer as b; b.Layer('kind').ensure(lambda _: os._exit(9))"
    assert subprocess.call([sys.executable, "-B", "-c", killed], cwd=ENVS) == 9
    (left,) = folders(cache)
    path = Layer("kind").ensure(lambda layer: None).path
    assert path != left and folders(cache) == {path}


@pytest.mark.parametrize("is_finished", [True, False])
def test_a_plain_folder_of_an_earlier_release_counts_if_it_is_finished(cache, is_finished):
    earlier, built = Layer("kind").link, []
    earlier.mkdir(parents=True)
    (earlier / ("ready" if is_finished else "half")).touch()
    assert os.listdir(Layer("kind").ensure(built.append).path) == ["ready"]
    assert len(built) == (not is_finished)
