"""kernels → runs → tables → report. Each job reads a ticket, and leaves a mark when it is over."""

import sys

from stokesweep._jobs.session import MARKS


wildcard_constraints:
    call="[0-9a-f]+",
    job="[0-9]+",


onstart:
    session.start()


onsuccess:
    session.finish()


onerror:
    session.finish()


rule compile_kernels:
    input:
        session.inputs_of,
    output:
        touch(MARKS + "/{call}/{job}.kernels"),

    resources:
        **session.resources(),
    params:
        ticket=session.ticket_file,
        title=session.title,
    message:
        "{params.title}"
    shell:
        "{sys.executable:q} -P -m stokesweep._jobs.step {params.ticket}"


rule solve_run:
    input:
        session.inputs_of,
    output:
        touch(MARKS + "/{call}/{job}.solve"),
    retries: session.retries
    resources:
        **session.resources(),
        attempt=lambda wildcards, attempt: attempt,
    params:
        ticket=session.ticket_file,
        title=session.title,
    message:
        "{params.title}"
    shell:
        "{sys.executable:q} -P -m stokesweep._jobs.solve {params.ticket} {resources.attempt}"


use rule compile_kernels as make_tables with:
    output:
        touch(MARKS + "/{call}/{job}.tables"),


use rule compile_kernels as make_report with:
    output:
        touch(MARKS + "/{call}/{job}.report"),


rule recall_failures:
    output:
        touch(MARKS + "/{call}/failures"),


localrules:
    make_report,
    recall_failures,
