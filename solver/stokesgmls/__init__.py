"""The MPI solver of Stokesweep: adaptive meshless GMLS for Stokes flow with rigid bodies.

Every module and name that starts with an underscore is private and may change in any release.
"""

__version__ = "0.1.0"
