"""The manual's examples are valid, and it names every key."""

import re
import shutil

import pytest

from stokesgmls._face.inputs import Reader
from stokesweep._analyses.catalogue import KINDS
from stokesweep._campaign.keys import CAMPAIGN
from stokesweep._campaign.site import SITE, read_site
from stokesweep._commands.check import check
from stokesweep._measures.catalogue import BuiltIn
from study import ROOT

CAMPAIGNS, ANALYSES, CLUSTERS = (
    (ROOT / f"docs/{name}.md").read_text() for name in ("campaigns", "analyses", "clusters")
)


def test_the_first_example_is_a_valid_campaign(study):
    shutil.copy(ROOT / "config/cases/pair.yaml", study.folder / "config/cases")
    example = re.search(r"```yaml\n(.*?)```", CAMPAIGNS, re.DOTALL)[1]
    assert check(study.campaign(example), []).endswith("3 runs")
    centres = [run.case["bodies"][1]["center"][0] for run in study.plan(example).runs]
    assert centres == pytest.approx([0.214, 0.23, 0.31])


def test_the_other_examples_are_valid_campaigns(study):
    shutil.copytree(ROOT / "config/cases", study.folder / "config/cases", dirs_exist_ok=True)
    _, seeking, fitting = re.findall(r"```yaml\n(.*?)```", CAMPAIGNS + ANALYSES, re.DOTALL)
    assert check(study.campaign(seeking), []).endswith("15 runs in the first round")
    assert study.plan(seeking).outputs["analyses"][0]["table"] == "seek"
    tables = [own["table"] for own in study.plan(fitting).outputs["analyses"]]
    assert tables == ["runs", "measures/msd"]


def test_every_key_and_option_is_documented():
    assert all(f"| `{key}` |" in CAMPAIGNS for key in CAMPAIGN.keys if key != "$schema")
    assert all(f"`{key}`" in CLUSTERS for key in SITE.keys)
    assert all(f"`{key}`" in CAMPAIGNS for key in CAMPAIGN.keys["seek"].keys)
    assert all(re.search(rf"`{{?{key}\b", ANALYSES) for key in Reader(BuiltIn).keys)
    analyses = ANALYSES.split("## Analyses\n")[1].split("\n#")[0]
    for name, kind in KINDS.items():
        [options] = re.findall(rf"^\| `{name}` \|.*\|(.*)\|$", analyses, re.MULTILINE)
        assert set(re.findall(r"`(\w+)`", options)) == set(kind.options)


def test_every_rule_is_documented(study):
    rules = set(study.snakemake("--list-rules").split())
    page = (ROOT / "docs/workflow.md").read_text()
    table = page.split("## The rules")[1].split("\n#")[0]
    listed = re.findall(r"\w+", "".join(re.findall(r"^\| `.*?\|", table, re.MULTILINE)))
    source = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    assert (
        set(listed)
        == set(re.findall(r"(?:^rule|^ +checkpoint| as) (\w+)(?: with)?:", source, re.M))
        <= rules
    )


def test_the_site_files_comments_are_valid_settings(study):
    text = re.sub(r"(?m)^# (?=\w+:)", "", (ROOT / "config/site.yaml").read_text())
    assert read_site(study.write("site.yaml", text)).keys() == SITE.keys.keys()
