"""Every key of a campaign file. The validator and the JSON Schema both read this.

`python -m stokesweep._campaign.keys` prints workflow/schemas/campaign.schema.json.
"""

import json
from typing import Any

from stokesgmls._case.values import SMALLEST, FileName, Flag, Kind, ListOf, Number, Section
from stokesweep._analyses.catalogue import Request
from stokesweep._campaign.kinds import (
    MAX_RANKS,
    MAX_RUNS,
    NAME,
    Anything,
    MapOf,
    OneOrMore,
    SectionOr,
    Text,
)

SCALES = ("smoke", "desktop", "workstation", "paper")

_COUNT = Number(1, MAX_RUNS, whole=True)
RANK_COUNT = Number(1, MAX_RANKS, whole=True)
RANKS = SectionOr(
    Section({"at_most": (RANK_COUNT, "As many as fit, up to this.")}, required=("at_most",)),
    RANK_COUNT,
)

_ENDS: dict[str, tuple[Kind, str]] = {
    "from": (Number(), "The first value."),
    "to": (Number(), "The last value."),
    "log": (Flag(), "Space the values by ratios, not by differences."),
}
_RANGE = Section(
    _ENDS
    | {
        "count": (_COUNT, "How many values, both ends included."),
        "step": (Number(SMALLEST), "The difference between values, or with log their ratio."),
    },
    required=("from", "to"),
)
_VALUES = SectionOr(_RANGE, OneOrMore(Anything(), shortest=1))
_SAMPLE = Section(
    {
        "count": (_COUNT, "How many points."),
        "seed": (Number(0, 2**63 - 1, whole=True), "The same seed gives the same points."),
        "ranges": (MapOf(Section(_ENDS, required=("from", "to"))), "The range of each key."),
    },
    required=("count", "ranges"),
)
_RESOURCES = Section(
    {
        "memory_mb": (Number(1, 1e9), "The memory of each rank, in place of the estimate."),
        "minutes": (Number(1, 1e7), "The time limit of a cluster job, in place of the estimate."),
    }
)

_STUDY: dict[str, tuple[Kind, str]] = {
    "case": (SectionOr(MapOf(Anything()), FileName()), "A case file, or the case itself."),
    "set": (MapOf(Anything()), "Values for every run, by paths into the case."),
    "sweep": (MapOf(_VALUES), "Lists or ranges of values; every combination is run."),
    "zip": (OneOrMore(MapOf(_VALUES)), "Lists that advance together, or several such groups."),
    "sample": (_SAMPLE, "A Latin-hypercube sample."),
    "variants": (
        MapOf(MapOf(MapOf(Anything())), key=NAME),
        "For each column, named alternatives, each with the values that it sets.",
    ),
    "derive": (MapOf(Anything()), "Values given by formulas of the other keys."),
    "exclude": (
        OneOrMore(SectionOr(MapOf(Anything()), Text())),
        "Points to leave out: conditions, or values that must all match.",
    ),
    "ranks": (RANKS, "The MPI ranks of every run, if they are not swept."),
    "repeats": (_COUNT, "How often each point is run."),
    "timed": (Flag(), "Give each run the machine, or whole nodes, to itself."),
    "resources": (_RESOURCES, "What each run needs."),
    "measures": (MapOf(Text(), key=NAME), "Columns computed from a store, as FILE.py:FUNCTION."),
    "columns": (MapOf(Text(), key=NAME), "Columns given by formulas of other columns."),
    "analyses": (ListOf(Request(), 0, 200), "The fits and figures to make."),
}
CAMPAIGN = Section(
    {"description": (Text(), "What the campaign studies; it heads the report.")}
    | _STUDY
    | {
        "scales": (
            Section({scale: (Section(_STUDY), f"Changes at scale={scale}.") for scale in SCALES}),
            "What differs at each scale.",
        ),
        "$schema": (Text(), "For editors; ignored."),
    }
)


def json_schema() -> dict[str, Any]:
    schema = CAMPAIGN.schema()
    for scale in schema["properties"]["scales"]["properties"].values():
        scale["properties"] = {key: {"$ref": f"#/properties/{key}"} for key in _STUDY}
    draft = "http://json-schema.org/draft-07/schema#"
    return {"$schema": draft, "title": "A Stokesweep campaign"} | schema


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
