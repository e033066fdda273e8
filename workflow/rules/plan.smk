# From a campaign's file to its plan.


# An empty file, named by a hash of all that a stage takes from the campaign. So a comment or a
# reordering runs nothing, and a new analysis reads no store.
rule note_version:
    input:
        campaign_sources,
    output:
        touch(f"{CAMPAIGN_FOLDER}/.versions/{{stage,record|requests}}-{{hash,[0-9a-f]+}}"),
    localrule: True
    message:
        "{wildcards.campaign}: note the version of its {wildcards.stage}"


rule record_campaign:
    """The points, the columns and the analyses."""
    input:
        version=lambda wildcards: STUDY.settled(**wildcards).versions["record"],
    output:
        f"{CAMPAIGN_FOLDER}/campaign.json",
    log:
        f"{CAMPAIGN_FOLDER}/logs/record.log",
    localrule: True
    params:
        record=lambda wildcards, output: STUDY.of(wildcards).record,
        requests=None,
    message:
        "{wildcards.campaign}: record the plan"
    script:
        "../scripts/write_plan.py"


# It renews the record too, so that no run or table is ever without its own. As an input, the record
# would have each new analysis remake the tables.
rule request_runs:
    """Each run's case and needs, so that no job has to plan again."""
    input:
        version=lambda wildcards: STUDY.settled(**wildcards).versions["requests"],
        kernels=kernels_if_needed,
    output:
        f"{CAMPAIGN_FOLDER}/.requests.zip",
    log:
        f"{CAMPAIGN_FOLDER}/logs/requests.log",
    localrule: True
    params:
        record=lambda wildcards, output: STUDY.of(wildcards).record,
        requests=lambda wildcards, output: STUDY.of(wildcards).requests,
    message:
        "{wildcards.campaign}: request the runs"
    script:
        "../scripts/write_plan.py"
