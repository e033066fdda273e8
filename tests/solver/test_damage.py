"""No damaged store is read as numbers, resumed or written over."""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import stokesweep
from solving import command, execute, load, summary
from stokesgmls._motion.recorder import Recorder
from stokesgmls._store.integrity import check_run
from stokesweep._cli import main

FORMAT_1 = Path(__file__).parent / "format_1"
CASE = {
    "domain": {"shape": "circle", "radius": 1},
    "bodies": [
        {"shape": "circle", "radius": 0.3, "center": [0.1, 0], "force": [1, 0], "torque": 1}
    ],
    "discretization": {"order": 2},
    "refinement": {"steps": 0},
    "time": {"end": 0.2, "first_step": 0.1, "tolerance": 0.01, "fields_every": 0.1},
}
LATER = {"time.end": 0.3}


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


HARM = {
    "delete": Path.unlink,
    "empty": lambda path: path.write_bytes(b""),
    "halve": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "clip": lambda path: path.write_bytes(path.read_bytes()[:-1]),
    "zero": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "flip": flip,
}


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    """The same run at t = 0.1 and at its end."""
    early, whole = (tmp_path_factory.mktemp("runs") / name for name in ("early", "whole"))
    stokesweep.run(load(CASE, {"time.end": 0.1}), early)
    stokesweep.run(load(CASE), shutil.copytree(early, whole))
    return early, whole


@pytest.fixture
def run(originals, folder):
    return shutil.copytree(originals[1], folder)


@pytest.fixture
def old_run(folder):
    shutil.unpack_archive(FORMAT_1 / "run.zip", folder)
    return folder


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path: path.read_bytes() for path in files}


def store_of(path):
    return next(part for part in (path, *path.parents) if part.suffix == ".zarr")


def assert_all_refuse(folder, store, capsys, case=CASE):
    before = contents(folder)
    for overrides in (None, LATER):
        with pytest.raises(stokesweep.InvalidInput) as refusal:
            stokesweep.run(stokesweep.load_case(case, overrides), folder)
        assert str(refusal.value).startswith(f"{store}: ")
    for name in ("plot", "export"):
        assert main([name, str(folder)]) == 2
        [message] = capsys.readouterr().err.splitlines()
        assert message.startswith(f"stokesweep: {store}: ")
    assert contents(folder) == before


@pytest.mark.parametrize("harm", HARM)
@pytest.mark.parametrize("which", ["run", "old_run"])
def test_any_harm_to_any_file_is_found_or_changes_nothing(request, which, harm):
    folder = request.getfixturevalue(which)
    whole = stokesweep.open_run(folder).load()
    files = {path: own for path, own in contents(folder).items() if path.suffix != ".json"}
    assert len(files) > 70
    for path, content in files.items():
        if (which, harm) == ("old_run", "flip") and path.name[0] != ".":
            continue  # it has no checksums
        HARM[harm](path)
        try:
            check_run(folder, thorough=True)
        except stokesweep.InvalidInput as error:
            assert str(error).startswith(f"{store_of(path)}: ")
        else:
            # The bit may be in a chunk's unused rows, or in a second copy of a description.
            assert harm == "flip", path
            assert stokesweep.open_run(folder).equals(whole), path
        path.write_bytes(content)


@pytest.mark.parametrize(
    "name",
    [
        "trajectory.zarr",
        "trajectory.zarr/center",
        "trajectory.zarr/center/0.0.0",
        "trajectory.zarr/.zmetadata",
        "fields.zarr/velocity/0.0",
        "fields.zarr/area/.zarray",
        "fields/000001.zarr",
        "fields/000002.zarr",
        "fields/000000.zarr/pressure/0",
    ],
)
def test_what_is_missing_is_named_by_every_command(run, name, capsys):
    (shutil.rmtree if (run / name).is_dir() else Path.unlink)(run / name)
    assert_all_refuse(run, store_of(run / name), capsys)
    with pytest.raises(stokesweep.InvalidInput, match="is missing"):
        stokesweep.open_run(run)


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("trajectory.zarr/velocity/0.0.0", "early/trajectory.zarr/velocity/0.0.0"),
        ("trajectory.zarr/velocity/0.0.0", "whole/trajectory.zarr/center/0.0.0"),
        ("trajectory.zarr/.zmetadata", "early/trajectory.zarr/.zmetadata"),
        ("trajectory.zarr", "early/trajectory.zarr"),
        ("fields.zarr/position/0.0", "whole/fields.zarr/velocity/0.0"),
        ("fields.zarr", "early/fields.zarr"),
        ("fields/000001.zarr", "whole/fields/000000.zarr"),
    ],
)
def test_a_stale_or_misplaced_copy_is_named(run, originals, name, source, capsys):
    source = {own.name: own for own in originals}[source[:5]] / source[6:]
    if source.is_dir():
        shutil.rmtree(run / name)
    (shutil.copytree if source.is_dir() else shutil.copy)(source, run / name)
    assert_all_refuse(run, store_of(run / name), capsys)


@pytest.mark.parametrize(
    "name", ["time", "center", "angle", "angular_velocity", "step_time", "nodes", "step_torque"]
)
def test_a_stale_chunk_of_format_1_is_known_by_its_zeros(old_run, name, capsys):
    array = zarr.open_array(old_run / "trajectory.zarr" / name, mode="r+")
    array.with_config({"write_empty_chunks": True})[-1] = 0
    assert_all_refuse(old_run, old_run / "trajectory.zarr", capsys, FORMAT_1 / "case.yaml")


