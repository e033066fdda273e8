"""The built-in measures, their keys and the columns that they give. Planning reads this file."""

from typing import Annotated, Any, NamedTuple

from pydantic import Field

from stokesgmls._face.inputs import Flag, Real, Section, Text, Whole, key, one_of, values

MEMBERS = ("body", "tracer", "boundary")
EACH = "each"


class Variable(NamedTuple):
    """Of a trajectory, along `time`."""

    member: str = ""
    components: tuple[str, ...] = ()


_VECTOR, _TENSOR = ("x", "y"), ("xx", "xy", "xz", "yy", "yz")
VARIABLES = {
    **dict.fromkeys(("center", "velocity", "force"), Variable("body", _VECTOR)),
    **dict.fromkeys(("angle", "angular_velocity", "torque", "power"), Variable("body")),
    "stresslet": Variable("body", ("xx", "xy")),
    "tracer_position": Variable("tracer", _VECTOR),
    **dict.fromkeys(("mean_velocity", "pressure_gradient"), Variable("", _VECTOR)),
    **dict.fromkeys(("strain", "shear_stress", "effective_viscosity", "dissipation"), Variable()),
    **dict.fromkeys(("boundary_flow_rate", "boundary_pressure"), Variable("boundary")),
    "boundary_force": Variable("boundary", _VECTOR),
}
PLACES = {"bodies": "center", "tracers": "tracer_position"}


class Kind(NamedTuple):
    function: str  # module.function, within this package
    along: str = ""
    options: tuple[str, ...] = ()


KINDS = {
    "time_average": Kind("averages.time_average", "", ("axis",)),
    "change": Kind("histories.change", "", ("axis",)),
    "series": Kind("histories.series", "time", ("axis",)),
    "msd": Kind("spreading.msd", "lag", ("axis", "affine")),
    "pair_distribution": Kind("pairs.pair_distribution", "r", ("bins", "reach")),
}

_Variable = Annotated[str, one_of(*VARIABLES)]
_Particles = Annotated[str, one_of(*PLACES)]
_Numbers = values.OneOrMore[Annotated[str, values.matching(rf"\d+|{EACH}", f"a number or {EACH}")]]
_Time = Annotated[str, values.matching(r".+", "a time, or a formula of the campaign's keys")]


class BuiltIn(Section):
    time_average: _Variable = key("The mean of this variable over time, with a 95% interval.")
    change: _Variable = key("Its last value less its first.")
    series: _Variable = key("Its values along `time`.")
    msd: _Particles = key("Their mean-square displacement, along `lag`.")
    pair_distribution: _Particles = key("Their pair distribution, along `r`.")
    body: _Numbers = key("The bodies over which the mean is taken, or `each` for no mean.")
    tracer: _Numbers = key("The same for tracers.")
    boundary: values.OneOrMore[Text] = key("The same for named edges.")
    axis: Annotated[str, one_of("x", "y", "z", *_TENSOR)] = key("One component. Default: each.")
    start: _Time = key("The time at which it begins.", alias="from")
    to: _Time = key("The time at which it ends.")
    last: Real = key("It takes only this share of the run, up to its end.", ge=1e-9, le=1)
    affine: Flag = key("Keep the displacement that the mean shear gives.")
    bins: Annotated[Whole, Field(ge=1, le=10_000)] = key("How many values of r. Default: 50.")
    reach: values.Positive = key("The largest r. Default: half of the domain's shorter side.")


def variable_of(measure: dict[str, Any]) -> str:
    return PLACES.get(measure["of"], measure["of"])


def dimensions_of(measure: dict[str, Any]) -> list[str]:
    each = [member for member in MEMBERS if measure.get(member) == [EACH]]
    return [*filter(None, [KINDS[measure["kind"]].along]), *each]


def components_of(measure: dict[str, Any]) -> tuple[str, ...]:
    variable = variable_of(measure)
    components = VARIABLES[variable].components
    if measure.get("dimension") != 3:
        return components
    if components == _VECTOR or variable in ("angular_velocity", "torque"):
        return (*_VECTOR, "z")
    return _TENSOR if components else ()


def parts_of(measure: dict[str, Any]) -> list[str]:
    """What follows the measure's name in those of its columns, intervals apart."""
    components = components_of(measure)
    if "axis" in measure or measure["kind"] == "pair_distribution" or not components:
        return [""]
    return [""] * (measure["kind"] == "msd") + list(components)
