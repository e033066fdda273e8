"""What `snakemake --config` sets: the scale, the folders, and how the analysis runs."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from stokesgmls._face import InvalidInput, suggestion
from stokesgmls._face.inputs import (
    Document,
    Flag,
    Place,
    Reader,
    Real,
    Whole,
    file_name,
    flag,
    one_of,
)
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
_Path = Annotated[Path, BeforeValidator(lambda name: Path(os.path.expanduser(file_name(name))))]
_FLAG_OR_COUNT = BeforeValidator(lambda v: int(v) if str(v).isdecimal() else flag(v))


@dataclass(frozen=True)
class Settings:
    scale: Annotated[str, one_of(*SCALES)] = "desktop"
    results: _Path = Path("results")
    campaigns: _Path = Path("config/campaigns")
    site: _Path | None = None
    oversubscribe: Annotated[bool | int, _FLAG_OR_COUNT] = False
    keep_old_runs: Flag = False
    analysis: Annotated[str, one_of("local", "mpi")] | None = None
    workers: Annotated[Whole, Field(ge=1, le=100_000)] | None = None
    worker_memory_mb: Annotated[Real, Field(ge=100, le=1e8)] | None = None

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


_READER, _KEYS = Reader(Settings), [field.name for field in fields(Settings)]


def read_settings(
    config: Mapping[str, Any], home: Path = CHECKOUT, strict: bool = True
) -> Settings:
    """config/ is looked for in the working folder, and then in `home`, beside the Snakefile.

    Unless `strict`, keys that are not ours, nor misspellings of ours, are left to users' rules.
    """
    ours = {key: value for key, value in config.items() if strict or _is_like_ours(str(key))}
    top = Place(Document(Path("--config"), ours))
    top.document.refuse_unknown((), ours, _KEYS)
    given = {key: value for key, value in ours.items() if value is not None}
    for key, usual in (("campaigns", "config/campaigns"), ("site", "config/site.yaml")):
        if found := next(filter(Path.exists, (Path(usual), home / usual)), None):
            given.setdefault(key, found)
    settings: Settings = _READER.validate(given, top)
    for key in ("campaigns", "site"):
        if key in given and not os.path.exists(path := getattr(settings, key)):
            raise (top / key).error(f"{path} does not exist")
    return settings


def _is_like_ours(key: str) -> bool:
    """Stricter than a suggestion, so that `samples`, `size` and `analysis_dir` are let through."""
    word = key.casefold()
    alike = [own for own in _KEYS if abs(len(own) - len(word)) < 4]
    return sorted(word) in map(sorted, alike) or bool(get_close_matches(word, alike, cutoff=0.8))
