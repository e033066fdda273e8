"""The rows of a campaign's tables, from the summaries and the stores of its runs."""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from distributed import Client

from stokesgmls._face import InvalidInput
from stokesgmls._face.inputs import Formula
from stokesweep._campaign.record import late_columns_of
from stokesweep._tables.arrays import Measured
from stokesweep._tables.columns import MEASURED, of_every_row, table_of
from stokesweep._tables.graph import reduce_runs
from stokesweep._tables.measures import Measure
from stokesweep._tables.rows import Row, rows_of, solvers_of


@dataclass
class Reduction:
    rows: dict[str, list[Row]]
    columns: dict[str, list[str]]
    along: dict[str, list[str]] = field(default_factory=dict)  # the coordinates of measures' tables
    problems: list[str] = field(default_factory=list)
    listings: dict[str, str] = field(default_factory=dict)  # of each run's stores

    def add_formulas(self, table: str, formulas: list[dict[str, Any]]) -> None:
        for column in formulas:
            # The plan could not know which table a function's values would be in.
            if table in column["tables"] and set(column["inputs"]) <= set(self.columns[table]):
                _add_column(column, self.rows[table])
                self.columns[table].append(column["name"])


def measures_of(record: dict[str, Any]) -> list[Measure]:
    """To be called before workers start, since they inherit the path to the files' neighbours."""
    measures = [
        Measure(name, own | {"file": Path(own["file"]).absolute()} if "file" in own else own)
        for name, own in record["measures"].items()
    ]
    sys.path += [str(own.record["file"].parent) for own in measures if "file" in own.record]
    return measures


def reduce_points(
    client: Client, folder: Path, record: dict[str, Any], measures: list[Measure]
) -> Reduction:
    disturbed, solver = late_columns_of(record)
    keys = list(dict.fromkeys([*record["points"][0]["labels"], *of_every_row(disturbed)]))
    of_cases = record.get("of_cases", {})
    columns = {t: [*keys, *names, *of_cases.get(t, ())] for t, names in MEASURED.items()}
    reduction = Reduction({table: [] for table in MEASURED}, columns)
    for point in record["points"]:
        if not point["skipped"]:
            for table, rows in rows_of(point, folder, record, disturbed).items():
                reduction.rows[table] += rows
    for row in reduction.rows["runs"]:
        row[solver] = row["run"] and solvers_of(folder / "runs" / row["run"])
    formulas = [column["name"] for column in record["columns"]]
    taken = {*columns["runs"], *record["measures"], *formulas, solver}
    taken |= {name for own in measures for name in own.record.get("columns", {}).values()}
    found = _measure(client, reduction, folder.absolute(), measures, taken)
    for measure in measures:
        _enter(reduction, measure, found.get(measure.name, []), keys)
    for table in reduction.rows:
        reduction.add_formulas(table, record["columns"])
    columns["runs"].append(solver)
    return reduction


def _measure(
    client: Client, reduction: Reduction, folder: Path, measures: list[Measure], taken: set[str]
) -> dict[str, list[tuple[Row, Measured]]]:
    """Fills the rows in from the stores. Whatever fails leaves its cells empty, and is reported."""
    solved = [row for row in reduction.rows["runs"] if row.get("levels")]
    problems: list[str] = []
    measured: dict[str, list[tuple[Row, Measured]]] = {}
    for row, found in reduce_runs(client, folder / "runs", solved, measures, taken):
        # Published tables are to hold no path of this machine.
        damage, *causes = (own.replace(f"{folder}/", "") for own in (found.damage, *found.causes))
        if damage and damage not in row["cause"]:
            row["cause"] = "; ".join(filter(None, [row["cause"], damage]))
        row |= found.cells | {"cause": row["cause"] or next(iter(causes), "")}
        problems += [damage, found.unloaded, *(f"{row['run']}: {own}" for own in causes)]
        reduction.listings[row["run"]] = found.listing
        for name, own in found.measured.items():
            measured.setdefault(name, []).append((row, own))
    reduction.problems += dict.fromkeys(filter(None, problems))
    return measured


def _enter(
    reduction: Reduction, measure: Measure, found: list[tuple[Row, Measured]], keys: list[str]
) -> None:
    """Numbers go into runs.csv, and arrays into a table of the measure's own."""
    planned = list(measure.record.get("columns", {}).values())
    arrays = (own.along for _, own in found if not own.cells)
    along = list(measure.record.get("along", {}).values()) or next(arrays, [])
    if not along:
        for row, own in found:
            row |= own.cells
        given = dict.fromkeys(name for _, own in found for name in own.cells)
        reduction.columns["runs"] += planned or list(given) or [measure.name]
        return
    rows, columns = [], dict.fromkeys([*keys, *along, *planned])
    for row, own in found:
        if own.rows is not None and set(own.along) == set(along):
            shared = {key: row[key] for key in keys}
            rows += [shared | values for values in own.rows.to_dict("records")]
            columns |= dict.fromkeys(own.rows)
        elif own.rows is not None or any(cell is not None for cell in own.cells.values()):
            cause = f"measure {measure.name}: it is not along {', '.join(along)}, as others are"
            row["cause"] = row["cause"] or cause
            reduction.problems.append(f"{row['run']}: {cause}")
    table = table_of(measure.name)
    reduction.rows[table], reduction.columns[table] = rows, list(columns)
    reduction.along[table] = along


def _add_column(column: Mapping[str, Any], rows: list[Row]) -> None:
    """Empty where an input is, or where the formula has no finite value."""
    formula = Formula(column["formula"], column["inputs"])
    for row in rows:
        inputs = {name: row.get(name) for name in column["inputs"]}
        if all(isinstance(x, (int, float)) and not math.isnan(x) for x in inputs.values()):
            try:
                row[column["name"]] = float(formula(**inputs))  # type: ignore[arg-type]
            except InvalidInput:
                continue
