"""Solving a case, and fitting a stored flow again."""

from stokesgmls._adapt.resistance import resistance_matrix
from stokesgmls._adapt.solution import Solution
from stokesgmls._run import run_case, solve_case, solve_command
from stokesgmls._stokes.resampling import Resampler
from stokesgmls._stokes.sampling import Sampler
from stokesgmls._warm_up import kernels_of, warm_up

__all__ = [
    "Resampler",
    "Sampler",
    "Solution",
    "kernels_of",
    "resistance_matrix",
    "run_case",
    "solve_case",
    "solve_command",
    "warm_up",
]
