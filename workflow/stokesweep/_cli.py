"""The `stokesweep` command. Each subcommand imports its own code, so that `--help` is instant."""

from __future__ import annotations

import argparse
import io
import json
import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from stokesgmls import __version__
from stokesgmls._face import InvalidInput, StokesError
from stokesweep._pictures.choice import KINDS, Choice, checked_slice, checked_window

EXIT_STATUSES = """exit status:
  0   done
  2   invalid input; nothing was written
  3   did not converge, or bodies touched; what was computed is kept
  75  stopped by a signal; the same command resumes"""

RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
INTERRUPTED, BROKEN_PIPE = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # whose locale may have no Greek letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = _parser().parse_args(argv)
        status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except StokesError as error:
        _complain(str(error))
        return error.exit_status
    except BrokenPipeError:
        # As in `stokesweep plan NAME | head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except OSError as error:
        _complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return 1
    except KeyboardInterrupt:
        return INTERRUPTED


def _complain(message: str) -> None:
    """Under `mpiexec` only the first rank speaks, even before MPI has started."""
    if all(os.environ.get(name, "0") == "0" for name in RANK_VARIABLES):
        print(f"stokesweep: {message}", file=sys.stderr)


def _solve(arguments: argparse.Namespace) -> int:
    # Each rank has one core, and BLAS reads these when it is loaded.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    from stokesgmls._face.solving import solve_command

    return solve_command(
        arguments.case, arguments.output, arguments.set, arguments.ranks, arguments.quiet
    )


def _check(arguments: argparse.Namespace) -> int:
    from stokesweep._commands.check import check

    print(check(arguments.file, arguments.set))
    return 0


def _plan(arguments: argparse.Namespace) -> int:
    from stokesweep._commands.plan import describe_plan

    print(describe_plan(arguments.campaign, _config(arguments), arguments.cores, arguments.slurm))
    return 0


def _status(arguments: argparse.Namespace) -> int:
    from stokesweep._commands.status import describe_status

    print(describe_status(arguments.campaign, _config(arguments)))
    return 0


def _clean(arguments: argparse.Namespace) -> int:
    from stokesweep._commands.clean import clean

    print(clean(arguments.campaign, _config(arguments), arguments.delete))
    return 0


def _publish(arguments: argparse.Namespace) -> int:
    from stokesweep._commands.publish import publish

    print(publish(arguments.campaign, _config(arguments)))
    return 0


def _init(arguments: argparse.Namespace) -> int:
    from stokesweep._commands.init import init

    print(init(arguments.folder))
    return 0


def _fit(arguments: argparse.Namespace) -> int:
    from stokesweep._commands.fit import fit_table

    columns = arguments.x, arguments.y
    fit = fit_table(arguments.law, arguments.table, *columns, arguments.y_is, arguments.start)
    for remark in fit["remarks"]:
        print(f"remark: {remark}", file=sys.stderr)
    print(json.dumps(fit, indent=1))
    return 0


def _plot(arguments: argparse.Namespace) -> int:
    from stokesweep._pictures import plot_run

    try:
        choice = Choice(arguments.window and checked_window(arguments.window), arguments.time)
    except ValueError as error:
        raise InvalidInput(f"--window: {error}") from None
    try:
        choice = choice._replace(slice=arguments.slice and checked_slice(arguments.slice))
    except ValueError as error:
        raise InvalidInput(f"--slice: {error}") from None
    print(*plot_run(arguments.folder, arguments.output, arguments.field, choice), sep="\n")
    return 0


def _export(arguments: argparse.Namespace) -> int:
    from stokesweep._export import export_run

    print(*export_run(arguments.folder, arguments.output), sep="\n")
    return 0


