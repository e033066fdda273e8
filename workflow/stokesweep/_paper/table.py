"""claims.csv: each of the paper's claims, beside what a campaign measured."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from stokesweep._files import read_json
from stokesweep._fits import CannotFit
from stokesweep._paper.claims import CLAIMS, Claim, Evidence
from stokesweep._paper.verdicts import BETTER, INCONCLUSIVE, NOT_MEASURED, REPRODUCED, Finding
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
    ours = _finding(claim, evidence, "multigrid")
    judged = _finding(claim, evidence, "paper") if claim.is_of_cycle else ours
    return {
        "claim": claim.subject,
        "paper": claim.paper,
        "paper_cycle": (judged.measured or NOT_MEASURED) * claim.is_of_cycle,
        "measured": ours.measured,
        "verdict": judged.verdict,
        "why": judged.why,
        "campaign": claim.campaign,
        "scale": evidence.tables.record["scale"] if evidence else "",
    }


def _finding(claim: Claim, evidence: Evidence | None, cycle: str) -> Finding:
    if evidence is None:
        return Finding("", NOT_MEASURED, "its campaign was not run")
    try:
        finding = claim.judge(replace(evidence, cycle=cycle))
    except CannotFit as error:
        return Finding("", NOT_MEASURED, str(error))
    # The runs that fail may be the very ones that would refute the claim.
    if finding.verdict in (REPRODUCED, BETTER) and any(evidence.tables["runs"].status != "done"):
        return finding._replace(verdict=INCONCLUSIVE).noting("some runs failed")
    return finding
