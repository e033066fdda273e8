"""Fits, figures and datasets, from tables whose laws are known."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t

import stokesweep
from browser import evaluate, needs_chromium
from stokesweep._analyses.report import make_report
from stokesweep._campaign.machine import Machine
from stokesweep._campaign.record import RECORD, Stamp, read_record, record_of
from stokesweep._files import write_json
from stokesweep._paper.summary import make_summary
from stokesweep._tables import build, reduction

CLUSTER = Machine("slurm", 1000, 1000, 100, 1e6, "")
PAPERS_CYCLE = "set: {linear_solver.preconditioner: paper}\n"


@pytest.fixture
def analyse(study, monkeypatch):
    """Makes a campaign's tables and report from summaries that `law` invents for each run."""
    monkeypatch.setattr(reduction, "_measure", lambda *_: {})

    def run(text, law, name="mine"):
        plan = study.plan(text, CLUSTER)
        write_json(plan.folder / RECORD, record_of(plan) | {"name": name})
        for own in plan.runs:
            values = law(own.point.values)
            level = {"nodes": 100, "boundary_nodes": 36, "dofs": 300, "iterations": 7}
            summary = {
                "status": values.get("status", "done"),
                "ranks": own.ranks,
                "oversubscribed": values.get("oversubscribed", False),
                "disturbed": values.get("disturbed", False),
                "levels": [level | changes for changes in values.get("levels", [{}])],
                "bodies": [],
                "seconds": {"total": values.get("seconds", 1.0)},
                "case": own.case,
                "provenance": {"version": "test"},
            }
            write_json(plan.folder_of(own) / "summary.json", summary)
        options = {"mpi": False, "is_chosen": False, "workers": 1}
        build.make_tables(plan.folder, read_record(plan.folder), "key", options)
        make_report(plan.folder, plan.folder, "key")
        assert not Stamp(plan.folder, "report").problems
        return plan.folder

    return run


def test_amdahl_leaves_out_failed_and_oversubscribed_runs(study, analyse):
    def law(values):
        ranks = values["ranks"]
        spoilt = {100: {"status": "not_converged"}, 300: {"oversubscribed": True}}
        return spoilt.get(ranks, {"seconds": 50 * (0.05 + 0.95 * 40 / ranks)})

    text = PAPERS_CYCLE + "sweep: {ranks: [40, 80, 100, 160, 300]}\nanalyses: [amdahl]"
    folder = analyse(text, law, "strong_scaling")
    [fit] = study.fits("amdahl")
    assert fit["parallel_fraction"] == pytest.approx(0.95)
    assert fit["points"] == 3 and fit["tested"]
    table = pd.read_csv(folder / "tables/amdahl.csv").set_index("ranks")
    assert table["speedup"][80] == pytest.approx(1 / 0.525)
    assert table["mean_iterations"][300] == 7 and math.isnan(table["seconds"][300])
    assert list(table.index[table["oversubscribed"]]) == [300]
    assert "Oversubscribed: runs on 300 ranks" in (folder / "report.html").read_text()

    make_summary({str(folder): str(folder)}, study.folder, "key")
    claims = pd.read_csv(study.folder / "claims.csv").set_index("claim")
    fraction = claims.loc["Parallel fraction"]
    assert fraction["paper_cycle"] == "95.0% on 40 to 160 ranks, up to 100 nodes"
    assert fraction["verdict"] == "inconclusive" and "some runs failed" in fraction["why"]
    assert claims["verdict"]["The linear solves' share of the time"] == "not measured"
    assert claims["verdict"]["Slope round a square"] == "not measured"


def slowed_on_80_ranks(values):
    is_slowed = values["ranks"] == 80
    seconds = 50 * (0.05 + 0.95 * 40 / values["ranks"]) * (1 + is_slowed)
    return {"seconds": seconds, "disturbed": is_slowed, "levels": [{"seconds": seconds}]}


