"""Which runs a campaign file stands for, and what makes a run the same run."""

import json
import math
import random

import pytest

from stokesgmls._case.schema import json_schema
from stokesgmls._errors import InvalidInput
from stokesweep._campaign import plan as planning
from stokesweep._campaign.keys import CAMPAIGN, SCALES
from stokesweep._campaign.settings import PAPER_CAMPAIGNS, read_settings
from stokesweep._campaign.site import read_site
from stokesweep._commands.check import check
from study import COUETTE, ROOT, TWO_CORES


def column(plan, key):
    return [run.point.labels[key] for run in plan.runs]


def names(plan):
    return {run.name for run in plan.runs}


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("[1e-3, 2, pi/4]", [0.001, 2, math.pi / 4]),
        ("{from: 0.1, to: 0.5, step: 0.1}", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("{from: 3, to: 1, count: 5}", [3, 2.5, 2, 1.5, 1]),
        ("{from: 1e-3, to: 1, count: 4, log: true}", [0.001, 0.01, 0.1, 1]),
        ("{from: 1, to: 9, step: 2, log: true}", [1, 2, 4, 8]),
        ("7", [7]),
    ],
)
def test_lists_and_ranges_reach_the_case(study, values, expected):
    plan = study.plan(f"sweep:\n  fluid.viscosity: {values}")
    assert [run.case["fluid"]["viscosity"] for run in plan.runs] == expected


