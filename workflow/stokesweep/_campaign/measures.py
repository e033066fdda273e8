"""A campaign's measures, checked before anything is solved, and the columns that they will give."""

import ast
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from stokesgmls._face import suggestion
from stokesgmls._face.cases import body_counts
from stokesgmls._face.inputs import Formula, Place
from stokesweep._campaign import formulas
from stokesweep._files import digest_of_files
from stokesweep._measures.catalogue import (
    EACH,
    KINDS,
    MEMBERS,
    VARIABLES,
    components_of,
    dimensions_of,
    parts_of,
    variable_of,
)
from stokesweep._tables.columns import giving_way, part_column

_OF_STORES = ("time", "step", "node", "level", "axis", "pair", *MEMBERS)
_WINDOW = ("from", "to", "last")


class Planned(NamedTuple):
    record: dict[str, Any]
    of_runs: list[str]  # its columns in runs.csv
    of_its_own: list[str]  # and in a table of its own


def names_in_windows(measures: Mapping[str, Any]) -> set[str]:
    built_in = [own for own in measures.values() if isinstance(own, dict)]
    return formulas.names_in(" ".join(own.get(key, "") for own in built_in for key in _WINDOW[:2]))


def plan_function(name: str, text: str, place: Place, named: Collection[str]) -> Planned:
    """The file is parsed to find the function, and is not run until the tables are made.

    Only then is it known what it returns. So of the names that the campaign uses, any that the file
    or a store has may be a coordinate of its array or a part of its Dataset.
    """
    file, _, function = text.rpartition(":")
    if not file:
        raise place.error("must be FILE.py:FUNCTION, or a built-in such as {time_average: force}")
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
    words = sorted({*re.findall(r"\w+", ast.unparse(tree)), *_OF_STORES})
    parts = [name, *(own for word in words if (own := part_column(name, word)) in named)]
    record = {"file": str(path), "function": function, "source": digest_of_files([path])}
    return Planned(record, parts, [*parts, *(word for word in words if word in named)])


def plan_built_in(
    name: str,
    given: dict[str, Any],
    place: Place,
    cases: Sequence[Mapping[str, Any]],
    keys: Collection[str],
    taken: Collection[str],
) -> Planned:
    """`keys` are the columns that its times may use, and its own give way to those `taken`."""
    if len(kinds := [kind for kind in KINDS if kind in given]) != 1:
        raise place.error(f"needs exactly one of {', '.join(KINDS)}")
    options = {key: value for key, value in given.items() if key not in kinds}
    measure = {"kind": kinds[0], "of": given[kinds[0]]} | options
    if cases and all(len(case["body_force"]) == 3 for case in cases):
        measure["dimension"] = 3
    _check_options(measure, options, place)
    _check_cases(measure, cases, place)
    for key in options.keys() & _WINDOW[:2]:
        Formula(options[key], (*keys, "end_time"), str(place / key))
    ends = ["", "low", "high"] if measure["kind"] == "time_average" else [""]
    parts = [part_column(part, end) for part in parts_of(measure) for end in ends]
    columns = {part: giving_way(part_column(name, part), taken) if part else name for part in parts}
    along = {own: giving_way(own, taken, name) for own in dimensions_of(measure)}
    record = measure | {"columns": columns, "along": along}
    if along:
        return Planned(record, [], [*along.values(), *columns.values()])
    return Planned(record, list(columns.values()), [])


def _check_options(measure: dict[str, Any], options: dict[str, Any], place: Place) -> None:
    kind, variable = measure["kind"], VARIABLES[variable_of(measure)]
    allowed = [*filter(None, [variable.member]), *KINDS[kind].options, *_WINDOW]
    if not (components := components_of(measure)):
        allowed.remove("axis")
    for key in options:
        if key not in allowed:
            cause = f"is no option of the {kind} of {measure['of']}"
            raise (place / key).error(f"{cause}, which takes {', '.join(allowed)}")
    if "axis" in options and options["axis"] not in components:
        raise (place / "axis").error(f"must be {' or '.join(components)}")
    if "last" in options and options.keys() & _WINDOW[:2]:
        raise (place / "last").error("is a share of the whole run, so goes without from and to")
    chosen = options.get(variable.member, [])
    if EACH in chosen and (len(chosen) > 1 or kind == "pair_distribution"):
        cause = "a pair needs two" if len(chosen) == 1 else "it stands alone"
        raise (place / variable.member).error(f"cannot have '{EACH}': {cause}")


def _check_cases(measure: dict[str, Any], cases: Sequence[Mapping[str, Any]], place: Place) -> None:
    """Refuses what no run could give. What only some cannot give is reported in their rows."""
    if not (cases := [case for case in cases if case["time"]]):
        raise place.error("needs a run in time, but the case has no 'time'")
    name = variable_of(measure)
    member, domains = VARIABLES[name].member, [case["domain"] for case in cases]
    if "dimension" in measure and name == "angle":
        raise (place / measure["kind"]).error("an angle is not offered in three dimensions")
    is_whole = any(len(domain.get("periodic", ())) == 3 for domain in domains)
    if "dimension" in measure and measure["kind"] == "pair_distribution" and not is_whole:
        cause = "is not offered in three dimensions between walls; it needs periodic: [x, y, z]"
        raise (place / measure["kind"]).error(cause)
    needs = {
        **dict.fromkeys(("strain", "shear_stress", "effective_viscosity"), "shear_rate"),
        **dict.fromkeys(("mean_velocity", "pressure_gradient"), "periodic"),
    }
    if name in needs and not any(domain.get(needs[name]) for domain in domains):
        raise (place / measure["kind"]).error(f"{name} needs a domain with '{needs[name]}'")
    if member == "tracer" and not any(case.get("tracers") for case in cases):
        raise (place / measure["kind"]).error("the case has no tracers")
    if member in ("body", "boundary"):
        known = [name for domain in domains for name in domain.get("boundaries", ())]
        if member == "body":
            known = list(map(str, range(max(sum(body_counts(case)) for case in cases))))
        if not known:
            raise (place / measure["kind"]).error(f"{name} needs a case with a {member}")
        for own in measure.get(member, []):
            if own not in (*known, EACH):
                hint = f"its last is {known[-1]}" if member == "body" else suggestion(own, known)
                raise (place / member).error(f"the case has no {member} {own}; {hint}")
