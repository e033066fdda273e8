"""`stokesweep check`: every test of a case or a campaign that needs no solve."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from stokesgmls._face import InvalidInput
from stokesgmls._face.cases import CASE, build_case, parse_override
from stokesgmls._face.inputs import Document, read_yaml
from stokesweep._campaign.definition import read_definition
from stokesweep._campaign.keys import CAMPAIGN, SCALES
from stokesweep._campaign.outputs import describe_outputs
from stokesweep._campaign.plan import Cases
from stokesweep._campaign.sweep import Sweep
from stokesweep._campaign.wording import counted
from stokesweep._files import digest

_MOST_POINTS_SHOWN = 10


class _Verdict(NamedTuple):
    fault: str | None
    remarks: tuple[str, ...] = ()
    case: Mapping[str, Any] | None = None


def check(path: Path, overrides: Sequence[str]) -> str:
    document = read_yaml(path)
    if not _is_campaign(document):
        case = build_case(document, dict(map(parse_override, overrides)))
        bodies = f"{len(case.bodies):,} {'body' if len(case.bodies) == 1 else 'bodies'}"
        motion = f"in time to t = {case.time.end:g}" if case.time else "steady"
        basis = f"order {order}" if (order := case.discretization.order) else "the Stokes basis"
        basis += " in three dimensions" * (case.dimension == 3)
        verdict = f"{path}: a valid case: {bodies}, {basis}, {motion}"
        return _with_remarks(verdict, case.remarks)
    if overrides:
        raise InvalidInput(f"{path}: is a campaign, and --set changes only cases")
    verdicts: dict[str, _Verdict] = {}
    if document.data.get("scales"):
        scales = [s for s in SCALES if read_definition(path, s).written_as == s]
        sizes = [f"{_check_scale(path, s, verdicts, f' at scale={s}')} at {s}" for s in scales]
    else:
        sizes = [_check_scale(path, "desktop", verdicts, "")]
    remarks = list(dict.fromkeys(remark for v in verdicts.values() for remark in v.remarks))
    if (more := len(remarks) - _MOST_POINTS_SHOWN) > 1:
        remarks[_MOST_POINTS_SHOWN:] = [f"and {more:,} more"]
    return _with_remarks(f"{path}: a valid campaign: {', '.join(sizes)}", remarks)


def _with_remarks(verdict: str, remarks: Iterable[str]) -> str:
    return "\n".join([verdict, *(f"remark: {remark}" for remark in remarks)])


def _is_campaign(document: Document) -> bool:
    keys = set(document.data) if isinstance(document.data, Mapping) else set()
    return len(keys & (CAMPAIGN.keys.keys() - {"$schema"})) > len(keys & CASE.keys.keys())


def _check_scale(path: Path, scale: str, verdicts: dict[str, _Verdict], where: str) -> str:
    """Builds each different case once, so that overlaps and net fluxes show too."""
    sweep = Sweep(read_definition(path, scale))
    cases, points, faults = Cases(sweep), list(sweep.points()), []
    for point in points:
        key = digest([point.fault, *((k, v) for k, v in point.values.items() if k != "repeat")])
        if key not in verdicts:
            try:
                case = build_case(*cases.of(point))
                verdicts[key] = _Verdict(None, case.remarks, case.resolved)
            except InvalidInput as error:
                verdicts[key] = _Verdict(str(error))
        if cause := verdicts[key].fault:
            faults.append((point, cause))
    if not points:
        raise sweep.definition.place("exclude").error("leaves no run")
    if len(faults) == len(points) and len({cause for _, cause in faults}) == 1:
        raise InvalidInput(faults[0][1])
    if len(faults) < len(points):
        describe_outputs(sweep, (own.case for own in verdicts.values() if own.case))
    if faults:
        lines = [f"  {point.describe()}: {cause}" for point, cause in faults[:_MOST_POINTS_SHOWN]]
        heading = f"{path}: {len(faults):,} of {counted(len(points), 'run')} would fail{where}:"
        raise InvalidInput("\n".join([heading, *lines]))
    return counted(len(points), "run") + " in the first round" * bool(sweep.goal)
