"""What `snakemake --config` sets: the scale, the folders, and how the analysis runs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stokesgmls._case.values import Choice, FileName, Flag, Number, Place, Section
from stokesgmls._errors import InvalidInput
from stokesgmls._input.document import Document
from stokesgmls._input.text import suggestion
from stokesweep._bundle import CHECKOUT
from stokesweep._campaign.keys import SCALES

PAPER_CAMPAIGNS = (
    "convergence",
    "weak_scaling",
    "vascular",
    "strong_scaling",
    "obstacles",
    "cells",
    "suspension_circles",
    "suspension_mixed",
)


class _FlagOrCount(Flag):
    def read(self, value: Any, place: Place) -> Any:
        return int(value) if str(value).isdecimal() else super().read(value, place)


_KEYS = Section(
    {
        "scale": (Choice(SCALES), "The problem sizes."),
        "results": (FileName(), "Where output goes."),
        "campaigns": (FileName(), "Where campaign files are."),
        "site": (FileName(), "The file of site settings."),
        "oversubscribe": (_FlagOrCount(), "Run more ranks than cores, or up to this many."),
        "keep_old_runs": (Flag(), "Keep and continue the runs of an earlier solver."),
        "analysis": (Choice(("local", "mpi")), "A local Dask cluster, or dask-mpi."),
        "workers": (Number(1, 100_000, whole=True), "The number of Dask workers."),
        "worker_memory_mb": (Number(100, 1e8), "The memory limit of each Dask worker."),
    }
)


@dataclass(frozen=True)
class Settings:
    scale: str
    results: Path
    campaigns: Path
    site: Path | None
    oversubscribe: bool | int
    keep_old_runs: bool
    analysis: str | None
    workers: int | None
    worker_memory_mb: float | None

    def campaign_files(self) -> dict[str, Path]:
        files: dict[str, Path] = {}
        for path in sorted(self.campaigns.glob("[!.]*")):
            if path.suffix.lower() in (".yaml", ".yml"):
                if path.stem in files:
                    raise InvalidInput(f"{path}: has the same name as {files[path.stem]}")
                files[path.stem] = path
        return files

    def campaign_file(self, name_or_path: str) -> Path:
        files = self.campaign_files()
        if name_or_path in files:
            return files[name_or_path]
        if Path(name_or_path).is_file():
            return Path(name_or_path)
        hint = suggestion(name_or_path, files) if files else "that folder holds no campaign files"
        raise InvalidInput(f"{self.campaigns}: there is no campaign '{name_or_path}'; {hint}")

    def expand(self, targets: Iterable[str]) -> list[str]:
        """`paper` stands for its campaigns, unless the user has one of that name."""
        groups = {} if "paper" in self.campaign_files() else {"paper": PAPER_CAMPAIGNS}
        return list(dict.fromkeys(name for own in targets for name in groups.get(own, [own])))

    def folder(self, name: str) -> Path:
        return self.results / self.scale / name


def read_settings(config: Mapping[str, Any], home: Path = CHECKOUT) -> Settings:
    """config/ is looked for in the working folder, and then in `home`, beside the Snakefile."""
    given = _KEYS.read(config, Place(Document(Path("--config"), config)))

    def location(key: str, default: str) -> Path:
        if key not in given:
            return next(filter(Path.exists, (Path(default), home / default)), Path(default))
        if not (path := Path(given[key]).expanduser()).exists():
            raise InvalidInput(f"--config: {key}: {path} does not exist")
        return path

    site = location("site", "config/site.yaml")
    return Settings(
        scale=given.get("scale", "desktop"),
        results=Path(given.get("results", "results")).expanduser(),
        campaigns=location("campaigns", "config/campaigns"),
        site=site if site.exists() else None,
        oversubscribe=given.get("oversubscribe", False),
        keep_old_runs=given.get("keep_old_runs", False),
        analysis=given.get("analysis"),
        workers=given.get("workers"),
        worker_memory_mb=given.get("worker_memory_mb"),
    )
