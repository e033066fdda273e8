"""A lopsided support may give wild weights, and so spurious modes. Such a node tries wider ones."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from stokesgmls._cloud.neighbours import Neighbourhoods
from stokesgmls._compiled import Floats, Ints


class Fitted(NamedTuple):
    near: Neighbourhoods
    offsets: Ints  # a row for each of the basis's tables
    wildness: Floats  # up to 1 is tame


def widen(
    first: Fitted, widenings: Iterable[float], attempt: Callable[[Ints, float], Fitted]
) -> Fitted:
    """`attempt` fits some of the nodes on supports that are so many times as wide."""
    near, offsets, wildness = first
    columns = [near.columns]
    for widening in widenings:
        if not len(wild := np.flatnonzero(wildness > 1)):
            break
        wider, its_offsets, its_wildness = attempt(wild, widening)
        tamer = its_wildness < 0.99 * wildness[wild]
        rows = wild[tamer]
        near.start[rows] = wider.start[tamer] + sum(map(len, columns))
        near.length[rows], near.radius[rows] = wider.length[tamer], wider.radius[tamer]
        offsets[:, rows], wildness[rows] = its_offsets[:, tamer], its_wildness[tamer]
        columns.append(wider.columns)
    return Fitted(near._replace(columns=np.concatenate(columns)), offsets, wildness)
