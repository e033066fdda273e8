"""Junctions with bodies, with answers from an independent solver.

`python -m junctions FIRST LAST`, in tests/, prints how each ends.
"""

import contacts
from contacts.references import stored
from junctions.references import STORE, worst_error


def seeds():
    """Those on which NGSolve's two orders agree to the case's tolerance."""
    return contacts.agreed(stored(STORE))


def verdict(seed):
    return contacts.judged(stored(STORE)[seed], worst_error)
