"""The Dask cluster that reduces the stores: local on loopback, or dask-mpi."""

import contextlib
import logging
import tempfile
from collections.abc import Iterator
from typing import Any

import dask
from distributed import Client, LocalCluster

_LOOPBACK = "127.0.0.1"
# Dask serves a few pages even with its dashboard off.
_NO_DASHBOARD = {"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
_SETTINGS = {
    # A task that was on a worker when it died is not left to kill the others too.
    "distributed.scheduler.allowed-failures": 0,
    "distributed.worker.daemon": False,  # or a measure could start no processes of its own
    "distributed.worker.profile.enabled": False,
    "scheduler": None,  # tasks set it, perhaps in this process
}


@contextlib.contextmanager
def dask_client(options: dict[str, Any]) -> Iterator[Client | None]:
    """Under dask-mpi, one rank gets the client. The others serve it, and then get None."""
    logging.getLogger("distributed").setLevel(logging.ERROR)
    with (
        tempfile.TemporaryDirectory() as scratch,
        dask.config.set(_SETTINGS, temporary_directory=scratch),
    ):
        yield from _over_mpi(options) if options["mpi"] else _local(options)


def _local(options: dict[str, Any]) -> Iterator[Client]:
    cluster = LocalCluster(
        n_workers=options["workers"],
        threads_per_worker=1,
        processes=options["is_chosen"] or options["workers"] > 1,
        protocol="tcp://",
        host=_LOOPBACK,
        memory_limit=int(options["memory_mb"] * 2**20) if options["is_chosen"] else None,
        dashboard_address=f"{_LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.ERROR,
    )
    with cluster, Client(cluster) as client:
        yield client


def _over_mpi(options: dict[str, Any]) -> Iterator[Client | None]:
    import dask_mpi
    from mpi4py import MPI

    hosts = set(MPI.COMM_WORLD.allgather(MPI.Get_processor_name()))
    is_client = dask_mpi.initialize(
        interface=options["interface"] or ("lo" if len(hosts) == 1 else None),
        memory_limit=int(options["memory_mb"] * 2**20),
        worker_options=_NO_DASHBOARD,
        exit=False,
        **_NO_DASHBOARD,
    )
    if not is_client:
        yield None
        return
    client = Client()
    try:
        client.wait_for_workers(options["workers"])
        yield client
    finally:
        # Without this the other ranks would wait for ever, also after an exception here.
        client.shutdown()
