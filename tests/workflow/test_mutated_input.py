"""Whatever stands in place of a value or a key, a file is read, or refused in our own words."""

import copy
import json
import random
import re
from pathlib import Path

import pytest
import yaml

from stokesgmls._case.resolve import resolve
from stokesgmls._errors import InvalidInput
from stokesgmls._input.yaml_file import Document, parse_yaml, read_yaml
from stokesweep._campaign.definition import read_definition
from stokesweep._campaign.outputs import describe_outputs
from stokesweep._campaign.site import read_site
from stokesweep._campaign.sweep import Sweep
from stokesweep._files import digest

CASE = """
fluid: {viscosity: "1e-3", density: 2}
domain: {shape: Rectangle, size: [40, 40], center: [-0.0, 0], velocity: {top: ["0,5", 0]}}
body_force: [0, x]
exact: {velocity: [x, y], pressure: null}
bodies:
  - {shape: polygon, vertices: [[0, 0], [1, 0], [0, 1]], torque: t, surface_flow: {normal: theta}}
  - {shape: circle, radius: 1/8, motion: driven, grid: {counts: [2, 0.3/0.1], pitch: 1}}
  - {shape: ellipse, semi_axes: [0.1, 0.2], angle: pi/4, random: {count: 2, seed: 3, min_gap: 0}}
discretization: {order: "4", spacing: 1}
refinement: {mode: adaptive, tolerance: 0.1, steps: 2.0}
linear_solver: {preconditioner: paper, max_iterations: 1e2}
time: {end: 1, reuse: off, repulsion: {force: 1, range: 1}}
"""
CAMPAIGN = """
case: {domain: {shape: rectangle, size: [2, 2]}, bodies: [{shape: circle, radius: 0.1}]}
set: {domain.velocity.top: [1, 0]}
sweep: {fluid.viscosity: [1, pi], q: {from: 1, to: 2, step: 1}}
zip: {fluid.density: {from: 1, to: 2, count: 2, log: true}, bodies.0.angle: [0, 1]}
sample: {count: 1, seed: 1, ranges: {bodies.0.torque: {from: 0, to: 1}}}
variants: {v: {a: {linear_solver.tolerance: 0.1}, b: null}}
derive: {bodies.0.radius: q/10}
exclude: [q > 5, {q: 2}]
ranks: {at_most: 2}
resources: {memory_mb: 100, minutes: 3}
analyses: [iterations, {power: {x: q, y: nodes, last: 2, reference: {r: 2*x}, where: {v: a}}}]
scales: {smoke: {repeats: 2, timed: false}}
"""
IN_TIME = (
    "{domain: {shape: circle, radius: 2}, bodies: [{shape: circle, radius: 1}], time: {end: 1}}"
)
SEEKING = """
case: a.yaml
sweep: {fluid.viscosity: [1, 2]}
seek: {key: fluid.density, from: 1, to: 2, log: true, column: a, crosses: 1, count: 3, per_round: 2}
measures:
  a: {time_average: force, axis: x, body: [0], from: 0.1, to: end_time}
  b: {pair_distribution: bodies, bins: 5, reach: 1, last: 0.5}
analyses:
  - fit: {x: r, y: b, table: b, formula: c*x, parameters: {c: 1}, range: [0, 1]}
  - plot: {x: fluid.viscosity, y: fluid.density, reference: {p: [[1, 2], [2, 3, 1]]}}
  - pictures: {field: vorticity, window: [0, 1, 0, 1], time: 1}
"""
SITE = """
{partition: a, gres: "tmpfs:1G", launcher: "srun -n {ranks}", modules: [gcc], max_nodes: 2,
 memory_per_node_mb: 1000, retries: 1, sbatch_options: --qos=long}
"""
VALUES = [
    *(None, True, 0, -1, 2, 0.5, 1e-40, 1e300, 10**25, float("nan"), "1e-3", "1,000", "-pi", "z"),
    *("", "a b", [], [1], [1, 2], [None, 1], [[1, 2]], {}, {"a": 1}, {1: 2}, {"a": {"b": None}}),
]
PYDANTICS_WORDS = re.compile(r"Input should|Value error|Field required|\[(key|\w+ form)\]")


def slots(data):
    """Each mapping or list, with each of its keys or positions."""
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from slots(data[key])


def mutated(text, stream):
    data = parse_yaml(text, Path()).data
    holder, key = stream.choice(list(slots(data)))
    if stream.random() < 0.8:
        holder[key] = copy.deepcopy(stream.choice(VALUES))
    else:
        value = holder.pop(key)
        if isinstance(key, str) and stream.random() < 0.5:
            holder[key + "x"] = value
    return yaml.safe_dump(data, sort_keys=False)


def read_case(path):
    resolved = resolve(read_yaml(path))
    stored = json.loads(json.dumps(resolved, allow_nan=False))
    assert digest(resolve(Document(path, stored))) == digest(resolved)


def read_campaign(path):
    case = resolve(parse_yaml(IN_TIME, path))
    json.dumps(describe_outputs(Sweep(read_definition(path, "smoke")), [case]), allow_nan=False)


def read_site_for_sbatch(path):
    read_site(path, for_sbatch=True)


@pytest.mark.parametrize(
    ("text", "read"),
    [
        (CASE, read_case),
        (CAMPAIGN, read_campaign),
        (SEEKING, read_campaign),
        (SITE, read_site_for_sbatch),
    ],
    ids=["case", "campaign", "seeking", "site"],
)
def test_a_mutated_file_is_read_or_refused_in_one_line(tmp_path, text, read):
    path, stream, messages = tmp_path / "file.yaml", random.Random(0), []
    for _ in range(300):
        path.write_text(mutated(text, stream))
        try:
            read(path)
        except InvalidInput as error:
            messages.append(str(error))
    assert 100 < len(messages) < 280
    for message in messages:
        assert re.fullmatch(rf"{re.escape(str(path))}(, line \d+: .+: .+|: .+)", message)
        assert not PYDANTICS_WORDS.search(message)


def test_a_case_keeps_the_hash_that_it_had_in_release_0_1():
    """Run folders are named by it, so even 2 in place of 2.0 would orphan finished runs."""
    assert digest(resolve(parse_yaml(CASE, Path("case.yaml")))) == "e5bf696cfad788c8"
