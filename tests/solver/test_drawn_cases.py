"""No ordinary case ends `done` with an error above its tolerance, and nearly all end `done`."""

import pytest

from drawn import KINDS, verdict

pytestmark = pytest.mark.usefixtures("either_basis")


@pytest.mark.parametrize("seed", range(len(KINDS)), ids=[kind.__name__ for kind in KINDS])
def test_one_of_each_kind(seed):
    _, error, remark = verdict(seed)
    assert error is not None, remark
    assert error <= 1


@pytest.mark.full_size
def test_500_cases():
    verdicts = {seed: verdict(seed) for seed in range(500)}
    done = {seed: found for seed, found in verdicts.items() if found.error is not None}
    assert {seed: found for seed, found in done.items() if not found.error <= 1} == {}
    assert len(done) >= 495, [verdicts[seed] for seed in verdicts.keys() - done.keys()]
