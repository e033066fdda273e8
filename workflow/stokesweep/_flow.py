"""The result of `stokesweep.solve`, and tables of a run as xarray."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stokesgmls._face import InvalidInput, NotConverged, listing

if TYPE_CHECKING:
    import xarray as xr
    from numpy.typing import ArrayLike

    from stokesgmls._face.solving import Sampler

_OF_CELL = ("mean_velocity", "pressure_gradient", "strain", "shear_stress", "effective_viscosity")


class Flow:
    """A steady flow that has reached its tolerance. `solve` and `open_flow` make one."""

    def __init__(
        self,
        _sampler: Sampler,
        _bodies: list[dict[str, Any]],
        _levels: list[dict[str, Any]],
        _bulk: dict[str, Any],
        _dissipation: Callable[[], float],
    ) -> None:
        self._sampler, self._bodies, self._levels = _sampler, _bodies, _levels
        self._bulk, self._dissipation = _bulk, _dissipation

    @property
    def bodies(self) -> xr.Dataset:
        """`center`, `angle` or `orientation`, `velocity`, `angular_velocity`, `force`, `torque`,
        `stresslet` and `power` along `body`."""
        return table(self._bodies, "body")

    @property
    def dissipation(self) -> float:
        """NaN where a given velocity jumps. Every rank must ask for it together."""
        return self._dissipation()

    @property
    def levels(self) -> xr.Dataset:
        """The numbers in a summary's `levels`, along `level`."""
        return table(self._levels, "level")

    @property
    def boundaries(self) -> xr.Dataset:
        """`flow_rate`, `pressure` and `force` along `boundary`, whose labels are the names."""
        return _named(self._bulk.get("boundaries", {}))

    @property
    def cell(self) -> xr.Dataset:
        """A periodic cell's `mean_velocity` and `pressure_gradient`; in shear, its
        `effective_viscosity` and `shear_stress`."""
        own = {key: value for key, value in self._bulk.items() if key != "boundaries"}
        return table([own], "cell").isel(cell=0, missing_dims="ignore")

    def sample(self, points: ArrayLike) -> xr.Dataset:
        """`velocity`, `pressure`, `vorticity`, `velocity_gradient` and `pressure_gradient` along
        `point`, by the GMLS fit; NaN outside the fluid. A gradient's last axis is the derivative's.

        Every rank must call this together, and each may ask for other points, or for none.
        """
        import numpy as np
        import xarray as xr

        places, n = np.array(points, dtype=float, ndmin=2), self._sampler.problem.case.dimension
        if places.size and (places.ndim != 2 or places.shape[1] != n):
            row = ", ".join("xyz"[:n])
            raise ValueError(f"points must be rows ({row}), not an array of shape {places.shape}")
        places = places.reshape(-1, n)
        (values, slopes), vector = self._sampler.at(places), ("point", "axis")
        fields = {
            "velocity": (vector, values[:, :n]),
            "pressure": ("point", values[:, n]),
            "vorticity": ("point", values[:, 3]) if n == 2 else (vector, values[:, 4:]),
            "velocity_gradient": ((*vector, "other_axis"), slopes[:, :n]),
            "pressure_gradient": (vector, slopes[:, n]),
        }
        return xr.Dataset({"position": (vector, places), **fields})


def table(rows: list[dict[str, Any]], dimension: str) -> xr.Dataset:
    import numpy as np
    import xarray as xr

    names = dict.fromkeys(name for row in rows for name in row if name not in ("bodies", "remedy"))
    blanks = {
        "exit_boundary": "",
        "stresslet": np.full((3 if "orientation" in names else 2,) * 2, np.nan),
    }
    columns = {}
    for name in names:
        cells = [blanks.get(name, np.nan) if row.get(name) is None else row[name] for row in rows]
        values = np.array(cells, dtype=float if name == "stresslet" else None)
        inner = "part" if name == "orientation" else "axis"
        columns[name] = (dimension, inner, "other_axis")[: values.ndim], values
    return xr.Dataset(columns)


def _named(boundaries: dict[str, dict[str, Any]]) -> xr.Dataset:
    return table(list(boundaries.values()), "boundary").assign_coords(boundary=list(boundaries))


def stored_flow(folder: Path, time: float | None) -> Flow:
    import numpy as np

    from stokesgmls._face.runs import SUMMARY, TRAJECTORY, open_dataset, read_json
    from stokesweep._pictures.run import open_run

    run, summary = open_run(folder), read_json(folder / SUMMARY, ("status", "levels")) or {}
    if run.trajectory is None and summary["status"] != "done":
        raise NotConverged(f"{folder}: its solve did not end as done: {summary['message']}")
    saved = run.saved_fields()
    matching = [own for own in saved if time is None or abs(own.time - time) <= 1e-9 * abs(time)]
    if not matching:
        times = listing((f"{own.time:.10g}" for own in saved), most=12) or "none"
        when = "" if time is None else f" at t = {time:g}"
        cause = f"has no fields{when}; its times are {times}, and time.fields_every saves more"
        raise InvalidInput(f"{folder}: {cause}")
    fields, levels = matching[-1], []
    if summary.get("time") == fields.time:
        levels = summary["levels"]
    else:
        summary = _summary_at(open_dataset(folder / TRAJECTORY), fields.time)
    bulk = {key: summary[key] for key in (*_OF_CELL, "boundaries") if key in summary}
    dissipation = np.nan if summary.get("dissipation") is None else float(summary["dissipation"])
    return Flow(fields.resampler.sampler, summary["bodies"], levels, bulk, lambda: dissipation)


def _summary_at(trajectory: xr.Dataset, time: float) -> dict[str, Any]:
    """What a summary would say, as far as this is one of the trajectory's saved times."""
    if not len(rows := (abs(trajectory["time"].values - time) <= 1e-9 * time).nonzero()[0]):
        return {"bodies": []}
    timed = [name for name, own in trajectory.data_vars.items() if "time" in own.dims]
    now = {str(name): trajectory[name][rows[0]].load() for name in timed}
    of_bodies = {name: own.values for name, own in now.items() if "body" in own.dims}
    found: dict[str, Any] = {name: own.values.tolist() for name, own in now.items()}
    bodies = range(trajectory.sizes["body"])
    found["bodies"] = [{name: own[k] for name, own in of_bodies.items()} for k in bodies]
    for k, name in enumerate(trajectory["boundary"].values if "boundary" in trajectory else ()):
        own = {key: found[f"boundary_{key}"][k] for key in ("flow_rate", "pressure", "force")}
        found.setdefault("boundaries", {})[str(name)] = own
    return found


def run_tree(folder: Path) -> xr.DataTree:
    import xarray as xr

    from stokesgmls._face.runs import (
        FIELDS,
        SUMMARY,
        TRAJECTORY,
        check_run,
        open_dataset,
        read_json,
    )

    summary = read_json(folder / SUMMARY, ("status", "levels", "bodies"))
    check_run(folder, thorough=False)
    stores = (folder / FIELDS, folder / TRAJECTORY)
    parts = {store.stem: open_dataset(store) for store in stores if store.exists()}
    if summary is None and not parts:
        raise InvalidInput(f"{folder}: holds no run")
    if summary is not None:
        parts["levels"] = table(summary.pop("levels"), "level")
        parts["bodies"] = table(summary.pop("bodies"), "body")
        if "boundaries" in summary:
            parts["boundaries"] = _named(summary["boundaries"])
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=summary or {"status": "running"}), **parts})
