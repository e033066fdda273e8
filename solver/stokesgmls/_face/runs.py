"""Reading a run's folder."""

from stokesgmls._store.files import FIELDS, SUMMARY, TRAJECTORY, read_json
from stokesgmls._store.integrity import check_run
from stokesgmls._store.reader import open_dataset, open_group
from stokesgmls._store.store import Store

__all__ = [
    "FIELDS",
    "SUMMARY",
    "TRAJECTORY",
    "Store",
    "check_run",
    "open_dataset",
    "open_group",
    "read_json",
]
