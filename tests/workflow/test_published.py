"""The repository's own results, redrawn from their tables."""

import numpy as np
import pandas as pd
import pytest

from browser import evaluate, needs_chromium
from stokesweep._campaign.settings import PAPER_CAMPAIGNS
from study import ROOT, Study

PUBLISHED = ROOT / "results/published"


@pytest.fixture(scope="module")
def redrawn(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("published"))
    study.snakemake("--cores", "2", "figures")
    return study.folder / "results/figures"


def test_the_published_claims_follow_from_the_published_tables(redrawn):
    claims = (redrawn / "claims.csv").read_text()
    assert claims == (PUBLISHED / "claims.csv").read_text()
    rows = pd.read_csv(PUBLISHED / "claims.csv")
    assert rows["measured"].notna().all()
    # Only at the paper's scale does strong scaling run the paper's cycle too.
    assert set(rows["campaign"][rows["verdict"] == "not measured"]) <= {"strong_scaling"}
    for picture in PUBLISHED.glob("*/figures/*.png"):
        assert (redrawn / picture.parents[1].name / picture.name).exists()


@needs_chromium
def test_a_browser_shows_the_papers_claims_figures_fits_and_table(redrawn, tmp_path):
    question = """[
        [...document.images].map(image => image.naturalWidth > 0),
        [...document.querySelectorAll('table')].map(
            table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent)))
    ]"""
    images, shown = evaluate(redrawn / "report.html", question, tmp_path)
    figures = [path for name in PAPER_CAMPAIGNS for path in PUBLISHED.glob(f"{name}/figures/*.png")]
    assert images == [True] * len(figures)
    claims, *tables = (pd.DataFrame(rows, columns=head) for head, *rows in shown)
    assert list(claims["verdict"]) == list(pd.read_csv(PUBLISHED / "claims.csv")["verdict"])
    written = pd.read_csv(redrawn / "claims.csv")
    assert list(claims) == [column.replace("_", " ") for column in written]
    assert any("slope" in table for table in tables)
    [scaling] = [table for table in tables if "mean iterations" in table]
    published = pd.read_csv(PUBLISHED / "strong_scaling/tables/amdahl.csv")
    assert float(scaling["efficiency"][1]) == pytest.approx(published["efficiency"][1], rel=1e-4)


def test_the_published_permeabilities_are_those_of_sangani_and_acrivos():
    runs = pd.read_csv(PUBLISHED / "permeability/runs.csv")
    assert (runs["status"] == "done").all()
    dilute = runs[runs["area_fraction"] <= 0.05]
    for array, series in (
        ("square", [-0.738, 1, -0.887, 2.038]),
        ("hexagonal", [-0.74875, 1, -0.25]),  # with Drummond and Tahir's constant for their −0.745
    ):
        own = dilute[dilute["array"] == array]
        fraction = own["area_fraction"].to_numpy()
        true = (np.polynomial.Polynomial(series)(fraction) - np.log(fraction) / 2) / (4 * fraction)
        np.testing.assert_allclose(own["permeability"], true, rtol=1e-3)
