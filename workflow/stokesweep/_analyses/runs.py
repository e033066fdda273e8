"""Figures of single runs. What they show is kept in data/, to be redrawn without the stores."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from stokesgmls._face import InvalidInput
from stokesweep._analyses.result import NothingToShow, Options, Result
from stokesweep._analyses.series import matching_rows
from stokesweep._files import digest, write_bytes
from stokesweep._pictures import draw_picture, picture_data
from stokesweep._pictures.choice import WHOLE, Choice, checked_slice, remark_on_time
from stokesweep._tables.tables import Tables

Arrays = dict[str, np.ndarray]

_MOST_RUNS = 24


def pictures(tables: Tables, options: Options) -> Result:
    plane = checked_slice(options["slice"]) if "slice" in options else None
    result, choice = Result(), Choice(options.get("window"), options.get("time"), plane)
    # Published data of flat pictures keep their names.
    tag = "" if choice == WHOLE else f"-{digest(choice if plane else choice[:2])[:8]}"
    for run, suffix in chosen_runs(tables, options, result):
        for kind in options["show"]:
            try:
                extract = partial(picture_data, kind=kind, choice=choice)
                data = kept_data(tables, run, kind + tag, extract, result)
            except InvalidInput as error:
                result.notes.append(tables.without_folder(str(error)))
                continue
            if remark := remark_on_time(data, choice):
                result.notes.append(f"{run}: {remark}.")
            named = f"_{kind}" * (len(options["show"]) > 1)
            result.figures[named + suffix] = draw_picture(kind, data)
    return result


def chosen_runs(tables: Tables, options: Options, result: Result) -> Iterator[tuple[str, str]]:
    """The folder of each point's first repeat, and the end of its figures' names."""
    rows = matching_rows(tables, options)
    # A run in time that ended early is still worth seeing.
    rows = rows[(rows["status"] == "done") | (rows["end_time"] > 0)]
    if rows.empty:
        raise NothingToShow("no such run has finished")
    for _, row in rows[rows["status"] != "done"].iterrows():
        result.notes.append(f"{row['run']} is shown as it ended, early: {row['cause']}")
    if "repeat" not in options.get("where", {}):
        rows = rows[rows["repeat"] == rows["repeat"].min()]
    runs = list(dict.fromkeys(rows["run"]))
    if len(runs) > _MOST_RUNS:
        result.notes.append(f"These are the first {_MOST_RUNS} runs; choose others with 'where'.")
    readable = [run.rpartition("-")[0] for run in runs]
    for run, name in zip(runs[:_MOST_RUNS], readable, strict=False):
        yield run, "" if len(runs) == 1 else f"_{name if readable.count(name) == 1 else run}"


def kept_data(
    tables: Tables, run: str, kind: str, extract: Callable[[Path], Arrays], result: Result
) -> Arrays:
    folder, path = tables.folder / "runs" / run, tables.folder / "data" / f"{run}.{kind}.npz"
    if folder.exists():
        content = io.BytesIO()
        np.savez_compressed(content, allow_pickle=False, **extract(folder))
        write_bytes(path, content.getvalue())
        result.data.append(path)
    elif not path.exists():
        raise InvalidInput(f"runs/{run}: gave no data for '{kind}'")
    with np.load(path) as kept:
        return dict(kept)
