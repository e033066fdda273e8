"""The one Dask graph over a campaign's stores. Each run is a task, done wholly on the workers."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import dask
from distributed import Client, KilledWorker, as_completed, get_client

from stokesgmls._face import InvalidInput
from stokesweep._campaign.stores import damage_of, listing_of
from stokesweep._tables.arrays import Measured, tabulated
from stokesweep._tables.measures import (
    Measure,
    apply_measure,
    reads_stores,
    standard_measures,
)
from stokesweep._tables.rows import Row

_TASKS_FOR_ONE_WORKER = 200  # at a few tasks a chunk, some tens of megabytes


@dataclass
class Found:
    listing: str = ""
    damage: str = ""
    unloaded: str = ""  # why a file of measures cannot be loaded, which is no fault of the run
    cells: dict[str, float | None] = field(default_factory=dict)
    measured: dict[str, Measured] = field(default_factory=dict)
    causes: list[str] = field(default_factory=list)


def reduce_runs(
    client: Client, runs: Path, rows: list[Row], own: list[Measure], taken: set[str]
) -> Iterator[tuple[Row, Found]]:
    """In the order of the rows. One whose worker died comes again for each of its measures."""
    measures = [None, *own]  # the standard ones first

    def task(row: Row, measures: list[Measure | None], number: int = 0) -> Any:
        reduce = partial(_reduce, runs / row["run"], dict(row), measures, taken)
        return dask.delayed(reduce)(number)

    graph = [task(row, measures, number) for number, row in enumerate(rows)]
    found: dict[int, Found] = {}
    # Results are fetched as they come, since those on a worker die with it.
    for batch in as_completed(client.compute(graph)).batches():
        found.update(client.gather(batch, errors="skip"))
    for number, row in enumerate(rows):
        if number in found:
            yield row, found[number]
            continue
        # Dask blames all that a dead worker held. Only alone does a measure show its guilt.
        for measure in measures:
            try:
                yield row, client.compute(task(row, [measure])).result()[1]
            except KilledWorker:
                cause = "KilledWorker: its worker crashed, or went over worker_memory_mb"
                yield row, Found(causes=[f"{_subject(measure)}: {cause}"])


def _reduce(
    run: Path, row: Row, measures: list[Measure | None], taken: set[str], number: int
) -> tuple[int, Found]:
    # In this order, since a new client makes itself the scheduler.
    dask.config.set(scheduler=partial(_compute, get_client()))
    # All is checked, for a measure may read only part of a run, or open it in a way of its own.
    found = Found(listing_of(run), damage_of(run))
    for measure in measures if row["status"] == "done" else ():
        try:
            function = measure and measure.load()
        except (Exception, SystemExit) as error:
            found.unloaded = f"the measures cannot be loaded: {type(error).__name__}: {error}"
            continue
        if found.damage and (not function or reads_stores(function)):
            continue
        try:
            if measure and function:
                [value] = dask.compute(apply_measure(function, run, dict(row)))
                found.measured[measure.name] = tabulated(measure, value, taken)
            else:
                [values] = dask.compute(standard_measures(run / "fields.zarr"))
                found.cells = {name: float(value) for name, value in values.items()}
        except KilledWorker:
            raise
        except InvalidInput as error:
            found.causes.append(f"{_subject(measure)}: {error}")
        except (Exception, SystemExit) as error:
            found.causes.append(f"{_subject(measure)}: {type(error).__name__}: {error}")
    return number, found


def _compute(client: Client, graph: Any, keys: Any, **options: Any) -> Any:
    """A large store's chunks are shared among all workers. A small one's would only burden them."""
    is_large = len(graph.__dask_graph__()) > _TASKS_FOR_ONE_WORKER
    return (client.get if is_large else dask.get)(graph, keys, **options)


def _subject(measure: Measure | None) -> str:
    return f"measure {measure.name}" if measure else "fields.zarr cannot be read"
