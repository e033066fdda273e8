"""`stokesweep publish`: keeps what redraws a campaign, without its runs, under published/."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from stokesgmls._errors import InvalidInput
from stokesweep._campaign.record import RECORD, Stamp, read_record
from stokesweep._campaign.settings import read_settings
from stokesweep._files import write_json


def publish(names: Sequence[str], config: Mapping[str, object]) -> str:
    settings = read_settings(config)
    folders = [settings.folder(Path(name).stem if Path(name).is_file() else name) for name in names]
    for folder in folders:
        read_record(folder)
        if not all(Stamp(folder, step).key for step in ("tables", "report")):
            raise InvalidInput(f"{folder}: is not finished; run the campaign to its end first")
    return "\n".join(str(_copy(f, settings.results / "published" / f.name)) for f in folders)


def _copy(folder: Path, target: Path) -> Path:
    Stamp(target, "published").renew("", [], [])
    files = []
    for name in (*Stamp(folder, "tables").files, *Stamp(folder, "report").files):
        # These two only repeat the others, at several times their size.
        if name != "report.html" and not name.endswith(".pdf"):
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            files.append(Path(shutil.copyfile(folder / name, target / name)))
    # The publisher's folders and account mean nothing elsewhere.
    record = read_record(folder)
    record["source"], record["machine"]["site"] = Path(record["source"]).name, {}
    for measure in record["measures"].values():
        measure["file"] = Path(measure["file"]).name
    write_json(target / RECORD, record)
    Stamp(target, "published").renew("", files, [])
    return target