def test_a_body_of_format_1_that_starts_at_zero_against_its_case_is_found(old_run):
    """On resuming, the first release filled a lost chunk with zeros, and added true rows."""
    path = old_run / "checkpoint.json"
    checkpoint = json.loads(path.read_text())
    checkpoint["case"]["bodies"][0]["center"] = [0.1, 0]
    path.write_text(json.dumps(checkpoint))
    with pytest.raises(stokesweep.InvalidInput, match="center does not hold"):
        stokesweep.open_run(old_run)


def test_all_ranks_end_with_one_message(run):
    (run / "trajectory.zarr/angle/0.0").unlink()
    output = execute(command(CASE, run, LATER, ranks=2), 2)
    assert output.count("trajectory.zarr: is damaged: angle/0.0 is missing") == 1
    assert "Traceback" not in output


@pytest.mark.parametrize("harm", HARM)
def test_lazy_values_are_checked_when_and_where_they_are_read(run, harm):
    speed = stokesweep.open_run(run).fields.velocity.max()
    sent = pickle.dumps(speed)
    assert pickle.loads(sent).compute() > 0
    HARM[harm](run / "fields.zarr/velocity/0.0")
    for lazy in (speed, pickle.loads(sent)):
        with pytest.raises(stokesweep.InvalidInput, match=r"fields\.zarr: is damaged: velocity/0"):
            lazy.compute()


def test_an_open_run_keeps_its_trajectory_and_knows_that_its_fields_were_replaced(run):
    lazy, before = stokesweep.open_run(run), stokesweep.open_run(run).load()
    stokesweep.run(load(CASE, LATER), run)
    assert lazy.trajectory.load().equals(before.trajectory)
    with pytest.raises(stokesweep.InvalidInput, match="has changed since it was opened"):
        lazy.fields.velocity.load()


def test_damaged_fields_are_written_again_once_they_are_deleted(run):
    before = stokesweep.open_run(run).load()
    flip(run / "fields.zarr/pressure/0")
    with pytest.raises(stokesweep.InvalidInput, match="once it is deleted"):
        stokesweep.run(load(CASE), run)
    shutil.rmtree(run / "fields.zarr")
    after = stokesweep.run(load(CASE), run)
    assert after.trajectory.equals(before.trajectory)
    np.testing.assert_allclose(after.fields.velocity.max(), before.fields.velocity.max(), 0.01)


def test_a_trajectory_without_its_checkpoint_is_not_written_over(run):
    (run / "checkpoint.json").unlink()
    assert stokesweep.run(load(CASE), run).attrs["status"] == "done"
    (run / "summary.json").unlink()
    before = contents(run)
    with pytest.raises(stokesweep.InvalidInput, match=r"checkpoint\.json: is missing"):
        stokesweep.run(load(CASE), run)
    assert contents(run) == before


@pytest.mark.parametrize("name", ["trajectory.zarr/center/0.0.0", "fields/000000.zarr/area/0"])
def test_a_run_that_loses_a_chunk_as_it_goes_does_not_end_well(run, name, monkeypatch):
    record = Recorder.record

    def losing(*arguments, **options):
        (run / name).unlink(missing_ok=True)
        record(*arguments, **options)

    monkeypatch.setattr(Recorder, "record", losing)
    with pytest.raises(stokesweep.InvalidInput, match=f"{store_of(run / name).name}: is damaged"):
        stokesweep.run(load(CASE, LATER), run)


def test_the_chunks_of_several_ranks_have_their_checksums(folder):
    settings = {"discretization": {"order": 2, "spacing": 0.03}, "refinement": {"steps": 0}}
    execute(command("couette", folder, settings, ranks=2))
    assert (folder / "fields.zarr/velocity/1.0").exists()
    fields = stokesweep.open_run(folder).fields.to_dataset()
    assert fields.equals(xr.open_zarr(folder / "fields.zarr"))
    assert fields.sizes["node"] == summary(folder)["levels"][-1]["nodes"]


def test_a_variable_of_ones_own_is_no_damage(run):
    store = run / "fields.zarr"
    fields = xr.open_zarr(store)
    twice = (2 * fields.pressure).rename("twice").to_dataset().assign_attrs(fields.attrs)
    twice.to_zarr(store, mode="a", zarr_format=2)
    check_run(run, thorough=True)
    assert stokesweep.open_run(run).fields.twice.equals(2 * fields.pressure)


def test_the_export_has_the_loads_at_each_saved_time(run, monkeypatch):
    written = []
    monkeypatch.setattr("stokesweep._export.write_grid", lambda *own: written.append(own) or own[0])
    assert main(["export", str(run)]) == 0
    bodies = [own[-1] for own in written if own[0].parent.name == "bodies"]
    for name in ("force", "torque"):
        saved = xr.open_zarr(run / "trajectory.zarr")[name]
        np.testing.assert_array_equal([own[name] for own in bodies], saved)


def test_a_later_format_is_refused(run):
    path = run / "fields.zarr/.zmetadata"
    content = json.loads(path.read_text())
    content["metadata"][".zattrs"]["format"] = 99
    path.write_text(json.dumps(content))
    with pytest.raises(stokesweep.InvalidInput, match="format 99 needs a newer"):
        stokesweep.open_run(run)


def test_reading_needs_no_solver():
    code = (
        "import sys, stokesgmls._store.integrity, stokesgmls._store.reader;"
        "print(*{'numba', 'mpi4py', 'petsc4py'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
