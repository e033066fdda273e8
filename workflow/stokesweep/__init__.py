"""Campaigns, analysis and figures of Stokesweep.

Every module and name that starts with an underscore is private and may change in any release.
"""

from stokesgmls import __version__
from stokesweep._api import open_campaign, snakefile

__all__ = ["__version__", "open_campaign", "snakefile"]
