"""claims.csv, and one report with the figures, fits and tables of all the paper's campaigns."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from stokesweep._analyses.page import Chapter, render
from stokesweep._analyses.result import Result
from stokesweep._campaign.record import Stamp
from stokesweep._paper.claims import Evidence
from stokesweep._paper.table import judge_claims, read_evidence, write_claims
from stokesweep._tables.csv_files import read_csv


def make_summary(reports: Mapping[str, str], output: Path, key: str) -> None:
    """`reports` maps the folder of each campaign's tables to that of its report."""
    found = {Path(own): read_evidence(Path(folder), Path(own)) for folder, own in reports.items()}
    rows = judge_claims(list(found.values()))
    campaigns = [(own.tables, _chapters(own, report)) for report, own in found.items()]
    page = render(output / "report.html", "paper.html", claims=rows, campaigns=campaigns)
    Stamp(output, "summary").renew(key, [write_claims(rows, output), page], [])


def _chapters(evidence: Evidence, report: Path) -> Iterator[Chapter]:
    for name, analysis in evidence.analyses.items():
        tables = {file: read_csv(report / file) for file in analysis["tables"]}
        result = Result(tables=tables, fits=analysis["fits"], notes=analysis["notes"])
        yield Chapter(name, analysis["caption"], result, [report / f for f in analysis["figures"]])
