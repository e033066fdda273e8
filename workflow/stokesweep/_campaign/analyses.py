"""A campaign's analyses, checked against the columns that its tables will have."""

from typing import Any

from stokesgmls._face import suggestion
from stokesgmls._face.inputs import Place
from stokesweep._analyses.catalogue import KINDS, columns_named
from stokesweep._campaign.references import read_reference
from stokesweep._campaign.sweep import Sweep
from stokesweep._formula_fits.model import Model
from stokesweep._tables.columns import MEASURED, SEEK, sources_in, table_of

Available = dict[str, list[str]]  # the columns of each table
Options = dict[str, Any]


def plan_analyses(sweep: Sweep, available: Available, outputs: Options) -> list[Options] | None:
    """None leaves the choice to the report, which sees the data."""
    if "analyses" not in sweep.definition.sections:
        return None
    analyses: dict[str, Options] = {}
    for given, place in sweep.definition.items("analyses"):
        kind, place = given["kind"], place / given["kind"]
        options = KINDS[kind].defaults | given
        if "table" in options:
            options["table"] = _named_table(options["table"], available, place / "table")
        else:
            options["table"] = _table_with(options, available, outputs)
        columns = available[options["table"]]
        for option, name in columns_named(options):
            if name not in columns:
                cause = f"{options['table']}.csv has no column '{name}'"
                raise (place / option).error(f"{cause}; {suggestion(name, columns)}")
        if references := options.get("reference"):
            options["reference"] = {
                name: read_reference(own, place / "reference" / name)
                for name, own in references.items()
            }
        if "field" in options:
            options["show"] = list(dict.fromkeys([*given.get("show", ()), *options.pop("field")]))
        if "formula" in options:
            _check_formula(options, sweep, place)
        if given.get("name") in analyses:
            raise (place / "name").error("is the name of another analysis")
        names = (kind, *(f"{kind}_{number}" for number in range(2, len(analyses) + 3)))
        name = options.setdefault("name", next(name for name in names if name not in analyses))
        analyses[name] = options
    return list(analyses.values())


def _check_formula(options: Options, sweep: Sweep, place: Place) -> None:
    starts = options.get("parameters", {})
    for name in Model(options["formula"], options["x"], starts, str(place / "formula")).parameters:
        if name in sweep.places and name not in starts:
            raise (place / "formula").error(
                f"'{name}' is a key of the campaign, but would be fitted; list it under"
                " 'parameters' if that is meant, or bring it in through 'columns'"
            )


def _named_table(name: str, available: Available, place: Place) -> str:
    for table in (name.casefold(), name, table_of(name)):
        if table in available:
            return table
    names = [table.removeprefix(table_of("")) for table in available]
    raise place.error(f"must be one of {', '.join(names)}, but is '{name}'")


def _table_with(options: Options, available: Available, outputs: Options) -> str:
    """The first of the tables that has the most of the columns."""
    wanted, tables = {name for _, name in columns_named(options)}, KINDS[options["kind"]].tables
    if tables == tuple(MEASURED):
        # A function's table is known only by guesses, so it needs a column that is surely its own.
        tables += tuple(
            table_of(name)
            for name, own in outputs["measures"].items()
            if table_of(name) in available and ("kind" in own or _uses(name, wanted, outputs))
        )
        if seek := outputs.get("seek"):
            ys = {seek["key"] in sources_in(outputs, name) for name in options.get("y", ())}
            is_sought = ys == {True} and seek["key"] not in sources_in(outputs, options["x"])
            tables = (SEEK, *tables) if is_sought else (*tables, SEEK)
    return max(tables, key=lambda table: len(wanted & set(available[table])))


def _uses(measure: str, columns: set[str], outputs: Options) -> bool:
    sources = {source for column in columns for source in sources_in(outputs, column)}
    return any(f"{source}_".startswith(f"{measure}_") for source in sources)
