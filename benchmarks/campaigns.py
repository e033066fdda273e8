"""What the campaign engine costs, as ratios: python benchmarks/campaigns.py [NAME...]

planning  10,000 runs against 1,000: at most 12 times as long
overhead  a sweep of 200 tiny runs against the same solves from a shell loop: at most 1.5 times
memory    stores ten times the size of the Dask workers' memory limit are analysed
workers   the tables of 400 stores on a worker a core, against one worker: at least 85% of the
          speed-up of independent processes, with at most 15% of the CPU time in the client
"""

import argparse
import csv
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import psutil
import zarr

ROOT = Path(__file__).parents[1]
CORES = len(os.sched_getaffinity(0))
CASE = """
domain: {shape: rectangle, size: [2, 2], velocity: [y, 0]}
discretization: {order: 2, spacing: 0.125}
refinement: {steps: 0}
"""
MEASURE = """
def energy(fields):
    return 0.5 * ((fields.velocity**2).sum("axis") * fields.area).sum()
"""
# Prints the CPU time of its imports, of the client and scheduler in all, and of the workers.
MAKE_TABLES = """
import os, pathlib, sys, time
from stokesweep._campaign.record import read_record
from stokesweep._tables.build import make_tables

imports = time.process_time()
options = {"mpi": False, "is_chosen": True, "workers": int(sys.argv[2]), "memory_mb": 1000}
folder = pathlib.Path(sys.argv[1])
make_tables(folder, read_record(folder), "key", options)
print(imports, time.process_time(), os.times().children_user + os.times().children_system)
"""


def write_campaign(folder: Path, runs: int) -> None:
    (folder / "case.yaml").write_text(CASE)
    sweep = f"sweep: {{fluid.viscosity: {{from: 1, to: {runs}, step: 1}}}}"
    (folder / "config/campaigns").mkdir(parents=True, exist_ok=True)
    (folder / "config/campaigns/sweep.yaml").write_text(f"case: ../../case.yaml\n{sweep}\n")


def snakemake(*arguments: str) -> list[str]:
    return ["snakemake", "-s", str(ROOT / "Snakefile"), "--cores", str(CORES), "sweep", *arguments]


def seconds(command: list[str], folder: Path) -> float:
    start = time.perf_counter()
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if ended.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{ended.stderr[-3000:]}")
    return time.perf_counter() - start


def planning(folder: Path, _: argparse.Namespace) -> bool:
    ratios = []
    for name, command in (
        ("stokesweep plan", ["stokesweep", "plan", "sweep"]),
        ("snakemake --dry-run", snakemake("--dry-run", "--quiet")),
    ):
        times = []
        for runs in (1_000, 10_000):
            write_campaign(folder, runs)
            times.append(min(seconds(command, folder) for _ in range(2)))
        ratios.append(times[1] / times[0])
        print(f"{name}: 1,000 runs {times[0]:.2f} s, 10,000 {times[1]:.2f} s: × {ratios[-1]:.1f}")
    return max(ratios) <= 12


def overhead(folder: Path, options: argparse.Namespace) -> bool:
    write_campaign(folder, options.runs)
    seconds(["stokesweep", "solve", "case.yaml", "-o", "first"], folder)  # compiles the kernels
    solve = "stokesweep solve case.yaml -o loop/{} --set fluid.viscosity={}"
    loop = seconds(["sh", "-c", f"seq {options.runs} | xargs -P {CORES} -I {{}} {solve}"], folder)
    sweep = seconds(snakemake(), folder)
    print(
        f"{options.runs} runs on {CORES} cores: shell loop {loop:.1f} s, campaign with its tables"
        f" and figures {sweep:.1f} s: × {sweep / loop:.2f}"
    )
    return sweep <= 1.5 * loop


def memory(folder: Path, options: argparse.Namespace) -> bool:
    """A real run's store is tiled until it is large, which leaves its RMS speed as it was."""
    write_campaign(folder, 1)
    seconds(snakemake(), folder)
    table = folder / "results/desktop/sweep/runs.csv"
    [small] = csv.DictReader(table.read_text().splitlines())
    store = table.parent / "runs" / small["run"] / "fields.zarr"
    size_mb, copies = _tile(store, 10 * options.worker_mb)
    table.unlink()

    command = snakemake("--config", "workers=1", f"worker_memory_mb={options.worker_mb}")
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            peak = max([peak, *(own.memory_info().rss for own in process.children(recursive=True))])
        except psutil.Error:
            continue
        time.sleep(0.1)
    [large] = csv.DictReader(table.read_text().splitlines())
    print(
        f"a store of {size_mb:,.0f} MB, one worker limited to {options.worker_mb} MB:"
        f" {time.perf_counter() - start:.0f} s, and at most {peak / 2**20:.0f} MB in any process"
    )
    expected = {"rms_speed": float(small["rms_speed"]), "fluid_area": 4.0 * copies}
    return all(math.isclose(float(large[name] or "nan"), own) for name, own in expected.items())


