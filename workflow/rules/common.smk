import sys
from pathlib import Path

from stokesgmls._face import solver_fingerprint
from stokesweep._campaign.rounds import ROUNDS
from stokesweep._campaign.settings import PAPER_CAMPAIGNS
from stokesweep._jobs import hooks
from stokesweep._jobs.parameters import captions_of, code_of, revision_of
from stokesweep._jobs.study import Study
from stokesweep._jobs.specs import JobSpecs

STUDY = Study(workflow, config, checkpoints)
JOBS = JobSpecs(STUDY)

# <results>/{scale}/{campaign}, for the scales and the campaigns that there are
CAMPAIGN_FOLDER = STUDY.folder_pattern
ROUND = f"{CAMPAIGN_FOLDER}/{ROUNDS}/{{round,[0-9a-f-]+}}"
REDRAWN_FOLDER = f"{STUDY.redrawn}/{{campaign,[^/]+}}"


def step_program(wildcards, output):
    """Snakemake does not track parameters that take `output` or `resources`, so a new Python or
    another machine reruns nothing."""
    return [sys.executable, "-P", "-m", "stokesweep._jobs.step"]


def campaign_sources(wildcards):
    """Once their hash is noted, their times tell nothing more."""
    is_noted = Path(STUDY.of(wildcards).versions[wildcards.stage]).exists()
    return [ancient(file) if is_noted else file for file in STUDY.sources(wildcards)]


def kernels_if_needed(wildcards):
    """Tables and figures of finished runs need no solver."""
    plan = STUDY.of(wildcards).plan
    marks = [f"{STUDY.results}/.kernels/{solver_fingerprint()}-{basis}" for basis in plan.bases]
    return marks if plan.unfinished() else [mark for mark in marks if Path(mark).exists()]


def figure_gallery(folder):
    return report(
        directory(f"{folder}/.gallery"),
        patterns=["{figure}.png"],
        caption="../report/figure.rst",
        category="{campaign}",
        labels={"result": "{figure}"},
    )


def published_files(wildcards):
    folder = Path(STUDY.published.get(wildcards.campaign, f"published/{wildcards.campaign}"))
    return {
        "record": str(folder / "campaign.json"),
        "tables": [
            str(path) for own in ("*.csv", "measures/*", "data/*") for path in folder.glob(own)
        ],
    }


def published_paper(wildcards):
    names = [name for name in STUDY.published if name in PAPER_CAMPAIGNS]
    return {
        "records": [f"{STUDY.published[name]}/campaign.json" for name in names],
        "fits": [f"{STUDY.redrawn}/{name}/fits.json" for name in names],
    }
