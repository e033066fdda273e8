# From the runs' stores to tables, with Dask.


rule make_tables:
    input:
        # Not ancient: while such an input is remade, Snakemake looks for no other change.
        requests=rules.request_runs.output[0],
        outcomes=STUDY.outcomes,
    output:
        runs=report(
            f"{CAMPAIGN_FOLDER}/runs.csv",
            caption="../report/runs.rst",
            category="{campaign}",
            labels={"result": "runs"},
        ),
        levels=f"{CAMPAIGN_FOLDER}/levels.csv",
        bodies=f"{CAMPAIGN_FOLDER}/bodies.csv",
        provenance=f"{CAMPAIGN_FOLDER}/provenance.json",
    log:
        f"{CAMPAIGN_FOLDER}/logs/tables.log",
    retries: min(JOBS.retries, 1)
    threads: JOBS.threads(JOBS.tables)
    resources:
        **JOBS.resources(JOBS.tables),
    params:
        step=step_program,
        spec=JOBS.argument(JOBS.tables),
        code=code_of("_tables", "_measures", "_interpolation.py"),
        revision=lambda wildcards: revision_of("tables", STUDY.folder(**wildcards)),
    message:
        "{wildcards.campaign}: make the tables"
    shell:
        "{params.step:q} tables {params.spec:q} {input.requests:q} {params.revision}"
        " 2>&1 | tee {log:q}"