def _tile(store: Path, least_mb: float) -> tuple[float, int]:
    """Only the arrays that the analysis reads count towards the size."""
    group = zarr.open_group(store, mode="r+", use_consolidated=False)
    arrays = {name: (np.asarray(array[:]), dict(array.attrs)) for name, array in group.arrays()}
    read = ("velocity", "pressure", "area")
    copy_mb = sum(arrays[name][0].nbytes for name in read) / 2**20
    in_a_chunk = 2**17 // len(arrays["area"][0])  # the solver's largest chunk
    chunks = math.ceil(least_mb / copy_mb / in_a_chunk)
    for name, (values, attributes) in arrays.items():
        chunk = np.concatenate([values] * in_a_chunk)
        shape = (chunks * len(chunk), *chunk.shape[1:])
        array = group.create_array(
            name,
            shape=shape,
            chunks=chunk.shape,
            dtype=chunk.dtype,
            fill_value=None,
            attributes=attributes,
            overwrite=True,
        )
        array = array.with_config({"write_empty_chunks": True})
        for index in range(chunks):
            array[index * len(chunk) : (index + 1) * len(chunk)] = chunk
    del group.attrs["checksums"]
    zarr.consolidate_metadata(store)
    return chunks * in_a_chunk * copy_mb, chunks * in_a_chunk


def workers(folder: Path, options: argparse.Namespace) -> bool:
    """Independent processes, each with its share of the stores, show what the machine allows."""
    write_campaign(folder, 1)
    (folder / "case.yaml").write_text(CASE.replace("0.125", "0.01"))
    (folder / "mine.py").write_text(MEASURE)
    with (folder / "config/campaigns/sweep.yaml").open("a") as file:
        file.write("measures: {energy: '../../mine.py:energy'}\nanalyses: []\n")
    seconds(snakemake(), folder)
    real, share = folder / "results/desktop/sweep", math.ceil(options.stores / CORES)
    whole = _copied(real, folder / "whole", share * CORES)
    parts = [_copied(real, folder / f"part{core}", share) for core in range(CORES)]

    one, _ = _time_tables([whole], 1)
    table = (whole / "runs.csv").read_text()
    many, (imports, client, on_workers) = _time_tables([whole], CORES)
    apart, _ = _time_tables(parts, 1)
    rows = list(csv.DictReader(table.splitlines()))
    serial = client / (client + on_workers)
    print(
        f"{len(rows)} stores of {int(rows[0]['nodes']):,} nodes: one worker {one:.1f} s,"
        f" {CORES} workers {many:.1f} s: × {one / many:.2f};"
        f" {CORES} independent processes {apart:.1f} s: × {one / apart:.2f}\n"
        f"CPU time: workers {on_workers:.1f} s, client and scheduler {client:.1f} s"
        f" ({serial:.1%}), of which {imports:.1f} s are imports"
    )
    is_right = table == (whole / "runs.csv").read_text() and all(row["energy"] for row in rows)
    return is_right and apart / many >= 0.85 and serial <= 0.15


def _copied(campaign: Path, copy: Path, runs: int) -> Path:
    """A campaign of one run, as one of many."""
    record = json.loads((campaign / "campaign.json").read_text())
    [point] = record["points"]
    record["points"] = [point | {"repeat": number, "run": f"r{number}"} for number in range(runs)]
    for own in record["points"]:
        run = campaign / "runs" / point["run"]
        shutil.copytree(run, copy / "runs" / own["run"], copy_function=os.link)
    (copy / "campaign.json").write_text(json.dumps(record))
    return copy


def _time_tables(campaigns: list[Path], count: int) -> tuple[float, list[float]]:
    """Of all campaigns at once, with `count` workers each; and the first one's CPU times."""
    start = time.perf_counter()
    commands = [[sys.executable, "-c", MAKE_TABLES, str(own), str(count)] for own in campaigns]
    started = [
        subprocess.Popen(command, cwd=campaigns[0].parent, stdout=subprocess.PIPE)
        for command in commands
    ]
    outputs = [process.communicate()[0] for process in started]
    if any(process.returncode for process in started):
        sys.exit("the tables could not be made")
    return time.perf_counter() - start, list(map(float, outputs[0].split()))


BENCHMARKS: dict[str, Callable[[Path, argparse.Namespace], bool]] = {
    function.__name__: function for function in (planning, overhead, memory, workers)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: all")
    parser.add_argument("--runs", type=int, default=200, help="of the overhead's sweep")
    parser.add_argument("--worker-mb", type=int, default=400, help="the worker's memory limit")
    parser.add_argument("--stores", type=int, default=400, help="that the workers share")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - BENCHMARKS.keys():
        parser.error(f"there is no benchmark {unknown.pop()}")
    met = {}
    for name in arguments.names or BENCHMARKS:
        with tempfile.TemporaryDirectory() as scratch:
            met[name] = BENCHMARKS[name](Path(scratch), arguments)
    print("bounds met:", json.dumps(met))
    sys.exit(not all(met.values()))
