# Each file config/campaigns/NAME.yaml is a target: snakemake --cores N NAME
# `paper` runs all the paper's campaigns, and `figures` redraws the published ones.


include: "workflow/rules/common.smk"
include: "workflow/rules/plan.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/seek.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/paper.smk"


report: "workflow/report/workflow.rst"


rule name_a_target:
    default_target: True
    input:
        STUDY.no_target,


for target, files in STUDY.targets().items():

    rule:
        name:
            target
        input:
            files,
        message:
            "{rule}: all is made"


onstart:
    hooks.start(STUDY)


onsuccess:
    hooks.finish(STUDY)


onerror:
    hooks.finish(STUDY)
