# One job for each run.


rule compile_kernels:
    """Once for each solver and basis, so that no run's ranks have to wait for it."""
    output:
        touch(f"{STUDY.results}/.kernels/{{solver,[0-9a-f]+}}-{{basis,[a-z]+}}"),
    log:
        f"{STUDY.results}/.kernels/{{solver}}-{{basis}}.log",
    threads: JOBS.threads(JOBS.kernels)
    resources:
        **JOBS.resources(JOBS.kernels),
    params:
        step=step_program,
        spec=JOBS.argument(JOBS.kernels),
    message:
        "compile the kernels of the {wildcards.basis} basis, unless they are in the cache"
    shell:
        "{params.step:q} kernels {params.spec:q} {wildcards.basis} 2>&1 | tee {log:q}"


# The output is a small record of how the run ended, well or badly. So a bad point sinks nothing, and
# Snakemake never deletes a store or a checkpoint. The folder's name holds a hash of the case and the
# solver, so the times of the inputs do not count. A run that is taken up again, as after a crash or
# for a later time.end, gets a record with the next number.
rule solve_run:
    """Solves one case, or continues it."""
    input:
        requests=lambda wildcards: ancient(STUDY.requests_file(wildcards)),
    output:
        f"{CAMPAIGN_FOLDER}/runs/{{run,[^/]+}}/outcome_{{turn,[0-9]+}}.json",
    log:
        f"{CAMPAIGN_FOLDER}/runs/{{run}}/job_{{turn}}.log",
    retries: JOBS.retries
    threads: JOBS.threads(JOBS.solve)
    resources:
        **JOBS.resources(JOBS.solve),
    params:
        step=step_program,
        spec=JOBS.argument(JOBS.solve),
        point=lambda wildcards, output: JOBS.request(wildcards, wildcards.run)["title"],
    message:
        "{wildcards.campaign}: solve {params.point}"
    shell:
        "{params.step:q} solve {params.spec:q} {input.requests:q} {output:q} 2>&1 | tee {log:q}"
