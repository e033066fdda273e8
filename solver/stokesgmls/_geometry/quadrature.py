"""Rules of integration in any dimension."""

import functools
import itertools

import numpy as np


@functools.cache
def gauss_rule(order: int, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights in the unit box."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    index = lattice(order, dimension)
    return (1 + nodes[index]) / 2, (weights[index] / 2).prod(axis=1)


@functools.cache
def lattice(parts: int, dimension: int) -> np.ndarray:
    return np.array(list(itertools.product(range(parts), repeat=dimension)))
