"""Prints every build that conda-forge.in comes to on x86-64 Linux. Needs py-rattler."""

import asyncio
from pathlib import Path

from rattler import BuildString, GenericVirtualPackage, PackageName, Version, solve

# The oldest machine that is served, whichever one makes the pins.
OLDEST = {
    "__unix": ("0", "0"),
    "__linux": ("4.18", "0"),
    "__glibc": ("2.28", "0"),
    "__archspec": ("1", "x86_64"),
}

machine = [
    GenericVirtualPackage(PackageName(name), Version(version), BuildString(build))
    for name, (version, build) in OLDEST.items()
]
specs = Path(__file__).with_name("conda-forge.in").read_text().splitlines()
solving = solve(["conda-forge"], specs, platforms=["linux-64", "noarch"], virtual_packages=machine)
for record in sorted(asyncio.run(solving), key=lambda record: record.name.normalized):
    print(f"{record.name.normalized} =={record.version} {record.build}")
