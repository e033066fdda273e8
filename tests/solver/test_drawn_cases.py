"""No ordinary case ends `done` with an error above its tolerance, and nearly all end `done`."""

import pytest

from drawn import KINDS, boundaries, verdict


@pytest.mark.usefixtures("either_basis")
@pytest.mark.parametrize("seed", range(len(KINDS)), ids=[kind.__name__ for kind in KINDS])
def test_one_of_each_kind(seed):
    _, error, remark = verdict(seed)
    assert error is not None, remark
    assert error <= 1


@pytest.mark.parametrize("seed", range(5 * len(boundaries.KINDS)))
def test_open_edges_and_periodic_cells(seed):
    _, error, remark = verdict(seed, boundaries.KINDS)
    assert error is not None, remark
    assert error <= 1


@pytest.mark.full_size
@pytest.mark.usefixtures("either_basis")
def test_500_cases():
    assert_trustworthy({seed: verdict(seed) for seed in range(500)})


@pytest.mark.full_size
def test_500_cases_with_open_edges_and_periodic_cells():
    assert_trustworthy({seed: verdict(seed, boundaries.KINDS) for seed in range(500)})


def assert_trustworthy(verdicts):
    done = {seed: found for seed, found in verdicts.items() if found.error is not None}
    assert {seed: found for seed, found in done.items() if not found.error <= 1} == {}
    assert len(done) >= 495, [verdicts[seed] for seed in verdicts.keys() - done.keys()]