def test_products_zips_variants_exclusions_formulas_and_repeats_combine(study):
    plan = study.plan("""
        sweep: {gap: [0.1, 0.2, 0.3]}
        zip: {discretization.order: [2, 4], ranks: [2, 1]}
        variants:
          oil: {thin: {fluid.viscosity: 1}, thick: {fluid.viscosity: 9}}
        derive: {bodies.0.radius: 1 - gap}
        exclude: [gap > 0.25 and ranks == 2, {oil: thick, gap: [0.1, 0.2]}]
        repeats: 2
    """)
    found = [
        (r.case["fluid"]["viscosity"], r.case["bodies"][0]["radius"], r.ranks, r.point.repeat)
        for r in plan.runs
    ]
    points = [(1, 0.9, 2), (1, 0.9, 1), (1, 0.8, 2), (1, 0.8, 1), (1, 0.7, 1), (9, 0.7, 1)]
    assert found == [(*point, repeat) for point in points for repeat in (0, 1)]
    assert all(run.case["discretization"]["order"] == 4 // run.ranks for run in plan.runs)
    assert len(names(plan)) == 12


def test_a_derived_formula_of_position_stays_a_formula(study):
    plan = study.plan("sweep: {k: [-2]}\nderive: {body_force: [k^2 * y, k + 1]}")
    assert plan.runs[0].case["body_force"] == ["(-2.0)^2 * y", -1]


@pytest.mark.parametrize("seed", range(5))
def test_a_latin_hypercube_has_one_point_in_every_stratum(study, seed):
    count = random.Random(seed).randint(2, 40)
    ranges = ["fluid.density: {from: 1, to: 3}", "fluid.viscosity: {from: 0.01, to: 1, log: true}"]
    text = "sample: {{count: {}, seed: {}, ranges: {{{}}}}}".format
    plan = study.plan(text(count, seed, ", ".join(ranges)))
    linear = [(value - 1) / 2 for value in column(plan, "fluid.density")]
    logarithmic = [math.log10(value) / 2 + 1 for value in column(plan, "fluid.viscosity")]
    for shares in (linear, logarithmic):
        assert sorted(int(share * count) for share in shares) == list(range(count))
    hashes = [
        {name[-16:] for name in names(study.plan(text(count, own, ", ".join(ranges[::-1]))))}
        for own in (seed, seed + 1)
    ]
    assert hashes[0] == {name[-16:] for name in names(plan)}
    assert not hashes[0] & hashes[1]


def test_a_scale_replaces_only_what_it_names(study):
    text = """
        sweep: {fluid.viscosity: [1, 2, 3], ranks: [1, 2]}
        scales: {smoke: {set: {fluid.viscosity: 5}}, paper: {repeats: 3}}
    """
    assert [len(study.plan(text, scale=scale).runs) for scale in SCALES] == [2, 6, 18, 18]
    own = text.replace("paper:", "workstation: {repeats: 2}, paper:")
    assert [len(study.plan(own, scale=scale).runs) for scale in SCALES] == [2, 6, 12, 18]


def test_a_run_is_known_by_its_case_its_files_and_the_solver(study, monkeypatch):
    def hashes(text="sweep: {fluid.viscosity: [1, 2], ranks: [1, 2]}"):
        return {name[-16:] for name in names(study.plan(text))}

    first = hashes()
    assert hashes("# a comment\nsweep: {ranks: [2, 1], fluid.viscosity: [2.0, 1e0]}") == first
    assert hashes("sweep: {fluid.viscosity: [1, 2, 3], ranks: [1, 2]}") > first
    study.write("config/cases/couette.yaml", "fluid: {density: 1}  # the default" + COUETTE)
    assert hashes() == first

    study.write(
        "config/cases/couette.yaml", "domain: {shape: circle, radius: 1}\nbodies: [file: a]"
    )
    seen = []
    for table in ("x,y,radius\n0,0,0.5", "Radius;X;Y\n0,5;0;0", "x,y,radius\n0,0,0.4"):
        study.write("config/cases/a", table)
        seen.append(hashes())
    assert seen[0] == seen[1]
    assert not seen[0] & (seen[2] | first)
    monkeypatch.setattr("stokesweep._campaign.folders.solver_fingerprint", lambda: "another")
    assert not hashes() & seen[2]


def test_more_ranks_than_cores_run_only_on_request_and_as_other_runs(study):
    text = "sweep: {ranks: [2, 4, 16, 17]}"
    plain, shared, bounded = (study.plan(text, oversubscribe=v) for v in (False, True, 4))
    assert [run.ranks for run in plain.having("pending")] == [2]
    assert [(r.ranks, r.oversubscribed) for r in shared.having("pending")] == [
        (2, False),
        (4, True),
        (16, True),
    ]
    assert [run.ranks for run in bounded.having("pending")] == [2, 4]
    assert names(plain) & names(shared) == {plain.runs[0].name, plain.runs[3].name}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("swep: {ranks: [1]}", "line 1: swep: unknown key; did you mean 'sweep'"),
        ("sweep:\n  fluid.viscocity: [1]", "line 2: .* did you mean 'viscosity'"),
        ("sweep:\n  order: [2, 4]", "line 2: .* did you mean 'discretization.order'"),
        ("sweep:\n  bodies.3.radius: [0.1]", "bodies has 1 entry"),
        ("sweep: {ranks: [0]}", "line 1: sweep.ranks: must be at least 1"),
        ("sweep: {ranks: [1, 1]}", "has 1 twice"),
        ("sweep: {ranks: []}", "needs at least 1"),
        ("zip: {ranks: [1, 2], fluid.density: [1]}", "equally long"),
        ("set: {ranks: 1}\nsweep: {ranks: [2]}", "line 2: .* also given on line 1"),
        ("derive: {a: b, b: a}", "depends on itself"),
        ("derive: {fluid.density: \"__import__('os')\"}", "line 1: .* cannot be read"),
        ("sweep: {fluid.density: {from: 1, to: 2, step: 1e-9}}", "beyond the limit of 100,000"),
        ("repeats: 1000\nsweep: {ranks: {from: 1, to: 1000, step: 1}}", "1,000,000 runs, beyond"),
        ("sweep: {fluid.density: {from: 0, to: 1, count: 3, log: true}}", "must be positive"),
        ("sweep: {ranks: [1]}\nexclude: ranks > 0", "leaves no run"),
        ("ranks: {at_most: 0}", "line 1: ranks.at_most: must be at least 1, but is 0"),
        ("sweep: {ranks: {to: 2}}", "line 1: sweep.ranks: the key 'from' is missing"),
        ("columns: {2x: ranks}", "line 1: columns.2x: must be a name"),
        ("set: {domain.velocity.tpo: [1, 0]}", "domain.velocity has no key 'tpo'; .* 'top'"),
        ("set: {domain.velocity.top.0: z}", "line 1: set.domain.velocity.top.0: .* name 'z'"),
        ("set: {bodies.radius: 1}", "bodies is a list, so a position"),
        ("analyses: [plot]", "line 1: analyses.0.plot: the key 'x' is missing"),
        ("analyses:\n  - table:{columns:ranks}", "line 2: .* a space after the colon"),
        ("analyses: [amdhal]", "line 1: .* did you mean 'amdahl'"),
        ("analyses:\n  - plot: {x: ranks, y: secnds}", "line 2: .* did you mean 'seconds'"),
        ("analyses:\n  - plot: {x: ranks, y: seconds, reference: {a: 2*z}}", "line 2: .* 'z'"),
        ("analyses:\n  - iterations: {name: ../up}", "must be a plain file name"),
        ("measures: {m: 'none.py:f'}", "none.py cannot be read"),
        ("case: missing.yaml", "line 1: case: there is no file"),
    ],
)
def test_a_mistake_is_named_with_its_place(study, text, message):
    with pytest.raises(InvalidInput, match=message):
        study.plan(text)
    with pytest.raises(InvalidInput, match=message):
        check(study.campaign(text), [])


