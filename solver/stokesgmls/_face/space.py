"""Fitting a stored flow in three dimensions again."""

from stokesgmls._stokes.lamb.resampling import SpaceResampler

__all__ = ["SpaceResampler"]
