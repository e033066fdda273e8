"""Whether the ranks have room for what they are about to allocate."""

import platform

from stokesgmls._errors import NotConverged
from stokesgmls._limits import memory_rooms
from stokesgmls._parallel.exchange import Comm


class OutOfMemory(NotConverged):
    pass


def require_memory(comm: Comm, needed: float) -> None:
    """Collective. Raises OutOfMemory unless each rank can have `needed` bytes more."""
    ranks = comm.allgather((platform.node(), needed, memory_rooms()))
    for host, own, rooms in ranks:
        for room in rooms:
            asked = sum(other[1] for other in ranks if other[0] == host) if room.pool else own
            if asked > room.free:
                raise OutOfMemory(
                    f"needs about {asked / 1e9:.2g} GB more, and {max(room.free, 0) / 1e9:.2g} GB"
                    f" are free {room.limit}"
                )