def _config(arguments: argparse.Namespace) -> dict[str, object]:
    """The settings that `snakemake --config` takes, given here in that form or as flags."""
    config: dict[str, object] = {}
    for setting in arguments.config:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InvalidInput(f"--config {setting}: write it as KEY=VALUE")
        config[key] = value
    for key in ("scale", "results", "campaigns"):
        if getattr(arguments, key) is not None:
            config[key] = getattr(arguments, key)
    return config


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InvalidInput(f"{message} (see '{self.prog} --help')")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="stokesweep",
        description="Particles in Stokes flow. Campaigns run with: snakemake --cores N NAME",
        epilog=EXIT_STATUSES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"stokesweep {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(
        name: str, run: Callable[[argparse.Namespace], int], purpose: str
    ) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        added.set_defaults(run=run)
        return added

    solve = command("solve", _solve, "solve one case, or resume it; runs under mpiexec too")
    solve.add_argument("case", type=Path, metavar="CASE", help="a case file")
    solve.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="the run's folder"
    )
    _add_overrides(solve)
    solve.add_argument(
        "--ranks", type=_count, metavar="N", help="refuse to run on any other number of ranks"
    )
    solve.add_argument("--quiet", action="store_true", help="show no progress")

    check = command("check", _check, "validate a case or a campaign without solving")
    check.add_argument("file", type=Path, metavar="FILE", help="a case or campaign file")
    _add_overrides(check)

    plan = command("plan", _plan, "list what a campaign would run, and at what cost")
    plan.add_argument("campaign", metavar="CAMPAIGN", help="a campaign's name or file")
    plan.add_argument("--cores", type=_count, metavar="N", help="as for snakemake (default: all)")
    plan.add_argument("--slurm", action="store_true", help="plan for the Slurm profile")
    _add_settings(plan)

    status = command("status", _status, "show what is done, running, failed or skipped, and why")
    status.add_argument(
        "campaign", nargs="*", metavar="CAMPAIGN", help="default: all that have been started"
    )
    _add_settings(status)

    clean = command("clean", _clean, "list a campaign's stale runs, or delete them")
    clean.add_argument("campaign", metavar="CAMPAIGN", help="a campaign's name or file")
    clean.add_argument("--delete", action="store_true", help="delete what would be listed")
    _add_settings(clean)

    publish = command("publish", _publish, "keep what redraws campaigns in <results>/published")
    publish.add_argument("campaign", nargs="+", metavar="CAMPAIGN", help="a finished campaign")
    _add_settings(publish)

    init = command("init", _init, "make a study folder in which snakemake works")
    init.add_argument("folder", type=Path, metavar="DIR")

    fit = command("fit", _fit, "fit a law to two columns of a table, and print it as JSON")
    fit.add_argument(
        "law", metavar="LAW", help="amdahl, power, or a formula of x such as 'a + b*x^2'"
    )
    fit.add_argument("table", type=Path, metavar="TABLE", help="a CSV file, or sacct's output")
    fit.add_argument("--x", required=True, metavar="COLUMN", help="for amdahl, the cores")
    fit.add_argument(
        "--y", required=True, metavar="COLUMN", help="for amdahl, time, speed-up or rate"
    )
    fit.add_argument(
        "--y-is",
        choices=("time", "speedup", "rate"),
        help="for amdahl, what the y column holds (default: told from its name and values)",
    )
    fit.add_argument(
        "--start",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="the starting value of a formula's parameter; may be repeated",
    )

    for name, run, purpose in (
        ("plot", _plot, "draw pictures of a run"),
        ("export", _export, "write a run as files that ParaView opens"),
    ):
        viewer = command(name, run, purpose)
        viewer.add_argument("folder", type=Path, metavar="DIR", help="a run's folder")
        viewer.add_argument(
            "-o", "--output", type=Path, metavar="DIR", help="default: inside the run's folder"
        )
        if run is _plot:
            _add_picture_choices(viewer)
    return parser


def _add_picture_choices(parser: argparse.ArgumentParser) -> None:
    # argparse would take -1e-3 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(
        "--window",
        nargs=4,
        type=float,
        metavar=("X0", "X1", "Y0", "Y1"),
        help="the part to show (default: the whole domain)",
    )
    parser.add_argument(
        "--slice", metavar="PLANE", help="in three dimensions, the plane to show, such as z=0.25"
    )
    parser.add_argument(
        "--time",
        type=float,
        metavar="T",
        help="the saved fields nearest to T, and paths up to T (default: the end)",
    )
    parser.add_argument(
        "--field",
        action="append",
        default=[],
        choices=KINDS,
        metavar="NAME",
        help=f"only this picture: {', '.join(KINDS)}; may be repeated",
    )


def _add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="replace a value of the case, as in discretization.order=2; may be repeated",
    )


def _add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scale", help="smoke, desktop, workstation or paper")
    parser.add_argument("--results", metavar="DIR", help="where output goes (default: results)")
    parser.add_argument(
        "--campaigns", metavar="DIR", help="where campaign files are (default: config/campaigns)"
    )
    parser.add_argument(
        "--config",
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help="any setting, as for snakemake --config",
    )
