"""The built-in measures, on trajectories whose statistics are known."""

import dask
import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

import stokesweep
from stokesgmls._face import InvalidInput
from stokesgmls._store import trajectory as stored
from stokesweep._measures.averages import half_width, time_average
from stokesweep._measures.catalogue import VARIABLES
from stokesweep._measures.histories import change, series
from stokesweep._measures.history import History
from stokesweep._measures.pairs import pair_distribution
from stokesweep._measures.spreading import msd

UNEVEN = 10 * np.linspace(0, 1, 41) ** 2
CELL = {"shape": "rectangle", "size": [2, 1], "periodic": ["x", "y"]}
IN_TIME = "set: {time.end: 1}\n"


def measured(function, of, times, variables, domain=CELL, row=None, bodies=None, **options):
    """`variables` are along time, and then members and axes."""
    member = "tracer" if "tracer_position" in variables else "body"
    arrays = {name: (("time", member, "axis")[: own.ndim], own) for name, own in variables.items()}
    trajectory = xr.Dataset(arrays, {"time": times}).chunk(time=16)
    case = stokesweep.load_case({"domain": domain}).resolved
    disc = {"shape": "circle", "radius": 0.1, "center": [0, 0], "angle": 0, "motion": "free"}
    case = case | {
        "bodies": [disc | own for own in bodies or [{}] * trajectory.sizes.get("body", 0)]
    }
    measure = {"kind": function.__name__, "of": of} | options
    result = function(History(measure, trajectory, case, row or {}))
    assert dask.is_dask_collection(result)
    return result.compute(scheduler="synchronous")


def test_every_variable_along_time_can_be_measured():
    tables = [own for name, own in vars(stored).items() if name.startswith(("_OF_", "_VARIABLES"))]
    along = {name for own in tables for name, (dims, *_) in own.items() if dims.startswith("time")}
    assert along - {"time"} <= VARIABLES.keys()


@pytest.mark.parametrize(
    ("window", "start", "end"),
    [({}, 0, 10), ({"from": "1.5", "to": "2*k"}, 1.5, 7), ({"last": 0.75}, 2.5, 10)],
)
def test_an_average_is_weighted_by_time(window, start, end):
    variables = {"shear_stress": 3 * UNEVEN + 1}
    found = measured(time_average, "shear_stress", UNEVEN, variables, row={"k": 3.5}, **window)
    assert found[""] == pytest.approx(3 * (start + end) / 2 + 1)
    assert found["low"] < found[""] < found["high"]


def test_a_mean_rate_is_exact_though_its_swings_fall_between_the_saved_times():
    t = np.arange(11.0)[:, None]
    turning = {"angle": 2 * t + np.sin(2 * np.pi * t), "angular_velocity": 2 + 2 * np.pi + 0 * t}
    assert measured(time_average, "angular_velocity", t[:, 0], turning)[""] == pytest.approx(2)


def test_bodies_count_only_until_they_leave():
    t = np.arange(11.0)
    force = np.ones((11, 2, 2)) * [[1, 10], [3, 30]]
    force[5:, 1] = np.nan
    both = measured(time_average, "force", t, {"force": force})
    assert (both["x"], both["y"]) == pytest.approx((0.4 * 2 + 0.6, 14))
    each = measured(time_average, "force", t, {"force": force}, body=["each"], axis="y")
    assert list(each[""]) == pytest.approx([10, 30])
    along = measured(series, "force", t, {"force": force}, body=["1"], axis="x")
    assert list(along[""][:5]) == [3] * 5 and along[""][5:].isnull().all()


@pytest.mark.parametrize(
    ("rho", "count"), [(0, 30), (0.5, 100), (0.9, 200), (0.9, 2000), (0.97, 500)]
)
def test_the_interval_covers_the_mean_of_correlated_series(rho, count):
    noise = np.random.default_rng(count).normal(size=(1500, count + 500))
    samples = lfilter([1], [1, -rho], noise)[:, 500:]
    halves = np.array([half_width(own) for own in samples])
    assert 0.925 < np.mean(np.abs(samples.mean(axis=1)) < halves) < 0.975
    # Nor is it needlessly wide.
    assert np.median(halves) < 2 * 1.96 * samples.mean(axis=1).std()


def test_a_change_between_saved_times_follows_the_velocity():
    t = UNEVEN[:, None, None]
    motion = {"center": t**3 * [1, -2], "velocity": 3 * t**2 * [1, -2]}
    found = measured(change, "center", UNEVEN, motion, **{"from": "1", "to": "3"})
    assert (found["x"], found["y"]) == pytest.approx((26, -52))


def test_a_window_beyond_the_run_is_refused():
    with pytest.raises(InvalidInput, match="to is 12, but the run spans 0 to 10"):
        measured(series, "strain", UNEVEN, {"strain": UNEVEN}, to="12")


