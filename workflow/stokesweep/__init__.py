"""Studies of particles in Stokes flow: cases, runs and campaigns.

Every module and name that starts with an underscore is private and may change in any release.
"""

from stokesgmls import __version__
from stokesgmls._face import InvalidInput, NotConverged
from stokesweep._api import (
    load_case,
    open_campaign,
    open_flow,
    open_run,
    resistance,
    run,
    snakefile,
    solve,
)
from stokesweep._flow import Flow

__all__ = [
    "Flow",
    "InvalidInput",
    "NotConverged",
    "__version__",
    "load_case",
    "open_campaign",
    "open_flow",
    "open_run",
    "resistance",
    "run",
    "snakefile",
    "solve",
]
