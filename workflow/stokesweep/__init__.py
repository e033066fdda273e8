"""Campaigns, analysis and figures of Stokesweep.

Every module and name that starts with an underscore is private and may change in any release.
"""

from stokesgmls import __version__

__all__ = ["__version__"]
