"""Every key of a campaign file. The checks and the JSON Schema come from this."""

from typing import Annotated, Any

from pydantic import Field

from stokesgmls._face.inputs import (
    AnyNumberOf,
    Flag,
    KeysOr,
    MapOf,
    Name,
    Number,
    Reader,
    Real,
    Section,
    Text,
    key,
    section,
    values,
)
from stokesweep._analyses.catalogue import Request
from stokesweep._campaign.values import MAX_RUNS
from stokesweep._measures.catalogue import BuiltIn

MAX_RANKS = 1_000_000
SCALES = ("smoke", "desktop", "workstation", "paper")

_Count = Annotated[values.Whole, Field(ge=1, le=MAX_RUNS)]
_RankCount = Annotated[values.Whole, Field(ge=1, le=MAX_RANKS)]
_Values = MapOf[Text, Any]  # which the case will check


class AtMost(Section):
    at_most: _RankCount = key("As many as fit, up to this.", ...)


class Ends(Section):
    first: Number = key("The first value.", ..., alias="from")
    to: Number = key("The last value.", ...)
    log: Flag = key("Space the values by ratios, not by differences.")


class Range(Ends):
    count: _Count = key("How many values, both ends included.")
    step: values.Positive = key("The difference between values, or with log their ratio.")


class Sample(Section):
    count: _Count = key("How many points.", ...)
    seed: values.Seed = key("The same seed gives the same points.")
    ranges: MapOf[Text, Ends] = key("The range of each key.", ...)


class Seek(Ends):
    name: Text = key("The key whose value is sought.", ..., alias="key")
    column: Text = key("The column that is to cross.")
    crosses: Number = key("The value that it is to cross.")
    least: Text = key("Or the column that is to be least.")
    greatest: Text = key("Or the column that is to be greatest.")
    body: Annotated[values.Whole, Field(ge=0)] = key("Whose row, for a column of bodies.csv.")
    tolerance: values.Positive = key("The last bracket's width; with log, relative to its value.")
    count: Annotated[values.Whole, Field(ge=2, le=1000)] = key("The values of the first round.")
    per_round: Annotated[values.Whole, Field(ge=1, le=1000)] = key("Those of each later round.")


class Resources(Section):
    memory_mb: Real = key("The memory of each rank, in place of the estimate.", ge=1, le=1e9)
    minutes: Real = key("A cluster job's time limit, in place of the estimate.", ge=1, le=1e7)


_Ranks = KeysOr[AtMost, _RankCount]
_Lists = MapOf[Text, KeysOr[Range, values.OneOrMore[Any]]]
_Variants = MapOf[Name, MapOf[Text, _Values]]
_Exclusions = AnyNumberOf[KeysOr[_Values, Text]]


class Study(Section):
    case: KeysOr[_Values, values.FileName] = key("A case file, or the case itself.")
    set: _Values = key("Values for every run, by paths into the case.")
    sweep: _Lists = key("Lists or ranges of values; every combination is run.")
    zip: AnyNumberOf[_Lists] = key("Lists that advance together, or several such groups.")
    sample: Sample = key("A Latin-hypercube sample.")
    seek: Seek = key("A search for where a column crosses a value, or is least or greatest.")
    variants: _Variants = key("For each column, named alternatives with the values that they set.")
    derive: _Values = key("Values given by formulas of the other keys.")
    exclude: _Exclusions = key("Points to leave out: conditions, or values that must all match.")
    ranks: _Ranks = key("The MPI ranks of every run, if they are not swept.")
    repeats: _Count = key("How often each point is run.")
    timed: Flag = key("Give each run the machine, or whole nodes, to itself.")
    resources: Resources = key("What each run needs.")
    measures: MapOf[Name, KeysOr[BuiltIn, Text]] = key("Built-in ones, or FILE.py:FUNCTION.")
    columns: MapOf[Name, Text] = key("Columns given by formulas of other columns.")
    analyses: values.ListOf[Request] = key("The fits and figures to make.", max_length=200)


Scales: Any = section("Scales", {own: (Study, f"Changes at scale={own}.") for own in SCALES})


class Campaign(Study, title="A Stokesweep campaign"):
    description: Text = key("What the campaign studies; it heads the report.")
    scales: Scales = key("What differs at each scale.")
    for_editors: Text = key("For editors; ignored.", alias="$schema")


RANKS, CAMPAIGN = Reader(_Ranks), Reader(Campaign)