def test_a_timed_campaign_leaves_disturbed_times_out_of_every_fit(study, analyse):
    text = """
        sweep: {ranks: [40, 80, 160, 320]}
        set: {linear_solver.preconditioner: paper}
        timed: true
        columns: {cost: "max(seconds * ranks, 1)"}
        analyses:
          - amdahl
          - power: {x: ranks, y: cost}
          - plot: {x: ranks, y: iterations, where: {disturbed: true}}
    """
    folder = analyse(text, slowed_on_80_ranks, "strong_scaling")
    for table in map(study.table, ("runs", "levels")):
        assert list(table["disturbed"]) == [False, True, False, False]
        assert list(table["seconds"].isna()) == list(table["cost"].isna()) == list(table.disturbed)
    assert study.fits("amdahl")[0]["parallel_fraction"] == pytest.approx(0.95)
    assert study.fits("power")[0]["points"] == 3
    assert [own["x"] for own in study.fits("plot")[0]["means"]] == [80]
    analyses = json.loads((folder / "fits.json").read_text())["analyses"]
    noted = [name for name, own in analyses.items() if "To time a run again" in str(own["notes"])]
    assert noted == ["amdahl", "power"]
    assert f"ranks of {study.table()['run'][1]} did not" in (folder / "report.html").read_text()
    assert pd.read_csv(folder / "tables/amdahl.csv")["disturbed"].sum() == 1
    assert stokesweep.open_campaign(folder)["disturbed"].sel(ranks=80)

    make_summary({str(folder): str(folder)}, study.folder, "key")
    claims = pd.read_csv(study.folder / "claims.csv").set_index("claim")
    assert claims["paper_cycle"]["Parallel fraction"].startswith("95.0% on 40 to 320 ranks")


def test_an_untimed_campaign_flags_disturbed_times_and_keeps_them(study, analyse):
    folder = analyse("sweep: {ranks: [40, 80]}", slowed_on_80_ranks)
    assert list(study.table()["disturbed"]) == [False, True]
    assert list(study.table()["seconds"]) == pytest.approx([50, 52.5])
    assert "'timed: true' would leave them out" in (folder / "fits.json").read_text()


@pytest.mark.parametrize(
    "own",
    [
        "zip: {disturbed: [7]}\ncolumns: {twice: 2 * disturbed}",
        "set: {disturbed: 7}\ncolumns: {twice: 2 * disturbed}",
        "derive: {disturbed: 3 + 4}\ncolumns: {twice: 2 * disturbed}",
        "columns: {disturbed: 7 + 0 * ranks, twice: 2 * disturbed}",
    ],
)
def test_a_column_of_ones_own_keeps_the_name_disturbed(study, analyse, own):
    text = f"sweep: {{ranks: [40, 80]}}\ntimed: true\nanalyses: []\n{own}"
    folder = analyse(text, slowed_on_80_ranks)
    runs = study.table()
    assert (list(runs["disturbed"]), list(runs["twice"])) == ([7, 7], [14, 14])
    assert list(runs["timing_disturbed"]) == list(runs["seconds"].isna()) == [False, True]
    assert (stokesweep.open_campaign(folder)["disturbed"] == 7).all()


def test_a_claim_that_differs_says_why(study, analyse):
    def law(values):
        return {"seconds": 50 * (0.5 + 0.5 * 40 / values["ranks"])}

    text = PAPERS_CYCLE + "sweep: {ranks: [40, 80, 160]}\nanalyses: [amdahl]"
    folder = analyse(text, law, "strong_scaling")
    make_summary({str(folder): str(folder)}, study.folder, "key")
    claim = pd.read_csv(study.folder / "claims.csv").set_index("claim").loc["Parallel fraction"]
    assert claim["verdict"] == "differs"
    assert claim["why"] == "0.855 ± 0.03 would count as the same"


def test_convergence_fits_each_group_by_its_last_points(study, analyse):
    def law(values):
        order = values["discretization.order"]
        sides = [5, 10, 20, 40, 80]
        errors = [1, *(float(side) ** -order for side in sides[1:])]
        levels = zip(sides, errors, strict=True)
        return {"levels": [{"nodes": n**2, "recovered_error": error} for n, error in levels]}

    folder = analyse("sweep: {discretization.order: [2, 4]}", law)
    slopes = {fit["curve"]: fit["slope"] for fit in study.fits("convergence")}
    assert slopes == pytest.approx({"2": 2, "4": 4})
    rates = pd.read_csv(folder / "tables/convergence.csv")["recovered_error_rate"]
    assert list(rates[[2, 3, 4, 7, 8, 9]]) == [2, 2, 2, 4, 4, 4]


def test_repeats_give_intervals_and_the_dataset_is_labelled(study, analyse):
    def law(values):
        noise = (0.9, 1.0, 1.1)[values["repeat"]]
        return {"seconds": noise * values["fluid.density"] * values["size"] ** 1.5}

    text = """
        sweep: {size: [9, 1, 4]}
        zip: {fluid.density: [1, 2], ranks: [3, 5]}
        derive: {fluid.viscosity: 2 * size}
        exclude: {size: 9, ranks: 5}
        repeats: 3
        analyses:
          - plot: {x: fluid.viscosity, y: seconds, where: {ranks: 5}}
          - power: {x: size, y: seconds}
          - table: {columns: [size, seconds], where: {repeat: 1, ranks: 3}}
    """
    folder = analyse(text, law)
    [curve] = study.fits("plot")
    assert [(own["x"], own["count"]) for own in curve["means"]] == [(2, 3), (8, 3)]
    assert curve["means"][1]["interval"] == pytest.approx(t.interval(0.95, 2, 16, 1.6 / 3**0.5))
    assert [fit["exponent"] for fit in study.fits("power")] == pytest.approx([1.5, 1.5])
    assert (folder / "tables/table.csv").read_text() == "size,seconds\n9,27.0\n1,1.0\n4,8.0\n"

    seconds = stokesweep.open_campaign(folder)["seconds"].sel(repeat=1)
    np.testing.assert_allclose(seconds.sel(ranks=5), [2, 16, np.nan])
    assert seconds.sel({"fluid.density": 1, "size": 9}) == 27


