"""The rows of other ranks' nodes, for a smoother that reaches across a cut."""

from collections.abc import Callable

import numpy as np

from stokesgmls._compiled import Ints
from stokesgmls._linalg.operator import BlockOperator, Blocks
from stokesgmls._parallel.exchange import send_rows


def first_copies(operator: BlockOperator) -> Ints:
    """For each node and ghost, the first that stands for the same unknowns."""
    _, first, which = np.unique(_names(operator), return_index=True, return_inverse=True)
    return first[which]


def _names(operator: BlockOperator) -> Ints:
    own = (operator.comm.rank << 32) + np.arange(operator.count)
    return np.concatenate([own, (operator.halo.ranks << 32) + operator.halo.indices])


def blocks_of_ghosts(
    operator: BlockOperator, ghosts: Ints, blocks_of: Callable[[Ints], Blocks]
) -> Blocks:
    """Collective. Those on the columns that this rank knows, in ascending rows.

    `blocks_of` gives those of some of a rank's own nodes, with rows numbered by their order.
    """
    halo, comm, copies = operator.halo, operator.comm, ghosts - operator.count
    names = _names(operator)
    asked, askers = send_rows(comm, halo.indices[copies], halo.ranks[copies])
    rows, columns, values = blocks_of(asked)
    kind = [("row", "i8"), ("column", "i8"), ("values", values.dtype, values.shape[1])]
    parcel = np.empty(len(rows), kind)
    parcel["row"], parcel["column"], parcel["values"] = names[asked[rows]], names[columns], values
    arrived, _ = send_rows(comm, parcel, askers[rows])

    order = np.argsort(names, kind="stable")
    at, on = (
        order[np.searchsorted(names, arrived[end], sorter=order).clip(max=len(names) - 1)]
        for end in ("row", "column")
    )
    known = np.flatnonzero(names[on] == arrived["column"])
    known = known[np.argsort(at[known], kind="stable")]
    return Blocks(at[known], on[known], arrived["values"][known])
