"""Formulas of a campaign's keys: derived values, conditions and columns."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from stokesgmls._face import shown
from stokesgmls._face.cases import PLANE, SPACE
from stokesgmls._face.inputs import Formula, Place
from stokesweep._campaign.values import tidy

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?:\.\w+)*")
# The variables that follow the bodies, by the paths into a case at which formulas may use them.
_FOLLOWING = {
    r"bodies\.\d+\.(force|torque|velocity|angular_velocity)\b": (*PLANE.of_body, *SPACE.of_body),
    r"bodies\.\d+\.surface_flow\b": SPACE.on_surface,
    r"interactions\.\d+\.(force|energy)\b": ("r", "angle1", "angle2", "radius1", "radius2"),
    r"time\.stop_when\b": (*PLANE.in_condition, *SPACE.in_condition),
}


@dataclass(frozen=True)
class PointFormula:
    """A number at each point of a sweep; or, with a case's variables, a formula for the case."""

    formula: Formula
    inputs: tuple[str, ...]
    varies_in_case: bool
    place: Place

    def __call__(self, values: Mapping[str, Any]) -> Any:
        numbers = {name: self._number(name, values.get(name)) for name in self.inputs}
        if not self.varies_in_case:
            return tidy(float(self.formula(**numbers)))
        return _NAME.sub(
            lambda name: f"({numbers[name[0]]!r})" if name[0] in numbers else name[0],
            self.formula.text,
        )

    def _number(self, name: str, value: Any) -> float:
        if isinstance(value, (int, float)):
            return float(value)
        if isinstance(value, str):
            return float(Formula(value, (), f"{self.place}: {name}")())
        raise self.place.error(f"needs a number for {name}, which is {shown(value)}")


def point_formula(
    text: str, keys: Collection[str], place: Place, of_case: Collection[str] = ()
) -> PointFormula:
    in_case = [name for name in dict.fromkeys(of_case) if name not in keys]
    formula = Formula(text, (*keys, *in_case), str(place))
    inputs = tuple(filter(formula.uses, keys))
    return PointFormula(formula, inputs, any(map(formula.uses, in_case)), place)


def template(value: Any, keys: Collection[str], place: Place, path: str) -> Any:
    """The value that is to stand at `path`, with each text in it read as a formula."""
    if isinstance(value, list):
        return [template(own, keys, place / k, f"{path}.{k}") for k, own in enumerate(value)]
    if isinstance(value, dict):
        return {k: template(own, keys, place / k, f"{path}.{k}") for k, own in value.items()}
    if not isinstance(value, str):
        return value
    moving = next((names for paths, names in _FOLLOWING.items() if re.match(paths, path)), ())
    return point_formula(value, keys, place, (*PLANE.on_surface, "z", *moving))


def filled(value: Any, values: Mapping[str, Any]) -> Any:
    if isinstance(value, list):
        return [filled(item, values) for item in value]
    if isinstance(value, dict):
        return {key: filled(item, values) for key, item in value.items()}
    return value(values) if isinstance(value, PointFormula) else value


def inputs_of(value: Any) -> Iterator[str]:
    if isinstance(value, PointFormula):
        yield from value.inputs
    elif isinstance(value, (list, dict)):
        for item in value.values() if isinstance(value, dict) else value:
            yield from inputs_of(item)


def names_in(text: str) -> set[str]:
    return set(_NAME.findall(text))
