# The rounds of a sweep that seeks. The rest of its campaign waits for the last, in STUDY.settled.


rule measure_round:
    """Reads the sought column for the runs of one round."""
    input:
        requests=lambda wildcards: ancient(STUDY.requests_file(wildcards)),
        outcomes=STUDY.outcomes_of_round,
    output:
        f"{ROUND}.json",
    log:
        f"{CAMPAIGN_FOLDER}/logs/rounds/{{round}}.measure.log",
    retries: min(JOBS.retries, 1)
    threads: JOBS.threads(JOBS.tables)
    resources:
        **JOBS.resources(JOBS.tables),
    params:
        step=step_program,
        spec=JOBS.argument(JOBS.tables),
    message:
        "{wildcards.campaign}: measure round {wildcards.round}"
    shell:
        "{params.step:q} readings {params.spec:q} {input.requests:q} {output:q} 2>&1 | tee {log:q}"


# The Snakemake within a cluster job would plan the whole campaign if it knew of a checkpoint.
if STUDY.is_main:

    checkpoint request_round:
        """Adds the round's runs to the record and to the requests."""
        input:
            kernels=kernels_if_needed,
        output:
            f"{ROUND}.requested",
        log:
            f"{CAMPAIGN_FOLDER}/logs/rounds/{{round}}.request.log",
        localrule: True
        params:
            record=lambda wildcards, output: STUDY.of(wildcards).record,
            requests=lambda wildcards, output: STUDY.of(wildcards).requests,
        message:
            "{wildcards.campaign}: request the runs of round {wildcards.round}"
        script:
            "../scripts/write_round.py"

    checkpoint close_round:
        """Has the campaign planned again, with the round's readings."""
        input:
            rules.measure_round.output,
        output:
            touch(f"{ROUND}.closed"),
        localrule: True
        message:
            "{wildcards.campaign}: close round {wildcards.round}"
