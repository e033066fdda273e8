"""Least squares for a formula with named parameters, in campaigns and on the command line."""
