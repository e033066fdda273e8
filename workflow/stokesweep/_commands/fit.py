"""`stokesweep fit`: a law fitted to two columns of anyone's table."""

from pathlib import Path
from typing import Any

import numpy as np

from stokesgmls._face import InvalidInput
from stokesgmls._face.inputs import read_table
from stokesweep._fits import CONFIDENCE, CannotFit, fit_amdahl, fit_power
from stokesweep._timings.columns import read_column
from stokesweep._timings.meaning import Unclear, is_timing, meaning
from stokesweep._timings.rows import usable_rows


def fit_table(law: str, path: Path, x: str, y: str, y_is: str | None) -> dict[str, Any]:
    whole = read_table(path, required=(x, y))
    are_timings = law == "amdahl" or is_timing(whole.heading(y)) or is_timing(whole.heading(x))
    table = usable_rows(whole, x, y, are_timings=are_timings)
    omissions = [
        remark.removeprefix(f"{path}, ") for remark in table.remarks if "left out" in remark
    ]
    columns = {name: read_column(table, name) for name in (x, y)}
    for name, column in columns.items():
        if column.is_clock:
            reading = f"{table.texts(name)[0]} is read as {column.values[0]:.10g} seconds"
            table = table.remarking(f"{table.heading(name)}: {reading}, and the others alike")
    xs, ys = np.array(columns[x].values), np.array(columns[y].values)
    try:
        if law == "power":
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
    except CannotFit as error:
        causes = "; ".join([str(error), f"{len(table)} rows have values", *omissions])
        raise InvalidInput(f"{path}: {causes}") from None
    unused = {"rows_not_used": len(whole) - len(table), "remarks": list(table.remarks)}
    return {"law": law} | fit | {"confidence": CONFIDENCE} | unused
