"""The program of every job. Snakemake gives it a ticket and the number of the attempt.

To compile the kernels or make the tables, it starts itself again under the ticket's launcher and
modules, with `launched` in place of that number.
"""

import sys
from pathlib import Path
from typing import Any

from stokesgmls._errors import StokesError
from stokesweep._files import read_json
from stokesweep._jobs.launch import launch
from stokesweep._jobs.solve import solve


def _do(ticket: dict[str, Any]) -> None:
    if ticket["step"] == "kernels":
        from stokesgmls._run import warm_up

        warm_up()
    elif ticket["step"] == "tables":
        from stokesweep._tables.build import make_tables

        make_tables(Path(ticket["folder"]), ticket["key"], ticket["dask"])
    elif ticket["step"] == "summary":
        from stokesweep._paper.summary import make_summary

        make_summary(ticket["reports"], Path(ticket["output"]), ticket["key"])
    else:
        from stokesweep._analyses.report import make_report

        make_report(Path(ticket["folder"]), Path(ticket["output"]), ticket["key"])


def main(ticket_file: str, attempt: str) -> int:
    ticket = read_json(Path(ticket_file))
    if ticket["step"] == "solve":
        return solve(ticket, int(attempt))
    if "ranks" in ticket and attempt != "launched":
        return launch(ticket, ["stokesweep._jobs.step", ticket_file, "launched"]).wait()
    try:
        _do(ticket)
    except StokesError as error:
        print(f"stokesweep: {error}", file=sys.stderr)
        return error.exit_status
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
