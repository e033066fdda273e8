"""Adjusts Snakemake's scheduler, log and reading of settings to campaigns."""

import logging
import sys
from typing import Any

from snakemake.logging import logger
from snakemake.settings.enums import Quietness

_PATHS = ("results", "campaigns", "site")
_JOBS_CONSIDERED = 16
_CHATTER = ("Touching output file", "Select jobs to execute", "Execute ")


def tune_scheduler(workflow: Any, cores: int) -> None:
    """For jobs on this computer, where a busy scheduler would also spoil the runs' times."""
    settings = workflow.scheduling_settings
    # Under a rate limit each round schedules another, so the rounds multiply as jobs end.
    settings.max_jobs_per_timespan = None
    settings.subsample = settings.subsample or max(_JOBS_CONSIDERED, 2 * cores)


def hush_marks() -> None:
    """The reason for every job is a missing mark, which tells a user nothing."""
    logger.addFilter(_is_news)
    for handler in logger.handlers:
        if (quiet := getattr(handler.formatter, "quiet", None)) is not None:
            handler.formatter.quiet = {*quiet, Quietness.REASON}  # type: ignore[union-attr]


def _is_news(record: logging.LogRecord) -> bool:
    return not str(record.msg).startswith(_CHATTER)


def with_paths_as_typed(config: dict[str, Any]) -> dict[str, Any]:
    """Snakemake reads results=2024.10 as a number, and drops the apostrophe of results=James'."""
    words = (word.partition("=") for word in sys.argv)
    typed = {key: value for key, _, value in words if key in config and key in _PATHS}
    return config | {key: value for key, value in typed.items() if not value.startswith(("'", '"'))}
