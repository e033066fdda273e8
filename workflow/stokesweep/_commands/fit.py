"""`stokesweep fit`: a law fitted to two columns of anyone's table."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from stokesgmls._face import InvalidInput, NotConverged, nearest, shown
from stokesgmls._face.inputs import Formula, read_table
from stokesweep._fits import CONFIDENCE, CannotFit, fit_amdahl, fit_power
from stokesweep._formula_fits.fitting import NotDetermined, fit_formula
from stokesweep._formula_fits.model import Model
from stokesweep._timings.columns import read_column
from stokesweep._timings.meaning import Unclear, is_timing, meaning
from stokesweep._timings.rows import usable_rows

_LAWS = ("amdahl", "power")


def fit_table(
    law: str, path: Path, x: str, y: str, y_is: str | None, starts: Sequence[str] = ()
) -> dict[str, Any]:
    """`law` is one of the named ones, or a formula. `starts` are written as NAME=VALUE."""
    model = _model(law, x, starts)
    whole = read_table(path, required=(x, y))
    are_timings = law == "amdahl" or is_timing(whole.heading(y)) or is_timing(whole.heading(x))
    table = usable_rows(whole, x, y, are_timings=are_timings)
    omissions = [
        remark.removeprefix(f"{path}, ") for remark in table.remarks if "left out" in remark
    ]
    columns = {name: read_column(table, name, positive=not model) for name in (x, y)}
    for name, column in columns.items():
        if column.is_clock:
            reading = f"{table.texts(name)[0]} is read as {column.values[0]:.10g} seconds"
            table = table.remarking(f"{table.heading(name)}: {reading}, and the others alike")
    xs, ys = np.array(columns[x].values), np.array(columns[y].values)
    try:
        if model:
            fit = fit_formula(model, xs, ys)
            for remark in model.remarks:
                table = table.remarking(remark)
        elif law == "power":
            fit = fit_power(xs, ys)
        else:
            if y_is is None:
                y_is = meaning(table.heading(y), xs, ys, columns[y].is_clock)
                if y_is == "rate":
                    table = table.remarking(f"{table.heading(y)}: is read as a rate, not a time")
            # A rate is a speed-up but for a factor, which the fit does not see.
            fit = fit_amdahl(xs, ys if y_is == "time" else 1 / ys)
            fit["y_is"] = "time" if y_is == "time" else "speedup"
    except Unclear as error:
        cause = f"{error}; say what it is with --y-is time, --y-is speedup or --y-is rate"
        raise table.error(None, y, cause) from None
    except NotDetermined as error:
        raise NotConverged(f"{path}: {error}") from None
    except CannotFit as error:
        causes = "; ".join([str(error), f"{len(table)} rows have values", *omissions])
        raise InvalidInput(f"{path}: {causes}") from None
    unused = {"rows_not_used": len(whole) - len(table), "remarks": list(table.remarks)}
    return {"law": law} | fit | {"confidence": CONFIDENCE} | unused


def _model(law: str, x: str, starts: Sequence[str]) -> Model | None:
    if law in _LAWS:
        if starts:
            raise InvalidInput(f"--start: {law} needs no starting values; only a formula does")
        return None
    if law.isidentifier():
        hint = f"; did you mean '{match}'?" if (match := nearest(law, _LAWS)) else ""
        raise InvalidInput(f"the law must be amdahl, power or a formula, but is {shown(law)}{hint}")
    values = {}
    for start in starts:
        name, equals, value = start.partition("=")
        if not equals:
            raise InvalidInput(f"--start {start}: write it as NAME=VALUE")
        values[name.strip()] = float(Formula(value, (), f"--start {name}")())
    return Model(law, x, values)
