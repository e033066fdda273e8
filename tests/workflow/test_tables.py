"""The tables of campaigns whose runs are copies of one real run."""

import json
import math
import os
import shutil
import sys
import textwrap

import pytest
from distributed import Scheduler

import stokesweep
from solving import SHEARED_BOX, command, execute
from stokesweep._campaign.record import Stamp, read_record
from stokesweep._campaign.stores import changed_runs
from stokesweep._files import write_json
from stokesweep._tables.build import make_tables
from stokesweep._tables.tables import Tables

IN_PROCESS = {"mpi": False, "is_chosen": False, "workers": 1, "memory_mb": 1000, "interface": None}
TWO_WORKERS = IN_PROCESS | {"workers": 2}
MEASURES = """
    import os
    import sys
    import time

    from neighbour import Refusal, squared

    def energy(fields):
        return 0.5 * ((fields.velocity**2).sum("axis") * fields.area).sum()

    def eager(fields):
        return fields.area.values.sum()

    def in_many_chunks(fields):
        return fields.pressure.chunk(node=3).data.map_blocks(squared).map_blocks(_same).max()

    def _same(block):
        return block

    def node_count(summary):
        return summary["levels"][-1]["nodes"]

    def process(fields):
        return os.getpid()

    def _slow_process(block):
        time.sleep(0.005)
        return 0 * block + os.getpid()

    def processes(fields):
        ids = fields.area.chunk(node=2).data.map_blocks(_slow_process)
        return ids.max() != ids.min()

    def faulty(fields, row):
        if row["k"] == 0:
            raise Refusal("not this one")
        if row["k"] == 1:
            sys.exit("nor this")
        return fields.area.values if row["k"] == 2 else 7

    def _die(block):
        os._exit(1)

    def fatal(fields, row):
        if row["k"] == 1:
            os._exit(1)
        area = fields.area.chunk(node=2).data
        return area.map_blocks(_die, meta=area._meta).sum() if row["k"] == 3 else 7
"""
NEIGHBOUR = """
    class Refusal(Exception):
        pass

    def squared(block):
        return block**2
"""
ON_RANKS = """
import json, pathlib, sys
from stokesweep._tables.build import make_tables
folder = pathlib.Path(sys.argv[1])
record = json.loads((folder / "campaign.json").read_text())
make_tables(folder, record, "key", json.loads(sys.argv[2]))
"""


@pytest.fixture(scope="module")
def real_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("real") / "run"
    discretization = {"order": 2, "spacing": 0.125}
    case = {"domain": SHEARED_BOX, "discretization": discretization, "refinement": {"steps": 0}}
    execute(command(case, folder))
    return folder


@pytest.fixture
def campaign(real_run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "code").mkdir()
    for name, text in {"mine": MEASURES, "neighbour": NEIGHBOUR}.items():
        (tmp_path / f"code/{name}.py").write_text(textwrap.dedent(text))

    for name in ("mine", "neighbour"):
        sys.modules.pop(name, None)

    def make(runs, *measures, file="code/mine.py", key="k"):
        folder = tmp_path / "campaign"
        point = {"repeat": 0, "ranks": 1, "oversubscribed": False, "skipped": None}
        record = dict.fromkeys(("name", "scale", "description", "solver"), "") | {
            "format": 1,
            "timed": False,
            "axes": {key: [key]},
            "columns": [],
            "measures": {name: {"file": file, "function": name} for name in measures},
            "points": [point | {"labels": {key: k}, "run": f"r{k}"} for k in range(runs)],
        }
        write_json(folder / "campaign.json", record)
        for k in range(runs):
            shutil.copytree(real_run, folder / f"runs/r{k}")
        return folder

    return make


def tabulate(folder, options=IN_PROCESS):
    make_tables(folder, read_record(folder), "key", options)
    return Tables(folder)["runs"], Stamp(folder, "tables").problems


def on_three_ranks(folder):
    options = json.dumps(IN_PROCESS | {"mpi": True})
    return ["mpiexec", "-n", "3", sys.executable, "-c", ON_RANKS, str(folder), options]


def test_all_stores_are_one_submission_and_the_client_opens_none(campaign, monkeypatch):
    folder = campaign(12, "energy", "eager", "process")
    submissions, update_graph = [], Scheduler.update_graph

    async def counted(self, *arguments, **options):
        submissions.append(options["keys"])
        await update_graph(self, *arguments, **options)

    monkeypatch.setattr(Scheduler, "update_graph", counted)
    monkeypatch.delattr("stokesgmls._store.store.Store.__init__")
    runs, problems = tabulate(folder, TWO_WORKERS)
    assert not problems and list(map(len, submissions)) == [12]
    assert os.getpid() not in set(runs["process"])
    # The flow is u = y, in a box of side 2.
    assert list(runs["eager"]) == list(runs["fluid_area"]) == pytest.approx([4] * 12)
    assert list(runs["energy"]) == pytest.approx([2 / 3] * 12, rel=0.02)
    assert list(runs["rms_speed"]) == pytest.approx([math.sqrt(1 / 3)] * 12, rel=0.02)


