"""What a campaign's folder says of itself: its plan, and what its tables and report came from."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stokesgmls import __version__
from stokesgmls._face import InvalidInput, solver_fingerprint
from stokesweep._campaign.values import label
from stokesweep._files import FORMAT, digest, digest_of_files, read_json, write_json
from stokesweep._tables.columns import late_columns

if TYPE_CHECKING:
    from stokesweep._campaign.plan import Plan, Run

RECORD = "campaign.json"
GALLERY = ".gallery"  # a copy of each figure, for Snakemake's --report


def point_record(run: "Run", extras: list[str]) -> dict[str, Any]:
    return {
        "labels": run.point.labels | {key: label(run.point.values.get(key)) for key in extras},
        "repeat": run.point.repeat,
        "ranks": run.ranks or None,
        "oversubscribed": run.oversubscribed,
        "run": run.name or None,
        "skipped": run.state.cause if run.state.status == "skipped" else None,
        "invalid": None if run.name else run.state.cause,
    }


def readings_key(outputs: dict[str, Any]) -> list[Any]:
    """All that the readings of a search's runs depend on, but for the runs."""
    seek = outputs["seek"]
    measures = [own | {"file": None} for own in outputs["measures"].values()]
    formulas = [(own["name"], own["formula"]) for own in outputs["columns"]]
    code = digest_of_files(Path(__file__).parents[1].glob("_measures/*.py"))
    return [seek["column"], seek["where"], list(outputs["measures"]), measures, formulas, code]


def record_of(plan: "Plan") -> dict[str, Any]:
    return {
        "format": FORMAT,
        "name": plan.name,
        "scale": plan.definition.scale,
        "source": _source_of(plan),
        "version": __version__,
        "solver": solver_fingerprint(),
        "keep_old_runs": plan.keeps_old_runs,
        "timed": plan.is_timed,
        "machine": asdict(plan.machine),
        **plan.outputs,
        **({"searches": plan.seeking.rows()} if plan.seeking else {}),
        "points": [point_record(run, plan.outputs["extras"]) for run in plan.runs],
    }


def _source_of(plan: "Plan") -> str:
    """Relative to the campaign's folder if the study holds both, so that a copy finds its own."""
    paths = plan.definition.path.resolve(), plan.folder.resolve()
    is_movable = all(path.is_relative_to(Path.cwd()) for path in paths)
    return os.path.relpath(*paths) if is_movable else str(paths[0])


def read_record(folder: Path) -> dict[str, Any]:
    record = read_json(folder / RECORD)
    if not isinstance(record, dict):
        raise InvalidInput(f"{folder}: is not a campaign's folder, for it has no {RECORD}")
    if record["format"] > FORMAT:
        raise InvalidInput(f"{folder}: has format {record['format']}; it needs a newer Stokesweep")
    return record


def late_columns_of(record: dict[str, Any]) -> tuple[str, str]:
    formulas = (column["name"] for column in record["columns"])
    return late_columns({*record["points"][0]["labels"], *record["measures"], *formulas})


class Stamp:
    """What a step leaves beside its outputs: all the files that it wrote, and what went wrong."""

    def __init__(self, folder: Path, step: str) -> None:
        self.folder, self.path = folder, folder / f".{step}.json"
        last = read_json(self.path) or {}
        self.key: str | None = last.get("key")
        self.files: list[str] = last.get("files", [])
        self.problems: list[str] = last.get("problems", [])

    def revision(self, is_outdated: bool = False) -> str:
        """The key for the step's next run. As a rule's parameter, it has a flawed result remade."""
        is_whole = all((self.folder / name).exists() for name in self.files)
        if self.key and (is_outdated or self.problems or not is_whole):
            return digest(self.key)
        return self.key or "first"

    def expire(self) -> None:
        write_json(self.path, {"files": self.files})

    def renew(self, key: str, files: list[Path], problems: list[str]) -> None:
        """Removes what the step wrote last time and no longer does, lest it pass for new."""
        names = [str(path.relative_to(self.folder)) for path in files]
        for name in set(self.files) - set(names):
            if (self.folder / name).resolve().is_relative_to(self.folder.resolve()):
                (self.folder / name).unlink(missing_ok=True)
        write_json(self.path, {"key": key, "files": names, "problems": problems})


def problems_of(folder: Path) -> list[str]:
    return [text for step in ("tables", "report") for text in Stamp(folder, step).problems]
