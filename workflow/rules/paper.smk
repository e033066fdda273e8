# The paper's claims beside the results, from today's campaigns or from the published ones.


rule make_summary:
    input:
        records=lambda wildcards: STUDY.of_paper(wildcards.scale, "campaign.json"),
        fits=lambda wildcards: STUDY.of_paper(wildcards.scale, "fits.json"),
    output:
        claims=report(
            f"{STUDY.paper_pattern}/claims.csv", caption="../report/claims.rst", category="paper"
        ),
        page=f"{STUDY.paper_pattern}/report.html",
    log:
        f"{STUDY.paper_pattern}/logs/summary.log",
    localrule: True
    params:
        step=step_program,
        code=code_of("_paper"),
    message:
        "set the paper's claims beside the results"
    shell:
        "{params.step:q} summary {output.claims:q} {input.records:q} {input.fits:q}"
        " 2>&1 | tee {log:q}"


use rule make_report as redraw_report with:
    input:
        unpack(published_files),
    output:
        fits=f"{REDRAWN_FOLDER}/fits.json",
        page=f"{REDRAWN_FOLDER}/report.html",
        gallery=figure_gallery(REDRAWN_FOLDER),
    log:
        f"{REDRAWN_FOLDER}/logs/report.log",
    params:
        revision=lambda wildcards: revision_of("report", f"{STUDY.redrawn}/{wildcards.campaign}"),


use rule make_summary as redraw_summary with:
    input:
        unpack(published_paper),
    output:
        claims=report(
            f"{STUDY.redrawn}/claims.csv", caption="../report/claims.rst", category="paper"
        ),
        page=f"{STUDY.redrawn}/report.html",
    log:
        f"{STUDY.redrawn}/logs/summary.log",
