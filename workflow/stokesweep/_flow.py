"""The result of `stokesweep.solve`, and tables of a run as xarray."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from stokesgmls._face import InvalidInput

if TYPE_CHECKING:
    import xarray as xr
    from numpy.typing import ArrayLike

    from stokesgmls._face.solving import Solution


class Flow:
    """A steady flow that has reached its tolerance. `stokesweep.solve` makes one."""

    def __init__(
        self, _solution: Solution, _levels: list[dict[str, Any]], _bulk: dict[str, Any]
    ) -> None:
        self._solution, self._levels, self._bulk = _solution, _levels, _bulk

    @property
    def bodies(self) -> xr.Dataset:
        """`center`, `angle`, `velocity`, `angular_velocity`, `force` and `torque` along `body`."""
        return table(self._levels[-1]["bodies"], "body")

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
        """`velocity` and `pressure` along `point`, by the GMLS fit; NaN outside the fluid.

        Every rank must call this together, and each may ask for other points, or for none.
        """
        import numpy as np
        import xarray as xr

        places = np.array(points, dtype=float, ndmin=2)
        if places.size and (places.ndim != 2 or places.shape[1] != 2):
            raise ValueError(f"points must be rows (x, y), not an array of shape {places.shape}")
        places = places.reshape(-1, 2)
        values, vector = self._solution.at(places), ("point", "axis")
        fields = {"velocity": (vector, values[:, :2]), "pressure": ("point", values[:, 2])}
        return xr.Dataset({"position": (vector, places), **fields})


def table(rows: list[dict[str, Any]], dimension: str) -> xr.Dataset:
    import numpy as np
    import xarray as xr

    names = [name for name in rows[0] if name not in ("bodies", "remedy")] if rows else []
    columns = {
        name: np.array([missing if row[name] is None else row[name] for row in rows])
        for name in names
        for missing in ["" if name == "exit_boundary" else np.nan]
    }
    return xr.Dataset({name: ((dimension, "axis")[: x.ndim], x) for name, x in columns.items()})


def _named(boundaries: dict[str, dict[str, Any]]) -> xr.Dataset:
    return table(list(boundaries.values()), "boundary").assign_coords(boundary=list(boundaries))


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
