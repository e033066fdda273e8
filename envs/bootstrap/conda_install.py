"""A script, since it needs py-rattler: conda_install.py RATTLER CHANNEL SPECS PREFIX DOWNLOADS"""

import asyncio
import sys
import traceback
from pathlib import Path
from typing import NoReturn

_UNAVAILABLE = 69
_TIMEOUT = 60  # seconds


async def install(channel: str, specs: Path, prefix: Path, downloads: Path) -> None:
    import rattler
    from rattler.exceptions import GatewayError, InstallerError, InvalidChannelError, SolverError

    client = rattler.Client.default_client()
    solving = rattler.solve(
        [channel],
        [line for line in specs.read_text().splitlines() if line and not line.startswith("#")],
        gateway=rattler.Gateway(cache_dir=downloads / "index", client=client),
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    try:
        # A firewall that drops packets never answers.
        records = await asyncio.wait_for(solving, _TIMEOUT)
        await rattler.install(
            records, prefix, downloads / "packages", client=client, show_progress=False
        )
    except (GatewayError, InvalidChannelError, TimeoutError):
        _give_up("the conda channel cannot be reached.")
    except SolverError:
        _give_up("the conda channel lacks the pinned packages for this machine.")
    except InstallerError as error:
        if "failed to fetch" in str(error):
            _give_up("a package cannot be fetched from the conda channel.")
        raise


def _give_up(cause: str) -> NoReturn:
    traceback.print_exc()
    print(cause, file=sys.stderr)
    sys.exit(_UNAVAILABLE)


if __name__ == "__main__":
    sys.path.insert(0, sys.argv[1])
    asyncio.run(install(sys.argv[2], *map(Path, sys.argv[3:])))
