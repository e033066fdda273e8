import os

import pytest

from slurm.cluster import cluster, missing_programs
from study import Study

# The executor waits ten seconds longer each time that it finds no job finished, and has no
# setting against that.
IMPATIENT_SNAKEMAKE = """
import asyncio, snakemake.cli, snakemake_executor_plugin_slurm as plugin
plugin.Executor.sleep = lambda self: asyncio.sleep(0.5)
snakemake.cli.main()
"""


@pytest.fixture(scope="session")
def slurm():
    if missing := missing_programs():
        reason = f"Slurm is not installed: no {', '.join(missing)} (packages slurm-wlm and munge)"
        if os.environ.get("STOKESWEEP_REQUIRE_SLURM") == "1":
            pytest.fail(reason)
        pytest.skip(reason)
    with cluster() as environment:
        yield environment | {"UCX_TLS": "self,sm"}  # as envs/activate has it


@pytest.fixture
def study(slurm, tmp_path):
    return Study(tmp_path / "my études", slurm, ("-c", IMPATIENT_SNAKEMAKE))
