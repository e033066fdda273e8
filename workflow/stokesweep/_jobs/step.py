"""The jobs around the runs: compiling the kernels, making the tables, and making the report.

Snakemake starts this with a ticket. It starts itself again, with `--launched`, under the ticket's
launcher and modules.
"""

import sys
from pathlib import Path
from typing import Any

from stokesgmls._errors import StokesError
from stokesweep._files import read_json
from stokesweep._jobs.launch import launch


def _do(ticket: dict[str, Any]) -> None:
    if ticket["step"] == "kernels":
        from stokesgmls._run import warm_up

        warm_up()
    elif ticket["step"] == "tables":
        from stokesweep._tables.build import make_tables

        make_tables(Path(ticket["folder"]), ticket["key"], ticket["dask"])
    else:
        from stokesweep._analyses.report import make_report

        make_report(Path(ticket["folder"]), Path(ticket["output"]), ticket["key"])


def main(ticket_file: str, *flags: str) -> int:
    ticket = read_json(Path(ticket_file))
    if "--launched" not in flags:
        return launch(ticket, ["stokesweep._jobs.step", ticket_file, "--launched"]).wait()
    try:
        _do(ticket)
    except StokesError as error:
        print(f"stokesweep: {error}", file=sys.stderr)
        return error.exit_status
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
