"""All that the workflow may import from the solver.

Each part loads only what it needs, so that planning and jobs start without numba or MPI.
"""

from stokesgmls._errors import InvalidInput, NotConverged, StokesError
from stokesgmls._fingerprint import solver_fingerprint
from stokesgmls._input.text import listing, nearest, shown, suggestion

__all__ = [
    "InvalidInput",
    "NotConverged",
    "StokesError",
    "listing",
    "nearest",
    "shown",
    "solver_fingerprint",
    "suggestion",
]
