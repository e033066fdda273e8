"""How far a run in time has come, without loading its stores."""

from stokesgmls._store.checkpoint import CHECKPOINT, read_checkpoint

__all__ = ["CHECKPOINT", "read_checkpoint"]
