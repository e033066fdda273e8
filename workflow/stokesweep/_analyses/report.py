"""Runs a campaign's analyses: fits.json, figures/, their tables, and report.html."""

import importlib
import traceback
from pathlib import Path
from typing import Any

from stokesgmls._face import InvalidInput
from stokesweep._analyses.catalogue import KINDS, columns_named
from stokesweep._analyses.defaults import default_analyses
from stokesweep._analyses.disturbance import notes_on_times
from stokesweep._analyses.page import Chapter, write_page
from stokesweep._analyses.result import NothingToShow, Options, Result
from stokesweep._analyses.series import matching_rows
from stokesweep._campaign.record import GALLERY, Stamp
from stokesweep._files import FORMAT, write_bytes, write_json
from stokesweep._style import journal, save
from stokesweep._tables.columns import SEEK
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
    for options in default_analyses(tables) if requests is None else requests:
        name, drawn, notes = options["name"], [], []
        try:
            options = _on_its_table(tables, options)
            notes = _notes(tables, options)
            with journal():
                result = _analyse(tables, options)
                for suffix, figure in result.figures.items():
                    drawn += save(figure, figures / f"{name}{suffix}")
        except NothingToShow as cause:
            result = Result(notes=[f"There is nothing to show: {cause}."])
        except InvalidInput as error:
            result = Result(notes=[f"It failed: {error}"], problems=[str(error)])
        except Exception as error:
            traceback.print_exc()
            problems.append(f"analysis {name}: {type(error).__name__}: {error}")
            result = Result(notes=[f"It failed: {error}"])
        result.notes += notes
        problems += [f"analysis {name}: {problem}" for problem in result.problems]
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


def _on_its_table(tables: Tables, options: Options) -> Options:
    """Only now is it known whether a function gave numbers or arrays, and with which columns."""
    wanted = {name for _, name in columns_named(options)}
    ours = [options["table"], *tables.arrays] if "table" in KINDS[options["kind"]].options else []
    for table in (*ours, "runs"):
        if table in tables and wanted <= set(tables[table]):
            return options | {"table": table}
    if options["table"] not in tables:
        raise InvalidInput(f"there is no {options['table']}.csv, for the measure gave no array")
    missing = sorted(wanted - set(tables[options["table"]]))
    raise InvalidInput(f"{options['table']}.csv has no column '{missing[0]}'")


def _notes(tables: Tables, options: Options) -> list[str]:
    references = options.get("reference", {}).values()
    notes = [note for own in references if isinstance(own, dict) for note in own.get("remarks", ())]
    if options["table"] == SEEK:
        rows = matching_rows(tables, options)
        if missed := int((rows["status"] != "found").sum()):
            notes.append(f"{missed} of {len(rows)} searches found no value; seek.csv says why.")
    return notes + notes_on_times(tables, options)