def test_a_campaign_of_failures_still_has_its_tables_and_report(study, analyse):
    kinds = "[convergence, iterations, weak_scaling, amdahl, pictures, steps]"
    folder = analyse(
        f"sweep: {{ranks: [1, 2]}}\nanalyses: {kinds}", lambda _: {"status": "touched"}
    )
    assert list(study.table()["cause"]) == ["touched", "touched"]
    analyses = json.loads((folder / "fits.json").read_text())["analyses"]
    assert [own["fits"] for own in analyses.values()] == [[]] * 6
    assert "touched" in (folder / "report.html").read_text()


def test_points_of_other_keys_are_never_averaged_when_x_has_one_value(study, analyse):
    def law(values):
        return {"levels": [{"iterations": values["discretization.order"]}]}

    analyse("sweep: {discretization.order: [2, 4], ranks: [1]}\nanalyses: [weak_scaling]", law)
    assert [fit["mean"] for fit in study.fits("weak_scaling")] == [2, 4]


@needs_chromium
def test_a_browser_shows_the_report_alone_with_users_text_as_text(analyse, tmp_path):
    text = "<img src=x onerror='document.title=1'> & $x^{$"
    folder = analyse(f'description: "{text}"\nvariants: {{v: {{"{text}": , b: }}}}', lambda _: {})
    question = """[
        document.querySelector('p').textContent, [...document.images].map(i => i.naturalWidth > 0)
    ]"""
    assert evaluate(folder / "report.html", question, tmp_path) == [text, [True, True]]


FIT = """
sweep: {fluid.viscosity: [1, 2, 3, 4], fluid.density: [1, 2]}
analyses:
  - fit:
      x: fluid.viscosity
      y: seconds
      formula: a * fluid.viscosity^n
      y_label: $\\tau$ in $
      reference:
        $\\alpha$: {file: paper.csv, x: mu, y: time, error: sd}
        typed: [[1, 2], [2, 3, 0.5]]
"""


def power_of_density(values):
    return {"seconds": 3 * values["fluid.viscosity"] ** values["fluid.density"]}


def test_a_formula_is_fitted_to_each_curve_beside_published_data(study, analyse):
    paper = study.write("config/campaigns/paper.csv", "Mu;Time;SD\n1;2,5;0,1\n2;;\n5;7,5;\n")
    folder = analyse(FIT, power_of_density)
    table = pd.read_csv(folder / "tables/fit.csv")
    assert list(table["value"]) == pytest.approx([3, 1, 3, 2])
    assert study.fits("fit")[1]["parameters"]["n"]["interval"] == pytest.approx([2, 2])
    assert "paper.csv, line 3: left out" in (folder / "report.html").read_text()
    [analysis] = read_record(folder)["analyses"]
    assert analysis["reference"]["$\\alpha$"]["points"] == [[1, 2.5, 0.1], [5, 7.5, 0]]
    figure = (folder / "figures/fit.png").read_bytes()
    paper.unlink()
    make_report(folder, folder, "key")
    assert (folder / "figures/fit.png").read_bytes() == figure
    with pytest.raises(stokesweep.InvalidInput, match=r"file: there is no file .*paper.csv"):
        study.plan(FIT)
    paper.write_text("mu,time,sd\n1,9,0\n")
    assert (analyse(FIT, power_of_density) / "figures/fit.png").read_bytes() != figure


def test_a_fit_that_the_runs_do_not_determine_fails_the_campaign(study, analyse):
    text = "sweep: {fluid.viscosity: [1, 2, 3]}\nset: {fluid.density: 1}\nanalyses:\n"
    text += "- fit: {x: fluid.viscosity, y: seconds, formula: a*b*x}"
    with pytest.raises(AssertionError, match="analysis fit: Not fitted: the data do not determine"):
        analyse(text, power_of_density)
    assert study.fits("fit")[0]["parameters"] is None
    assert not (study.results() / "tables/fit.csv").exists()
