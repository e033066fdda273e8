# Each file config/campaigns/NAME.yaml is a target: snakemake --cores N NAME
# `paper` runs all the paper's campaigns, and `figures` redraws the published ones.

from stokesweep._jobs.session import Session

session = Session(workflow, config)


rule all:
    default_target: True
    input:
        session.no_target,


for target, marks in session.targets().items():

    rule:
        name:
            target
        input:
            marks,


include: "workflow/rules/jobs.smk"
