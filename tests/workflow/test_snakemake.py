"""What a user of Snakemake expects of any workflow, on copies of one finished study."""

import json
import re
import shutil
import zipfile

import pytest

import stokesweep
from stokesweep._jobs.names import nameable, with_paths_as_typed
from study import ROOT, Study

CAMPAIGN = """
    sweep: {fluid.viscosity: [1, 2]}
    analyses:
      - plot: {x: fluid.viscosity, y: torque, caption: "Torque <b>and</b> *mu_1* {{ 6*7 }}"}
"""
FOLDER = "results/desktop/mine"
DOWNSTREAM = """
    import stokesweep

    include: stokesweep.snakefile()

    rule all:
        input: "mine.txt", rules.mine.input

    rule count_rows:
        input: "results/desktop/mine/runs.csv", "results/desktop/mine/figures/plot.pdf"
        output: "{campaign}.txt"
        run:
            with open(output[0], "w") as out:
                print(len(open(input[0]).readlines()) - 1, config["unit"], file=out)
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("original"))
    study.campaign(CAMPAIGN)
    # A figure is a target like any other file, and it needs no hook.
    study.snakemake("--cores", "2", "--no-hooks", f"{FOLDER}/figures/plot.png")
    study.snakemake("--cores", "2", "mine")
    return study


@pytest.fixture
def copy(original, study):
    shutil.copytree(original.folder, study.folder, dirs_exist_ok=True)
    return study


def jobs_in(output):
    """Snakemake's own count of the jobs of each of our rules."""
    counts = re.findall(r"^(\w+) +(\d+)$", output.partition("Job stats:")[2], re.MULTILINE)
    return {rule: int(n) for rule, n in counts if rule not in ("total", "mine", "note_version")}


def dry_run(study, *arguments):
    return jobs_in(study.snakemake("--dry-run", *arguments))


