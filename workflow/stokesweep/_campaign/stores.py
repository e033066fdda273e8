"""Whether a campaign's stores have changed since its tables were made from them."""

import os
from pathlib import Path

from stokesgmls._face import InvalidInput
from stokesweep._files import FORMAT, digest, read_json, write_json

_SEEN = ".stores.json"


def note_stores(folder: Path, listings: dict[str, str]) -> None:
    write_json(folder / _SEEN, {"format": FORMAT, "runs": listings})


def changed_runs(folder: Path) -> list[str]:
    """By the names, sizes and times of their files: reading them all would take too long."""
    seen = (read_json(folder / _SEEN) or {}).get("runs", {})
    return [run for run, listing in seen.items() if listing_of(folder / "runs" / run) != listing]


def damage_of(run: Path) -> str:
    """Reads all of a run's stores. Empty if they are whole."""
    from stokesgmls._face.runs import check_run

    try:
        check_run(run, thorough=True)
    except InvalidInput as error:
        return str(error)
    except Exception as error:  # one run must not cost the others their tables
        return f"{run}: cannot be read: {type(error).__name__}: {error}"
    return ""


def listing_of(run: Path) -> str:
    folders = [str(run / name) for name in ("fields.zarr", "trajectory.zarr", "fields")]
    files, start = [], len(str(run))
    while folders:
        try:
            for entry in list(os.scandir(folders.pop())):
                if entry.is_dir(follow_symlinks=False):
                    folders.append(entry.path)
                else:
                    status = entry.stat()
                    files.append(f"{entry.path[start:]} {status.st_size} {status.st_mtime:.3f}")
        except OSError:
            continue
    return digest(sorted(files))
