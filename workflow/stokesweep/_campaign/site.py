"""The site file, which describes a cluster."""

import argparse
import shlex
from pathlib import Path
from typing import Annotated, Any, NoReturn

from pydantic import Field

from stokesgmls._face.inputs import (
    AnyNumberOf,
    Place,
    Reader,
    Real,
    Section,
    Text,
    Whole,
    key,
    matching,
    read_yaml,
)

_Word = Annotated[str, matching(r"[\w.,:+/@-]+", "one word")]
_Count = Annotated[Whole, Field(ge=1, le=1_000_000)]
_Features = Annotated[str, matching(r"\S+", "features, such as 'ib&rome'")]
_Gres = Annotated[str, matching(r"\w+(:[\w.]+)?(:\d+[TGM]?)?", "one resource, such as tmpfs:10G")]


class Site(Section):
    partition: _Word = key("The Slurm partition.")
    account: _Word = key("The Slurm account.")
    qos: _Word = key("The Slurm quality of service.")
    constraint: _Features = key("What the nodes must have.")
    gres: _Gres = key("A generic resource that each node must give.")
    launcher: Text = key("The command that starts {ranks} ranks.")
    modules: AnyNumberOf[_Word] = key("Modules to load in each job.")
    cores_per_node: _Count = key("The cores of one node.")
    memory_per_node_mb: Real = key("The memory of one node.", ge=1, le=1e9)
    max_nodes: _Count = key("The most nodes that one job may have.")
    max_minutes: _Count = key("The longest time limit that a job may have.")
    retries: Whole = key("How often a job that was killed is tried again.", ge=0, le=1000)
    sbatch_options: AnyNumberOf[Text] = key("More options for sbatch.")
    interface: _Word = key("The network interface for dask-mpi.")


SITE = Reader(Site)
# The options of sbatch that we or Snakemake's executor set: those that a key stands for,
_KEYS = {
    "--partition -p": "partition",
    "--account -A": "account",
    "--qos -q": "qos",
    "--constraint -C": "constraint",
    "--gres": "gres",
    "--ntasks-per-node": "cores_per_node",
}
# and the others, each with what to do instead.
_REFUSED = {
    "--time -t": "set max_minutes here, or resources.minutes in the campaign",
    "--mem --mem-per-cpu": "set memory_per_node_mb here, or resources.memory_mb in the campaign",
    "--nodes -N --ntasks -n --cpus-per-task -c": "set max_nodes here, or ranks in the campaign",
    "--gpus --ntasks-per-gpu --cpus-per-gpu": "if the partition insists on a GPU, set gres",
    "--clusters -M": "export SLURM_CLUSTERS, which sinfo and squeue follow too",
    "--job-name -J": "give Snakemake --slurm-jobname-prefix",
    "--output -o --error -e": "give Snakemake --slurm-logdir",
    "--comment --export --parsable --chdir --workdir -D --wrap": "Snakemake sets it",
}


def read_site(path: Path | None, for_sbatch: bool = False) -> dict[str, Any]:
    """With `for_sbatch`, any of `sbatch_options` that a key stands for is moved to that key."""
    if path is None:
        return {}
    top = Place(read_yaml(path, as_typed=True))
    site: dict[str, Any] = SITE.read(top.document.data or {}, top)
    if "launcher" in site and "{ranks}" not in " ".join(_words(site["launcher"], top / "launcher")):
        raise (top / "launcher").error("must say where {ranks} goes, as in 'srun -n {ranks}'")
    if for_sbatch and "sbatch_options" in site:
        _sort_options(site, top / "sbatch_options")
    return site


def _words(text: str, place: Place) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError as error:
        raise place.error(f"cannot be split into words: {error}") from None


def _sort_options(site: dict[str, Any], place: Place) -> None:
    class Parser(argparse.ArgumentParser):  # which knows the same spellings as sbatch
        def error(self, message: str) -> NoReturn:
            raise place.error(message)

    parser = Parser(add_help=False, argument_default=argparse.SUPPRESS)
    for names, own in _KEYS.items():
        parser.add_argument(*names.split(), dest=own)
    for names, advice in _REFUSED.items():
        for name in names.split():
            parser.add_argument(name, nargs="?", dest=f"{name} cannot be given; {advice}")
    words = [word for text in site["sbatch_options"] for word in _words(text, place)]
    found, others = parser.parse_known_args(words)
    for own, text in vars(found).items():
        if own not in SITE.keys:
            raise place.error(own)
        value = SITE.keys[own].read(text, place)
        if site.setdefault(own, value) != value:
            raise place.error(f"gives {value}, but the key {own} gives {site[own]}; keep one")
    if others and not others[0].startswith("-"):
        raise place.error(f"'{others[0]}' is no option; write one as --name=value")
    site["sbatch_options"] = [shlex.quote(word) for word in others]
