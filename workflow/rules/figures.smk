# From tables to fits, figures and a page.


# Which figures there are depends on the data, so they cannot be named here. fits.json lists those in
# figures/, and the gallery holds a copy of each for --report.
rule make_report:
    """Runs a campaign's analyses."""
    input:
        rules.make_tables.output,
        record=rules.record_campaign.output[0],
    output:
        fits=f"{CAMPAIGN_FOLDER}/fits.json",
        page=f"{CAMPAIGN_FOLDER}/report.html",
        gallery=figure_gallery(CAMPAIGN_FOLDER),
    log:
        f"{CAMPAIGN_FOLDER}/logs/report.log",
    localrule: True
    threads: JOBS.threads()
    resources:
        **JOBS.resources(),
    params:
        step=step_program,
        code=code_of(
            "_analyses", "_pictures", "_fits.py", "_formula_fits", "_interpolation.py", "_style.py"
        ),
        revision=lambda wildcards: revision_of("report", STUDY.folder(**wildcards)),
        captions=lambda wildcards, output: captions_of(output.fits),
    message:
        "{wildcards.campaign}: fit and draw"
    shell:
        "{params.step:q} report {input.record:q} {output.fits:q} {params.revision}"
        " 2>&1 | tee {log:q}"


rule find_figure:
    """Lets one figure, or one analysis's table, be a target or the input of another rule."""
    input:
        fits=rules.make_report.output.fits,
    output:
        update(rf"{CAMPAIGN_FOLDER}/{{file,figures/[^/]+\.(png|pdf)|tables/[^/]+\.csv}}"),
    log:
        f"{CAMPAIGN_FOLDER}/logs/{{file}}.log",
    localrule: True
    params:
        step=step_program,
    message:
        "{wildcards.campaign}: find {wildcards.file}"
    shell:
        "{params.step:q} find {input.fits:q} {output:q} 2>&1 | tee {log:q}"


rule check_campaign:
    """Comes last, and fails if a run, a measure or an analysis did."""
    input:
        runs=rules.make_tables.output.runs,
        fits=rules.make_report.output.fits,
    output:
        touch(f"{CAMPAIGN_FOLDER}/.passed"),
    log:
        f"{CAMPAIGN_FOLDER}/logs/check.log",
    priority: -1
    localrule: True
    params:
        step=step_program,
    message:
        "{wildcards.campaign}: check that nothing failed"
    shell:
        "{params.step:q} check {input.runs:q} 2>&1 | tee {log:q}"
