"""The program of the workflow's jobs: a step's name, and then that step's arguments.

A job's spec is JSON that says how ranks are started. Given one, the steps for the kernels and the
tables start themselves again under its launcher and modules.
"""

import csv
import json
import os
import sys
from pathlib import Path

from stokesgmls._face import InvalidInput, NotConverged, StokesError
from stokesweep._campaign.record import problems_of, read_record
from stokesweep._campaign.state import state_of
from stokesweep._files import FORMAT, read_json, write_json
from stokesweep._jobs import solve as solving
from stokesweep._jobs.launch import ONE_THREAD, launch
from stokesweep._jobs.requests import read_request


def kernels(spec: str, basis: str) -> int:
    from stokesgmls._face.machine import compiled_mark

    return 0 if compiled_mark(basis).exists() else _launched(spec, "compile", basis)


def _compile(basis: str) -> None:
    from stokesgmls._face.solving import warm_up

    warm_up(basis=basis)


def solve(spec: str, requests: str, outcome: str) -> int:
    folder = Path(outcome).parent
    job = json.loads(spec) | read_request(Path(requests), folder.name)
    if status := solving.solve(job, job["attempt"]):
        return status
    state = state_of(folder)
    write_json(Path(outcome), {"format": FORMAT, "status": state.status, "cause": state.cause})
    return 0


def tables(spec: str, requests: str, revision: str) -> int:
    options = json.dumps(json.loads(spec)["dask"])
    return _launched(spec, "reduce", options, os.path.abspath(requests), revision)


def _reduce(dask_options: str, requests: str, revision: str) -> None:
    from stokesweep._tables.build import make_tables

    record = read_request(Path(requests), "tables")
    make_tables(Path(requests).parent, record, revision, json.loads(dask_options))


def readings(spec: str, requests: str, file: str) -> int:
    options = json.dumps(json.loads(spec)["dask"])
    return _launched(spec, "read", options, os.path.abspath(requests), os.path.abspath(file))


def _read(dask_options: str, requests: str, file: str) -> None:
    from stokesweep._tables.readings import take_readings

    take_readings(Path(file), read_request(Path(requests), "round"), json.loads(dask_options))


def _launched(spec: str, *arguments: str) -> int:
    return launch(json.loads(spec), ["stokesweep._jobs.step", *arguments]).wait()


def report(record: str, fits: str, revision: str) -> None:
    from stokesweep._analyses.report import make_report

    make_report(Path(record).parent.absolute(), Path(fits).parent.absolute(), revision)


def summary(claims: str, *records_then_fits: str) -> None:
    from stokesweep._paper.summary import make_summary

    folders = [str(Path(file).parent) for file in records_then_fits]
    count = len(folders) // 2
    make_summary(dict(zip(folders[:count], folders[count:], strict=True)), Path(claims).parent, "")


def find(fits: str, file: str) -> None:
    if not Path(file).exists():
        analyses = read_json(Path(fits))["analyses"].values()
        made = [name for own in analyses for name in (*own["figures"], *own["tables"])]
        raise InvalidInput(f"{file}: no analysis makes this; they make {', '.join(made) or 'none'}")


def check(runs: str) -> None:
    with open(runs, encoding="utf-8", newline="") as table:
        failed = sum(row["status"] != "done" for row in csv.DictReader(table))
    if failed or problems_of(Path(runs).parent):
        what = f"{failed:,} of its runs" if failed else "a store, a measure or an analysis"
        raise NotConverged(f"{Path(runs).parent}: {what} failed; 'stokesweep status' says why")
    searches = read_record(Path(runs).parent).get("searches", [])
    if missed := sum(search["status"] != "found" for search in searches):
        raise NotConverged(f"{Path(runs).parent}: {missed:,} of its searches found no value")


_STEPS = (kernels, _compile, solve, readings, _read, tables, _reduce, report, summary, find, check)

if __name__ == "__main__":
    os.environ |= ONE_THREAD
    step = {step.__name__.lstrip("_"): step for step in _STEPS}[sys.argv[1]]
    try:
        sys.exit(step(*sys.argv[2:]))  # type: ignore[operator]
    except StokesError as error:
        print(f"stokesweep: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
