"""claims.csv, and one report with the figures, fits and tables of all the paper's campaigns."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from stokesweep._analyses.labels import words
from stokesweep._analyses.page import (
    Chapter,
    findings,
    grid,
    heading,
    paragraph,
    provenance,
    shortfalls,
    write_html,
)
from stokesweep._analyses.result import Result
from stokesweep._campaign.record import Stamp
from stokesweep._paper.claims import Evidence
from stokesweep._paper.table import judge_claims, read_evidence, write_claims
from stokesweep._tables.csv_files import read_csv

_TITLE = "The paper of Ye, Hu and Pan, regenerated"


def make_summary(reports: Mapping[str, str], output: Path, key: str) -> None:
    """`reports` maps the folder of each campaign's tables to that of its report."""
    evidence = []
    chapters: list[str] = []
    for folder, report in reports.items():
        evidence.append(read_evidence(Path(folder), Path(report)))
        chapters += _chapter(evidence[-1], Path(report))
    rows = judge_claims(evidence)
    page = write_html(output / "report.html", _TITLE, [heading("Claims"), grid(rows), *chapters])
    Stamp(output, "summary").renew(key, [write_claims(rows, output), page], [])


def _chapter(evidence: Evidence, report: Path) -> Iterator[str]:
    record = evidence.tables.record
    yield heading(f"{words(record['name']).capitalize()}, at {record['scale']} scale")
    yield paragraph(record["description"])
    yield from shortfalls(evidence.tables)
    for name, analysis in evidence.analyses.items():
        tables = {file: read_csv(report / file) for file in analysis["tables"]}
        result = Result(tables=tables, fits=analysis["fits"], notes=analysis["notes"])
        images = [report / file for file in analysis["figures"]]
        yield from findings(Chapter(name, analysis["caption"], result, images))
    yield grid(provenance(evidence.tables))