def test_check_names_the_points_whose_geometry_is_impossible(study):
    with pytest.raises(InvalidInput, match=r"1 of 2 runs would fail:\n  bodies.0.radius=1.5: "):
        check(study.campaign("sweep: {bodies.0.radius: [0.5, 1.5]}"), [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_campaign_saved_on_windows_has_the_same_runs(study, encoding):
    plan = study.plan("sweep:\n  fluid.viscosity: [1e-3, 1]")
    path = plan.definition.path
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert names(planning.make_plan(path, read_settings({}), TWO_CORES)) == names(plan)


@pytest.mark.parametrize("scale", SCALES)
def test_the_bundled_campaigns_have_only_valid_points(scale, tmp_path):
    settings = read_settings({"scale": scale, "results": str(tmp_path)})
    files = settings.campaign_files()
    assert files.keys() >= set(PAPER_CAMPAIGNS)
    for file in files.values():
        plan = planning.make_plan(file, settings, TWO_CORES)
        assert plan.having("pending") and not plan.having("failed"), file


def test_weak_scaling_gives_each_rank_128_by_128_nodes(tmp_path):
    settings = read_settings({"results": str(tmp_path)})
    for run in planning.make_plan(settings.campaign_file("weak_scaling"), settings, TWO_CORES).runs:
        side = 2 / run.case["discretization"]["spacing"] * 2 ** run.case["refinement"]["steps"]
        assert side**2 / run.ranks == pytest.approx(128**2, rel=0.02)


def test_the_schema_is_current_and_accepts_the_bundled_campaigns():
    import jsonschema

    from stokesgmls._input.yaml_file import read_yaml

    schema = json.loads((ROOT / "workflow/schemas/campaign.schema.json").read_text())
    remedy = "python -m stokesgmls._case.schema stokesweep._campaign.keys:CAMPAIGN prints it anew"
    assert schema == json_schema(CAMPAIGN), remedy
    validator = jsonschema.Draft7Validator(schema)
    for path in (ROOT / "config/campaigns").glob("*.yaml"):
        validator.validate(read_yaml(path).data)
    for mistake in ({"swep": {}}, {"repeats": 0}, {"scales": {"smoke": {"analyses": ["amdhal"]}}}):
        assert not validator.is_valid(mistake)


def test_settings_that_are_not_ours_are_left_to_users_rules():
    own = {"samples": ["a"], "size": 3, "analysis_dir": "a", "results_of_lab": None, 7: 1}
    assert read_settings(own | {"scale": "smoke"}, strict=False) == read_settings(
        {"scale": "smoke"}
    )
    with pytest.raises(InvalidInput, match="--config: samples: unknown key"):
        read_settings(own)
    with pytest.raises(InvalidInput, match="--config: workers: must be at least 1, but is 0"):
        read_settings(own | {"workers": 0}, strict=False)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("scael", "scale"),
        ("Scale", "scale"),
        ("stie", "site"),
        ("result", "results"),
        ("worker_memory", "worker_memory_mb"),
    ],
)
def test_a_misspelt_setting_is_refused_even_beside_users_rules(typed, meant):
    with pytest.raises(InvalidInput, match=f"{typed}: unknown key; did you mean '{meant}'"):
        read_settings({typed: 1}, strict=False)


def test_a_path_too_long_to_exist_is_refused_like_any_other(study):
    with pytest.raises(InvalidInput, match=r"--config: site: a+ does not exist"):
        read_settings({"site": "a" * 300})
    with pytest.raises(InvalidInput, match="line 1: case: there is no file"):
        study.plan(f"case: {'a' * 300}")


def test_a_site_files_number_is_shown_as_it_was_typed(study):
    with pytest.raises(InvalidInput, match=r"line 1: max_nodes: must be at least 1, but is -1$"):
        read_site(study.write("site.yaml", "max_nodes: -1"))


def test_derived_formulas_follow_the_bodies_only_where_a_case_can(study):
    free = "set: {bodies.0: {shape: circle, radius: 0.5}}\nsweep: {k: [2]}\n"
    [run] = study.plan(free + "derive: {bodies.0.torque: k * sin(t - angle)}").runs
    assert run.case["bodies"][0]["torque"] == "(2.0) * sin(t - angle)"
    [run] = study.plan(
        "set: {time.end: 1}\nsweep: {gap: [2]}\nderive: {time.stop_when: y > gap}"
    ).runs
    assert "y > (2.0)" in str(run.case["time"]["stop_when"])
    pair = "set: {time.end: 1, bodies.1: {shape: circle, radius: 0.1, center: [0.7, 0]}}\n"
    laws = "{interactions: [{between: [0, 1], force: k*r}], time.stop_when: gap < 1/k}"
    plan = study.plan(f"{pair}sweep: {{k: [2]}}\nderive: {laws}")
    assert plan.runs[0].case["interactions"][0]["force"] == "(2.0)*r"
    assert "gap < 1/(2.0)" in str(plan.runs[0].case["time"]["stop_when"])
    assert "ended_by" in plan.outputs["of_cases"]["runs"]
    for key in ("fluid.viscosity", "bodies.0.radius"):
        with pytest.raises(InvalidInput, match=f"derive.{key}: .* unknown name 'gap'"):
            study.plan(free + f"derive: {{{key}: k * gap}}")
