"""claims.csv: each of the paper's claims, beside what a campaign measured."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from stokesweep._files import read_json
from stokesweep._fits import CannotFit
from stokesweep._paper.claims import CLAIMS, Claim, Evidence, Finding, NotMeasured
from stokesweep._tables.csv_files import write_csv
from stokesweep._tables.tables import Tables


def read_evidence(folder: Path, report: Path) -> Evidence:
    return Evidence(Tables(folder), read_json(report / "fits.json")["analyses"])


def write_claims(rows: list[dict[str, str]], output: Path) -> Path:
    return write_csv(output / "claims.csv", list(rows[0]), rows)


def judge_claims(evidence: Sequence[Evidence]) -> list[dict[str, str]]:
    by_campaign = {own.tables.record["name"]: own for own in evidence}
    return [_row(claim, by_campaign.get(claim.campaign)) for claim in CLAIMS]


def _row(claim: Claim, evidence: Evidence | None) -> dict[str, str]:
    finding = Finding("", "not measured", "its campaign has too few finished runs")
    if evidence:
        with contextlib.suppress(NotMeasured, CannotFit):
            finding = claim.judge(evidence)
    scale = evidence.tables.record["scale"] if evidence else ""
    origin = {"campaign": claim.campaign, "scale": scale}
    return {"claim": claim.subject, "paper": claim.paper} | finding._asdict() | origin
