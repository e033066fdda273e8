"""What a campaign's tables and report are to hold, checked before anything is solved."""

import ast
from collections.abc import Iterable, Mapping
from typing import Any

from stokesgmls._face import suggestion
from stokesgmls._face.inputs import Formula, Place
from stokesweep._analyses.catalogue import COLUMN_OPTIONS, KINDS
from stokesweep._campaign import formulas
from stokesweep._campaign.sweep import Sweep
from stokesweep._files import digest_of_files
from stokesweep._tables.columns import (
    MEASURED,
    OF_EVERY_ROW,
    columns_of_cases,
    late_columns,
    of_every_row,
)


def describe_outputs(sweep: Sweep, cases: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Plain data, which campaign.json keeps, so that figures can be drawn from the folder alone."""
    definition = sweep.definition
    taken = {name for names in MEASURED.values() for name in names} | set(OF_EVERY_ROW)
    for key in sweep.label_keys:
        if key in taken - {"ranks"}:
            raise sweep.places[key].error("is the name of a measured column; choose another")
    taken |= set(sweep.label_keys)
    for section in ("measures", "columns"):
        for name, _, place in definition.entries(section):
            if name in taken:
                raise place.error("is already the name of a column; choose another")
            taken.add(name)

    measures = {name: _measure(text, place) for name, text, place in definition.entries("measures")}
    named = set().union(*map(formulas.names_in, definition.sections.get("columns", {}).values()))
    named |= formulas.names_in(repr(definition.sections.get("analyses", [])))
    # Keys that are set but not swept become columns too if something refers to them.
    extras = [key for key in sweep.places if key in named and key not in taken]
    disturbed, solver = late_columns({*taken, *extras})
    shared = [*sweep.label_keys, *extras, *of_every_row(disturbed)]
    of_cases = columns_of_cases(cases, {*taken, *sweep.places})
    available = {t: [*shared, *names, *of_cases.get(t, ())] for t, names in MEASURED.items()}
    available["runs"] += [*measures, solver]
    columns = [_column(*entry, available) for entry in definition.entries("columns")]
    return {
        "description": definition.sections.get("description", ""),
        "axes": {axis.name: list(axis.keys) for axis in sweep.axes},
        "derived": {k: sorted(set(formulas.inputs_of(v))) for k, v in sweep.derived.items()},
        "repeats": sweep.repeats,
        "extras": extras,
        "measures": measures,
        "columns": columns,
        **({"of_cases": of_cases} if of_cases else {}),
        "analyses": _analyses(sweep, available),
    }


def _measure(text: str, place: Place) -> dict[str, str]:
    """The file is parsed to find the function, and is not run until the tables are made."""
    file, _, function = text.rpartition(":")
    if not file:
        raise place.error("must be FILE.py:FUNCTION")
    path = place.document.path.parent / file
    try:
        tree = ast.parse(path.read_bytes())
    except OSError as error:
        raise place.error(f"{path} cannot be read: {error.strerror}") from None
    except (SyntaxError, ValueError) as error:
        raise place.error(f"{path} is not valid Python: {error}") from None
    defined = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
    if function not in defined:
        raise place.error(f"{file} has no function '{function}'; {suggestion(function, defined)}")
    return {"file": str(path), "function": function, "source": digest_of_files([path])}


def _column(name: str, text: str, place: Place, available: dict[str, list[str]]) -> dict[str, Any]:
    """A formula is a column of each table that has all that it needs."""
    everything = list(dict.fromkeys(column for own in available.values() for column in own))
    inputs = list(filter(Formula(text, everything, str(place)).uses, everything))
    tables = [table for table, own in available.items() if set(inputs) <= set(own)]
    if not tables:
        raise place.error(f"no one table has all of {', '.join(inputs)}")
    for table in tables:
        available[table].append(name)
    return {"name": name, "formula": text, "inputs": inputs, "tables": tables}


def _analyses(sweep: Sweep, available: dict[str, list[str]]) -> list[dict[str, Any]] | None:
    """None leaves the choice to the report, which sees the data."""
    if "analyses" not in sweep.definition.sections:
        return None
    analyses: dict[str, dict[str, Any]] = {}
    for given, place in sweep.definition.items("analyses"):
        kind, place = given["kind"], place / given["kind"]
        options = KINDS[kind].defaults | given
        if "table" not in options:
            options["table"] = _table_with(options, available, KINDS[kind].tables)
        columns = available[options["table"]]
        for option, name in _columns_named(options):
            if name not in columns:
                cause = f"{options['table']}.csv has no column '{name}'"
                raise (place / option).error(f"{cause}; {suggestion(name, columns)}")
        for curve, text in options.get("reference", {}).items():
            Formula(text, ("x",), str(place / "reference" / curve))
        if given.get("name") in analyses:
            raise (place / "name").error("is the name of another analysis")
        names = (kind, *(f"{kind}_{number}" for number in range(2, len(analyses) + 3)))
        name = options.setdefault("name", next(name for name in names if name not in analyses))
        analyses[name] = options
    return list(analyses.values())


def _columns_named(options: dict[str, Any]) -> list[tuple[str, str]]:
    return [
        (option, name)
        for option in COLUMN_OPTIONS
        if (value := options.get(option))
        for name in ([value] if isinstance(value, str) else value)
    ]


def _table_with(
    options: dict[str, Any], available: dict[str, list[str]], tables: tuple[str, ...]
) -> str:
    """The first of the tables that has the most of the columns."""
    wanted = {name for _, name in _columns_named(options)}
    return max(tables, key=lambda table: len(wanted & set(available[table])))