def test_random_walks_spread_as_twice_their_diffusivity():
    steps = np.random.default_rng(1).normal(size=(41, 2000, 2)) * np.sqrt([0.2, 0.6])
    places = steps.cumsum(axis=0)
    places[30:, :500] = np.nan
    found = measured(msd, "tracers", np.arange(41) / 10, {"tracer_position": places})
    for part, slope in {"x": 2, "y": 6, "": 8}.items():
        assert found[part].values == pytest.approx(slope * np.arange(1, 21) / 10, rel=0.05)


def test_the_shear_and_fixed_bodies_are_no_part_of_the_spreading():
    t, heights = UNEVEN[:, None], np.array([-3, 5, 0])
    moves = np.array([1, 1, 0])
    x, y = 2 * t * heights + 0.5 * t * moves, heights + 0 * t
    velocity = np.stack([2 * y + 0.5 * moves, 0 * y], axis=-1)
    variables = {"center": np.stack([x, y], axis=-1), "velocity": velocity, "strain": 2 * UNEVEN}
    bodies = [{}, {}, {"motion": "fixed"}]
    own = measured(msd, "bodies", UNEVEN, variables, bodies=bodies)
    assert own["x"].values == pytest.approx((0.5 * own["lag"].values) ** 2)
    whole = measured(msd, "bodies", UNEVEN, variables, bodies=bodies, affine=True)
    assert whole["x"].values == pytest.approx((5.5**2 + 10.5**2) / 2 * own["lag"].values ** 2)


@pytest.mark.parametrize(
    "domain",
    [
        CELL,
        CELL | {"periodic": ["x"]},
        {"shape": "rectangle", "size": [2, 1], "center": [5, 5]},
        {"shape": "circle", "radius": 0.7},
    ],
)
def test_random_centres_have_a_pair_distribution_of_one(domain):
    random = np.random.default_rng(2)
    is_walled = np.array([axis not in domain.get("periodic", ()) for axis in "xy"])
    if domain["shape"] == "circle":
        z = 0.6 * np.sqrt(random.random((300, 40))) * np.exp(2j * np.pi * random.random((300, 40)))
        places = np.stack([z.real, z.imag], axis=-1)
    else:
        places = (random.random((300, 40, 2)) - 0.5) * ([2, 1] - 0.2 * is_walled)
        places += random.integers(-3, 3, places.shape) * [2, 1] * ~is_walled
        places += domain.get("center", 0)
    found = measured(
        pair_distribution, "bodies", np.arange(300.0), {"center": places}, domain, bins=5
    )
    assert found[""].values == pytest.approx(1, abs=0.03)


def test_pairs_are_found_across_the_sliding_edge():
    """The second tracer keeps 0.25 above the first, in the row of cells that slides by."""
    strain = np.linspace(0, 3, 7)
    first = np.tile([0.3, 0.4], (7, 1))
    second = np.column_stack([0.3 - strain, np.full(7, 0.65 - 1)])
    variables = {"tracer_position": np.stack([first, second], axis=1), "strain": strain}
    found = measured(pair_distribution, "tracers", strain, variables, bins=5)
    assert list(found[""].values) == pytest.approx([0, 0, 2 / (np.pi * (0.3**2 - 0.2**2)), 0, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("measures: {a: {time_average: torque}}", "measures.a: needs a run in time"),
        (IN_TIME + "measures: {a: {time_average: torqe}}", "did you mean 'torque'"),
        (IN_TIME + "measures: {a: {from: 1}}", "needs exactly one of time_average"),
        (IN_TIME + "measures: {a: {change: angle, axis: x}}", "a.axis: is no option"),
        (IN_TIME + "measures: {a: {change: angle, body: 1}}", "a.body: the case has no body 1"),
        (IN_TIME + "measures: {a: {change: angle, to: k}}", "a.to: .* unknown name 'k'"),
        (IN_TIME + "measures: {a: {series: strain}}", "needs a domain with 'shear_rate'"),
        (IN_TIME + "measures: {a: {msd: bodies}}\nanalyses: [plot: {x: lags, y: a}]", "'lag'"),
    ],
)
def test_a_measure_that_no_run_can_give_is_refused(study, text, message):
    with pytest.raises(InvalidInput, match=message):
        study.plan(text)


def test_the_columns_of_measures_and_cases_give_way_to_the_campaigns(study):
    outputs = study.plan(
        IN_TIME
        + "sweep: {lag: [1], a_low: [2]}\ncolumns: {power: lag * a_low}\n"
        + "measures: {a: {time_average: torque}, b: {msd: bodies}}"
    ).outputs
    assert list(outputs["measures"]["a"]["columns"].values()) == ["a", "run_a_low", "a_high"]
    assert outputs["measures"]["b"]["along"] == {"lag": "b_lag"}
    assert outputs["of_cases"]["bodies"]["run_power"] == ["power"]
