"""Whether a run's stores are whole, and are the ones that its summary and checkpoint describe."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stokesgmls._store.checkpoint import Checkpoint, read_checkpoint
from stokesgmls._store.files import FIELDS, SUMMARY, TRAJECTORY, read_json, saved_fields
from stokesgmls._store.format_1 import check_rows
from stokesgmls._store.store import CHECKSUMS, DamagedStore, Store, damaged


def check_run(folder: Path, thorough: bool, needs_fields: bool = True) -> None:
    """Raises InvalidInput for the first damaged store. The run may be going on.

    Unless `thorough`, a chunk of the right size and header is not read.
    """
    summary = read_json(folder / SUMMARY, ("status",))
    try:
        _check_stores(folder, summary or {}, thorough, needs_fields)
    except DamagedStore:
        # A run that was resumed in the meantime has withdrawn its summary.
        if summary is None or summary == read_json(folder / SUMMARY, ("status",)):
            raise
        _check_stores(folder, {}, thorough, needs_fields)


def check_lengths(path: Path, sizes: Mapping[str, int], lengths: Mapping[str, int]) -> None:
    for dimension, length in lengths.items():
        if (size := sizes.get(dimension, 0)) < length:
            raise damaged(path, f"it has {size} of the {length} rows saved along {dimension}")


def digests(folder: Path) -> dict[str, str | None]:
    """For the summary, so that it vouches for these stores and for no others in their place."""
    return {
        name: Store(folder / name).digest
        for name in (FIELDS, TRAJECTORY)
        if (folder / name).exists()
    }


def _check_stores(
    folder: Path, summary: dict[str, Any], thorough: bool, needs_fields: bool
) -> None:
    # The checkpoint is read first, since the stores are written before it and only grow.
    checkpoint = read_checkpoint(folder)
    steps = checkpoint.saved_steps if checkpoint else summary.get("time_steps", 0)
    if steps:
        _check_trajectory(_opened(folder / TRAJECTORY, summary, thorough), checkpoint, summary)
    if checkpoint:
        _check_series(folder, checkpoint.saved_fields, checkpoint.time, thorough)
    elif steps and summary["case"]["time"]["fields_every"]:
        last = max(
            (int(path.stem) for path in folder.glob(f"fields/{'[0-9]' * 6}.zarr")), default=0
        )
        _check_series(folder, last + 1, summary["time"], thorough)
    if summary and ((folder / FIELDS).exists() or (needs_fields and summary.get("levels"))):
        _check_fields(folder / FIELDS, summary, thorough)


def _opened(path: Path, summary: dict[str, Any], thorough: bool) -> Store:
    store = Store(path)
    store.check(thorough)
    vouched = summary.get(CHECKSUMS, {}).get(path.name)
    if vouched and store.digest not in (vouched, None):
        raise damaged(path, f"it is not the store that {SUMMARY} was written with")
    return store


def _check_trajectory(store: Store, checkpoint: Checkpoint | None, summary: dict[str, Any]) -> None:
    if checkpoint is None:
        check_lengths(store.path, store.sizes, {"step": summary["time_steps"] + 1})
        return
    lengths = {"time": checkpoint.saved_times, "step": checkpoint.saved_steps}
    check_lengths(store.path, store.sizes, lengths)
    if store.digest is None:
        check_rows(store, checkpoint, summary)
    if store.values("step_time")[checkpoint.saved_steps - 1] != checkpoint.time:
        raise damaged(
            store.path, f"its steps do not reach the checkpoint at t = {checkpoint.time:g}"
        )


def _check_series(folder: Path, count: int, end: float, thorough: bool) -> None:
    times: list[float] = []
    for index in range(count):
        store = _opened(saved_fields(folder, index), {}, thorough)
        time = store.attributes.get("time")
        if time is None or time > end or (times and time <= times[-1]):
            raise damaged(store.path, f"its time, {time}, is out of order in the series")
        times.append(time)


def _check_fields(path: Path, summary: dict[str, Any], thorough: bool) -> None:
    try:
        store = _opened(path, summary, thorough)
        if store.attributes.get("format") == 1 and summary.get("levels"):
            found = store.attributes.get("time"), store.sizes.get("node")
            if found != (summary["time"], summary["levels"][-1]["nodes"]):
                raise damaged(path, f"it is not the store that {SUMMARY} was written with")
    except DamagedStore as error:
        if summary["status"] == "touched":
            raise
        advice = (
            "'stokesweep solve' writes this store again" + " once it is deleted" * path.exists()
        )
        raise DamagedStore(f"{error}; {advice}") from error
