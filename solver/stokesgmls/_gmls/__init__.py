"""Generalised moving least squares: fits, and the stencils made from them."""
