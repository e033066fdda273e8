"""The part of a trajectory that a measure asks for: its variable, members, components and times."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from stokesgmls._face import InvalidInput, listing
from stokesgmls._face.cases import body_counts
from stokesgmls._face.inputs import Formula
from stokesweep._measures.catalogue import EACH, MEMBERS, VARIABLES, parts_of, variable_of

RATES = {"center": "velocity", "angle": "angular_velocity"}
_ROUND_OFF = 1e-9  # of the run's length


class History:
    """Its `times` are the saved ones from `start` to `end`, and one beyond each end that is not."""

    def __init__(
        self,
        measure: dict[str, Any],
        trajectory: xr.Dataset,
        case: Mapping[str, Any],
        row: Mapping[str, Any],
    ) -> None:
        self.measure, self.case, self.variable = measure, case, variable_of(measure)
        if self.variable not in trajectory:
            raise InvalidInput(f"the run's trajectory has no {self.variable}")
        self.member = VARIABLES[self.variable].member
        saved = trajectory["time"].to_numpy()
        self.start, self.end = _window(measure, saved, row)
        first = np.searchsorted(saved, self.start, "right") - 1
        rows = slice(first, np.searchsorted(saved, self.end) + 1)
        self.trajectory, self.times = trajectory.isel(time=rows), saved[rows]
        if self.member:
            names = self.trajectory[self.member].to_numpy()
            self.trajectory = self.trajectory.assign_coords({self.member: names})
            self.trajectory = self.trajectory.sel({self.member: self._members(names.tolist())})

    @property
    def is_inside(self) -> np.ndarray:
        return (self.times >= self.start) & (self.times <= self.end)

    def _members(self, names: list[Any]) -> list[Any]:
        asked = self.measure.get(self.member)
        if asked and asked != [EACH]:
            known = {str(name): name for name in names}
            if unknown := [name for name in asked if name not in known]:
                cause = f"the run has no {self.member} {unknown[0]}"
                raise InvalidInput(f"{cause}, only {listing(known) if known else 'none'}")
            return [known[name] for name in dict.fromkeys(asked)]
        if self.measure["of"] == "bodies":  # obstacles are no part of a suspension
            moves = [entry["motion"] != "fixed" for entry in self.case["bodies"]]
            names = np.flatnonzero(np.repeat(moves, body_counts(self.case))).tolist()
        if not names:
            raise InvalidInput(f"the run has no {self.member} to measure")
        return names

    def values(self, variable: str | None = None) -> xr.DataArray:
        """Along `time`, any member, and `part`."""
        array, parts = self.trajectory[variable or self.variable], parts_of(self.measure)
        axes = [name for name in array.dims if name not in ("time", *MEMBERS)]
        components = [
            array.isel(dict(zip(axes, map("xyz".index, part), strict=True)), drop=True)
            for part in (self.measure.get("axis", part) for part in parts)
        ]
        return xr.concat(components, "part").assign_coords(part=parts)

    def mean(self, array: xr.DataArray) -> xr.DataArray:
        """Over the members that are still there, unless each is wanted."""
        if not self.member or self.measure.get(self.member) == [EACH]:
            return array
        count = array.notnull().sum(self.member)
        return array.sum(self.member) / count.where(count > 0)


def _window(measure: dict[str, Any], saved: np.ndarray, row: Mapping[str, Any]) -> list[float]:
    first, last = float(saved[0]), float(saved[-1])
    ends = {"from": last - measure.get("last", 1) * (last - first), "to": last}
    known = {name: value for name, value in row.items() if isinstance(value, (int, float))}
    for key in ends:
        if key in measure:
            ends[key] = float(Formula(measure[key], known, key)(**known))
        nearest = float(saved[np.abs(saved - ends[key]).argmin()])
        if abs(nearest - ends[key]) <= _ROUND_OFF * (last - first):
            ends[key] = nearest
        if not first <= ends[key] <= last:
            raise InvalidInput(f"{key} is {ends[key]:g}, but the run spans {first:g} to {last:g}")
    is_instant = measure["kind"] == "pair_distribution" and ends["from"] == ends["to"]
    if ends["from"] >= ends["to"] and not is_instant:
        raise InvalidInput(f"from ({ends['from']:g}) must come before to ({ends['to']:g})")
    return list(ends.values())