def test_the_graphs_and_the_summary_show_the_real_files(copy):
    dag = copy.snakemake("mine", "--dag")
    assert dag.count('label = "solve_run') == 2
    graph = copy.snakemake("mine", "--rulegraph")
    rule = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    edges = {(rule[a], rule[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}
    assert {("solve_run", "make_tables"), ("make_tables", "make_report")} <= edges
    rows = [line.split("\t") for line in copy.snakemake("mine", "--summary").splitlines()]
    files = {row[0]: row for row in rows if row[0].startswith("results/")}
    assert {f"{FOLDER}/{name}" for name in ("runs.csv", "fits.json")} <= files.keys()
    assert {tuple(row[4:]) for row in files.values()} == {("ok", "no update")}
    assert all((copy.folder / row[3]).exists() for row in files.values() if row[3])


def test_the_linter_has_nothing_to_say_but_that_the_rules_share_one_environment(study):
    lints = re.findall(r"^ +\* (.*)", study.snakemake("--lint", status=1), re.MULTILINE)
    assert {lint.split(" for ")[0] for lint in lints} == {
        "Specify a conda environment or container"
    }


def test_the_report_holds_the_figures_and_their_captions_as_text(copy):
    copy.snakemake("mine", "--report", "report.zip")
    with zipfile.ZipFile(copy.folder / "report.zip") as report:
        [figure] = [name for name in report.namelist() if name.endswith("/plot.png")]
        assert report.read(figure) == (copy.results() / "figures/plot.png").read_bytes()
        page = report.read("report/report.html").decode()
    assert "Torque &lt;b&gt;and&lt;/b&gt; *mu_1* {{ 6*7 }}" in page.replace("\\/", "/")


def test_snakemake_decides_what_is_out_of_date(copy):
    drawing = {"make_report": 1, "check_campaign": 1}
    copy.campaign("# The same, in other words.\n" + CAMPAIGN.replace("\n    ", "\n"))
    assert dry_run(copy, "mine") == {}
    assert dry_run(copy, "mine", "-R", "make_tables") == {"make_tables": 1} | drawing
    (copy.results() / "figures/plot.pdf").unlink()
    assert dry_run(copy, "mine") == drawing
    copy.campaign(CAMPAIGN.replace("y: torque", "y: nodes"))
    assert dry_run(copy, "mine") == {"record_campaign": 1} | drawing
    copy.campaign(CAMPAIGN.replace("[1, 2]", "[1, 2, 3]"))
    assert dry_run(copy, f"{FOLDER}/runs.csv") == {
        "request_runs": 1,
        "solve_run": 1,
        "make_tables": 1,
    }


def test_a_table_that_is_the_only_target_opens_with_its_own_plan(copy):
    copy.campaign("sweep: {fluid.viscosity: [1, 2], fluid.density: [1]}")
    copy.snakemake("--cores", "2", f"{FOLDER}/runs.csv")
    data = stokesweep.open_campaign(copy.results())
    assert data["nodes"].dims == ("fluid.viscosity", "fluid.density")


def test_forcing_every_rule_solves_nothing_again(copy):
    attempts, table = copy.attempts(), copy.table()
    output = copy.snakemake("--cores", "2", "mine", "--forceall")
    assert jobs_in(output)["solve_run"] == 2 and "to solve it again, delete its folder" in output
    assert copy.attempts() == attempts and copy.table().equals(table)


def test_a_study_that_lost_snakemakes_notes_still_sees_each_change(copy):
    shutil.rmtree(copy.folder / ".snakemake")
    copy.campaign(CAMPAIGN + "    columns: {twice: 2 * nodes}")
    for target in ("mine", f"{FOLDER}/runs.csv"):
        jobs = dry_run(copy, target)
        assert jobs["make_tables"] == 1 and "solve_run" not in jobs


def test_a_users_rules_follow_ours(original, tmp_path):
    # Snakemake cannot start any `run:` rule in a folder whose name has quotes, as `study`'s has.
    copy = Study(shutil.copytree(original.folder, tmp_path / "plain"))
    copy.snakefile = copy.write("Snakefile", DOWNSTREAM)
    command = ("--cores", "2", "--config", "unit=runs")
    copy.campaign(CAMPAIGN.replace("[1, 2]", "[1, 2, 3]"))
    copy.snakemake(*command)
    assert (copy.folder / "mine.txt").read_text() == "3 runs\n"
    assert "Nothing to be done" in copy.snakemake(*command)
    # Such a Snakefile had no profile, without which a kill would leave it locked.
    profile = "profiles/default/config.yaml"
    assert (copy.folder / profile).read_text() == (ROOT / profile).read_text()


def test_a_figure_that_no_analysis_makes_is_named_and_a_users_own_is_left_alone(copy):
    output = copy.snakemake("--cores", "1", f"{FOLDER}/figures/polt.png", status=1)
    assert "no analysis makes this; they make figures/plot.png" in output
    own = copy.write(f"{FOLDER}/figures/sketch.png", "mine")
    copy.snakemake("--cores", "1", "--force", f"{FOLDER}/figures/sketch.png")
    assert own.read_text() == "mine"


def test_a_failure_shows_without_hooks_and_in_every_later_call(copy):
    copy.campaign(CAMPAIGN.replace("[1, 2]", "[1, 2, -1]"))
    output = copy.snakemake("--cores", "2", "--no-hooks", "mine", status=1)
    assert "1 of its runs failed" in output
    assert "2 done, 1 failed" in copy.snakemake("--cores", "2", "mine", status=3)


def test_a_run_whose_solver_crashed_is_tried_again_by_the_next_call(copy):
    copy.campaign(CAMPAIGN.replace("[1, 2]", "[1, 2, 3]"))
    site = copy.write("config/site.yaml", "launcher: false {ranks}")
    assert "2 done, 1 failed" in copy.snakemake("--cores", "1", "mine", status=3)
    site.unlink()
    copy.snakemake("--cores", "1", "mine")
    assert list(copy.table()["status"]) == ["done"] * 3


@pytest.mark.parametrize("is_released", [False, True])
def test_cleaning_a_copy_follows_the_copys_own_file(original, copy, is_released):
    copy.campaign(CAMPAIGN.replace("[1, 2]", "[2, 3]"))
    if is_released:  # whose record leads to the original
        record = json.loads((copy.results() / "campaign.json").read_text())
        record["source"] = str(original.folder / "config/campaigns/mine.yaml")
        (copy.results() / "campaign.json").write_text(json.dumps(record))
    [kept] = [run for run in copy.attempts() if "viscosity2" in run]
    third = copy.plan(CAMPAIGN.replace("[1, 2]", "[2, 3]")).runs[1].name
    copy.write(f"{FOLDER}/runs/{third}/attempts.json", '{"attempts": []}')
    assert "1 done, 1 pending" in copy.stokesweep("status")
    copy.stokesweep("clean", "mine", "--delete")
    assert {kept, third} <= set(copy.attempts())
    assert len(copy.attempts()) == 2 and len(original.attempts()) == 2


def test_results_may_have_a_name_that_snakemake_cannot_spell(study):
    study.campaign("analyses: []")
    results = 'a {b} <c> "d" $(touch hacked) e'
    study.snakemake("--cores", "1", "mine", "--config", f"results={results}")
    assert (study.folder / results / "desktop/mine/runs.csv").exists()
    assert not list(study.folder.rglob("hacked"))


def test_folders_keep_the_names_that_snakemake_misreads(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("2024.10", "007", "James'"):
        (tmp_path / name).mkdir()
    typed = with_paths_as_typed({"results": 2024.1, "campaigns": 7, "site": "James"})
    assert typed == {"results": "2024.10", "campaigns": "007", "site": "James'"}
    assert with_paths_as_typed({"results": 1.5}) == {"results": 1.5}
    assert "./NAME" in capsys.readouterr().err
    assert nameable(tmp_path / "plain") == str(tmp_path / "plain")
