"""`stokesweep publish`: keeps what redraws a campaign, without its runs, under published/."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from stokesgmls._face import InvalidInput
from stokesweep._campaign.record import RECORD, Stamp, read_record
from stokesweep._campaign.settings import PAPER_CAMPAIGNS, read_settings
from stokesweep._files import write_json
from stokesweep._paper.table import judge_claims, read_evidence, write_claims


def publish(names: Sequence[str], config: Mapping[str, object]) -> str:
    settings = read_settings(config)
    names = settings.expand(names)
    folders = [settings.folder(Path(name).stem if Path(name).is_file() else name) for name in names]
    for folder in folders:
        read_record(folder)
        if not all(Stamp(folder, step).key for step in ("tables", "report")):
            raise InvalidInput(f"{folder}: is not finished; run the campaign to its end first")
    published = settings.results / "published"
    written = [_copy(folder, published / folder.name) for folder in folders]
    if any(folder.name in PAPER_CAMPAIGNS for folder in folders):
        kept = [
            published / name for name in PAPER_CAMPAIGNS if (published / name / RECORD).exists()
        ]
        rows = judge_claims([read_evidence(own, own) for own in kept])
        written.append(write_claims(rows, published))
    return "\n".join(map(str, written))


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
        if "file" in measure:
            measure["file"] = Path(measure["file"]).name
    write_json(target / RECORD, record)
    Stamp(target, "published").renew("", files, [])
    return target
