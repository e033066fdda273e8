"""Runs a campaign's analyses: fits.json, figures/, their tables, and report.html."""

import importlib
import traceback
from pathlib import Path
from typing import Any

import pandas as pd

from stokesweep._analyses.catalogue import KINDS
from stokesweep._analyses.disturbance import notes_on_times
from stokesweep._analyses.page import Chapter, write_page
from stokesweep._analyses.result import NothingToShow, Options, Result
from stokesweep._campaign.record import GALLERY, Stamp
from stokesweep._files import FORMAT, write_bytes, write_json
from stokesweep._style import journal, save
from stokesweep._tables.csv_files import write_csv
from stokesweep._tables.tables import Tables


def make_report(folder: Path, output: Path, key: str) -> None:
    """An analysis that fails is reported, and the others are still made."""
    tables = Tables(folder)
    is_redrawn = output != folder
    figures = output if is_redrawn else output / "figures"
    requests = tables.record["analyses"]
    (output / GALLERY).mkdir(parents=True, exist_ok=True)
    files: list[Path] = []
    chapters, problems = [], []
    fits: dict[str, Any] = {}
    for options in _default_analyses(tables) if requests is None else requests:
        name, drawn = options["name"], []
        try:
            with journal():
                result = _analyse(tables, options)
                for suffix, figure in result.figures.items():
                    drawn += save(figure, figures / f"{name}{suffix}")
        except NothingToShow as cause:
            result = Result(notes=[f"There is nothing to show: {cause}."])
        except Exception as error:
            traceback.print_exc()
            problems.append(f"analysis {name}: {type(error).__name__}: {error}")
            result = Result(notes=[f"It failed: {error}"])
        result.notes += notes_on_times(tables, options)
        tabled = {f"tables/{name}{suffix}.csv": table for suffix, table in result.tables.items()}
        for file, table in tabled.items():
            files.append(write_csv(output / file, list(table), table.to_dict("records")))
        files += drawn + ([] if is_redrawn else result.data)
        caption = options.get("caption", KINDS[options["kind"]].purpose)
        images = [path for path in drawn if path.suffix == ".png"]
        chapters.append(Chapter(name, caption, result, images))
        fits[name] = {
            "analysis": options["kind"],
            "caption": caption,
            "figures": [str(path.relative_to(output)) for path in images],
            "tables": list(tabled),
            "fits": result.fits,
            "notes": result.notes,
        }
        for image in images:
            write_bytes(output / GALLERY / image.name, image.read_bytes())
    write_json(output / "fits.json", {"format": FORMAT, "analyses": fits})
    files += [output / "fits.json", write_page(output / "report.html", tables, chapters)]
    Stamp(output, "report").renew(key, files, problems)


def _analyse(tables: Tables, options: Options) -> Result:
    module, function = KINDS[options["kind"]].function.split(".")
    return getattr(importlib.import_module(f"{__package__}.{module}"), function)(tables, options)


def _default_analyses(tables: Tables) -> list[Options]:
    """For a campaign that names none: what its tables have the data for."""
    runs, bodies = tables["runs"], tables["bodies"]
    chosen: list[Options] = [{"kind": "iterations", "name": "iterations", "table": "levels"}]
    if runs["nodes"].nunique() > 1 or runs["levels"].max() > 1:
        table = "levels" if runs["levels"].max() > 1 else "runs"
        chosen.append({"kind": "convergence", "name": "convergence", "table": table})
    keys = [key for own in tables.axes.values() for key in own if runs[key].nunique() > 1]
    if keys:
        x = max(keys, key=lambda k: (pd.api.types.is_numeric_dtype(runs[k]), runs[k].nunique()))
        along = {"kind": "plot", "x": x, "lines": "sample" not in tables.axes}
        chosen.append(along | {"name": "seconds", "table": "runs", "y": ["seconds"]})
        if not bodies.empty and bodies["body"].max() < 4:
            for name in ("velocity", "force"):
                y = [f"{name}_x", f"{name}_y"]
                chosen.append(along | {"name": name, "table": "bodies", "y": y, "y_label": name})
    return [KINDS[options["kind"]].defaults | options for options in chosen]
