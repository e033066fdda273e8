"""What a campaign's tables and report are to hold, checked before anything is solved."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from stokesgmls._face import suggestion
from stokesgmls._face.cases import body_counts
from stokesgmls._face.inputs import Formula, Place
from stokesweep._campaign import formulas
from stokesweep._campaign.analyses import Available, plan_analyses
from stokesweep._campaign.measures import Planned, names_in_windows, plan_built_in, plan_function
from stokesweep._campaign.sweep import Sweep
from stokesweep._tables.columns import (
    MEASURED,
    OF_EVERY_ROW,
    SEEK,
    columns_of_cases,
    giving_way,
    late_columns,
    of_every_row,
    table_of,
)

Cases = Sequence[Mapping[str, Any]]


def describe_outputs(sweep: Sweep, cases: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Plain data, which campaign.json keeps, so that figures can be drawn from the folder alone."""
    definition, cases = sweep.definition, list(cases)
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

    named = set().union(*map(formulas.names_in, definition.sections.get("columns", {}).values()))
    named |= formulas.names_in(repr(definition.sections.get("analyses", [])))
    named |= names_in_windows(definition.sections.get("measures", {}))
    named |= {sweep.goal.column} if sweep.goal else set()
    # Keys that are set but not swept become columns too if something refers to them.
    extras = [key for key in sweep.places if key in named and key not in taken]
    disturbed, solver = late_columns({*taken, *extras})
    keys = [*sweep.label_keys, *extras]
    shared = [*keys, *of_every_row(disturbed)]
    of_cases = columns_of_cases(cases, {*taken, *sweep.places})
    available = {t: [*shared, *names, *of_cases.get(t, ())] for t, names in MEASURED.items()}
    available["runs"].append(solver)
    measures = _measures(sweep, cases, named, keys, available["runs"])
    for name, own in measures.items():
        available["runs"] += own.of_runs
        if own.of_its_own:
            available[table_of(name)] = [*shared, *own.of_its_own]
    if sweep.goal:
        of_searches = _columns_of_searches(sweep.goal.key, {*taken, *extras})
        available[SEEK] = [*keys, *of_searches.values(), "status", "cause"]
    columns = [_column(*entry, available) for entry in definition.entries("columns")]
    outputs = {
        "description": definition.sections.get("description", ""),
        "axes": {axis.name: list(axis.keys) for axis in sweep.axes},
        "derived": {k: sorted(set(formulas.inputs_of(v))) for k, v in sweep.derived.items()},
        "repeats": sweep.repeats,
        "extras": extras,
        "measures": {name: own.record for name, own in measures.items()},
        "columns": columns,
        "of_cases": of_cases,
    }
    if sweep.goal:
        outputs["seek"] = _seek(sweep, cases, available) | {"columns": of_searches}
        if sweep.goal.target is None:  # the least value is a result too
            available[SEEK].append(sweep.goal.column)
    return outputs | {"analyses": plan_analyses(sweep, available, outputs)}


def _measures(
    sweep: Sweep, cases: Cases, named: set[str], keys: list[str], of_runs: list[str]
) -> dict[str, Planned]:
    sections, planned = sweep.definition.sections, {}
    taken = {*of_runs, *sections.get("measures", ()), *sections.get("columns", ())}
    for name, given, place in sweep.definition.entries("measures"):
        if isinstance(given, str):
            planned[name] = plan_function(name, given, place, named)
        else:
            planned[name] = plan_built_in(name, given, place, cases, keys, taken)
            taken |= set(planned[name].record["columns"].values())
    return planned


def _column(name: str, text: str, place: Place, available: Available) -> dict[str, Any]:
    """A formula is a column of each table that has all that it needs."""
    everything = list(dict.fromkeys(column for own in available.values() for column in own))
    inputs = list(filter(Formula(text, everything, str(place)).uses, everything))
    tables = [table for table, own in available.items() if set(inputs) <= set(own)]
    if not tables:
        raise place.error(f"no one table has all of {', '.join(inputs)}")
    for table in tables:
        available[table].append(name)
    return {"name": name, "formula": text, "inputs": inputs, "tables": tables}


def _columns_of_searches(key: str, taken: set[str]) -> dict[str, str]:
    names = {"low": f"{key}_low", "high": f"{key}_high", "rounds": "rounds", "runs": "runs"}
    return {role: giving_way(name, taken, SEEK) for role, name in names.items()}


def _seek(sweep: Sweep, cases: Cases, available: Available) -> dict[str, Any]:
    goal, given = sweep.goal, sweep.definition.sections["seek"]
    assert goal is not None
    place = sweep.definition.place("seek")
    table = "bodies" if "body" in given or goal.column not in available["runs"] else "runs"
    if goal.column not in available[table]:
        columns = available["bodies"] + available["runs"] * ("body" not in given)
        cause = (
            f"'{goal.column}' is no column of {'runs.csv or ' * ('body' not in given)}bodies.csv"
        )
        raise (place / goal.aim).error(f"{cause}; {suggestion(goal.column, columns)}")
    if table == "bodies":
        count = max(sum(body_counts(case)) for case in cases)
        if "body" not in given and count > 1:
            raise place.error(f"{goal.column} is a column of bodies.csv; say whose with 'body'")
        if given.get("body", 0) >= count:
            raise place.error(f"the case has no body {given.get('body', 0)}")
    where = {"body": given.get("body", 0)} if table == "bodies" else {}
    return {"key": goal.key, "column": goal.column, "table": table, "where": where} | {
        "aim": goal.aim,
        "target": goal.target,
        "log": goal.is_logarithmic,
    }