def test_a_store_of_many_chunks_is_shared_among_the_workers(campaign):
    # No worker can import a file of this name.
    file = shutil.copy("code/mine.py", "code/random.py")
    runs, problems = tabulate(campaign(1, "processes", file=file), TWO_WORKERS)
    assert not problems and list(runs["processes"]) == [1]


def test_faults_cost_their_own_cells_and_every_cluster_gives_the_same_tables(campaign):
    folder = campaign(5, "faulty", "energy", "in_many_chunks", "node_count")
    (folder / "runs/r3/fields.zarr/velocity/0.0").unlink()
    runs, problems = tabulate(folder)
    causes = [
        "measure faulty: Refusal: not this one",
        "measure faulty: SystemExit: nor this",
        "measure faulty: ValueError: it must give one number, but gives an array",
        "runs/r3/fields.zarr: is damaged: velocity/0.0 is missing",
    ]
    for cause, cell, problem in zip(causes, runs["cause"][:4], problems, strict=True):
        assert cell.startswith(cause) and cause in problem
    assert list(runs["faulty"].fillna(0)) == [0, 0, 0, 0, 7]
    for column in ("max_speed", "energy", "in_many_chunks"):
        assert list(runs[column].isna()) == [False, False, False, True, False]
    assert runs["node_count"].equals(runs["nodes"].astype(float))

    table = folder / "runs.csv"
    in_process = table.read_bytes()
    assert tabulate(folder, TWO_WORKERS)[1] == problems and table.read_bytes() == in_process
    table.unlink()
    execute(on_three_ranks(folder))
    assert table.read_bytes() == in_process


def test_a_measure_that_kills_its_worker_costs_only_its_own_cells(campaign):
    folder = campaign(6, "fatal", "energy")
    runs, problems = tabulate(folder, TWO_WORKERS)
    assert list(runs["fatal"].fillna(0)) == [7, 0, 7, 0, 7, 7]
    assert runs[["max_speed", "energy"]].notna().all(axis=None)
    assert problems == [f"r{k}: {runs['cause'][k]}" for k in (1, 3)]
    assert runs["cause"][1].startswith("measure fatal: KilledWorker")
    assert not changed_runs(folder)


def test_dask_mpi_ends_when_the_client_raises(campaign):
    folder = campaign(1)
    write_json(folder / "runs/r0/summary.json", {"status": "done", "levels": [{}]})
    assert "KeyError" in execute(on_three_ranks(folder), status=1)


def test_a_file_that_cannot_be_loaded_is_reported_once(campaign, tmp_path):
    (tmp_path / "broken.py").write_text("import nowhere")
    runs, problems = tabulate(campaign(2, "a", "b", file=str(tmp_path / "broken.py")))
    cause = "ModuleNotFoundError: No module named 'nowhere'"
    assert problems == [f"the measures cannot be loaded: {cause}"]
    assert runs["max_speed"].notna().all() and runs[["a", "b"]].isna().all(axis=None)


@pytest.mark.parametrize(("key", "column"), [("k", "solver"), ("solver", "run_solver")])
def test_the_table_names_each_runs_solvers_as_text(campaign, key, column):
    folder = campaign(2, key=key)
    fingerprints = ["12e4000000000000", "0012345678901234"]
    for k, fingerprint in enumerate(fingerprints):
        write_json(folder / f"runs/r{k}/request.json", {"solver": fingerprint})
    runs, _ = tabulate(folder)
    assert list(runs[column]) == fingerprints and list(runs[key]) == [0, 1]
    assert list(stokesweep.open_campaign(folder)[column].values) == fingerprints

    attempts = [{}, {"solver": fingerprints[0]}, {"solver": "b"}, {"solver": "b"}, {"solver": "a"}]
    write_json(folder / "runs/r0/attempts.json", {"attempts": attempts})
    (folder / "runs/r1/request.json").unlink()
    runs, _ = tabulate(folder)
    assert list(runs[column].fillna("")) == [f"{fingerprints[0]}+b+a", ""]

    runs.drop(columns=column).to_csv(folder / "runs.csv", index=False)
    older = stokesweep.open_campaign(folder)
    assert column not in older and list(older[key].values) == [0, 1]
