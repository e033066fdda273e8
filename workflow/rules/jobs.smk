# kernels → runs → tables → report. Each job reads a ticket, and leaves a mark when it is over.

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


rule solve_run:
    input:
        session.inputs_of,
    output:
        touch(MARKS + "/{call}/{job}.solve"),
    retries: session.retries
    resources:
        attempt=lambda wildcards, attempt: attempt,
        slots=session.resource("slots"),
        mpi=session.resource("mpi"),
        tasks=session.resource("tasks"),
        cpus_per_task=session.resource("cpus_per_task"),
        nodes=session.resource("nodes"),
        mem_mb_per_cpu=session.resource("mem_mb_per_cpu"),
        runtime=session.resource("runtime"),
        slurm_partition=session.resource("slurm_partition"),
        slurm_account=session.resource("slurm_account"),
        slurm_extra=session.resource("slurm_extra"),
    params:
        ticket=session.ticket_file,
        title=session.title,
    message:
        "{params.title}"
    shell:
        "{sys.executable:q} -P -m stokesweep._jobs.step {params.ticket} {resources.attempt}"


use rule solve_run as compile_kernels with:
    output:
        touch(MARKS + "/{call}/{job}.kernels"),
    retries: 0


use rule solve_run as make_tables with:
    output:
        touch(MARKS + "/{call}/{job}.tables"),
    retries: 1


use rule solve_run as make_report with:
    output:
        touch(MARKS + "/{call}/{job}.report"),
    retries: 0


use rule solve_run as make_summary with:
    output:
        touch(MARKS + "/{call}/{job}.summary"),
    retries: 0


rule recall_failures:
    output:
        touch(MARKS + "/{call}/failures"),


localrules:
    make_report,
    make_summary,
    recall_failures,
