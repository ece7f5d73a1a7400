"""Quick, seeded guards on the figures that benchmarks/receiver.py measures at length."""

import numpy as np
import pytest

from tests.support.program import KINDS
from tests.support.same_signals import (
    PEAK,
    arbitrary_header,
    heard,
    random_header,
    sequence,
    with_noise,
)

TRIALS = 40


def readings(eb_n0_db, make_header=random_header):
    """For each message, (grade, whether it is right) of each header reported."""
    random = np.random.default_rng(2)
    for _ in range(TRIALS):
        header = make_header(random)
        audio = with_noise(sequence(*[header] * 3), eb_n0_db, random)
        yield [(grade, text == header) for grade, text in heard(audio)]


def test_nine_headers_in_ten_are_valid_at_11_db():
    assert list(readings(11)).count([("valid", True)]) >= 0.9 * TRIALS


@pytest.mark.parametrize("make_header", [random_header, arbitrary_header])
def test_nine_headers_in_ten_are_recovered_at_7_db(make_header):
    assert list(readings(7, make_header)).count([("recovered", True)]) >= 0.9 * TRIALS


@pytest.mark.parametrize("eb_n0_db", [1, 3, 9])
def test_in_deep_noise_it_says_nothing_sooner_than_something_wrong(eb_n0_db):
    wrong = [grade for each in readings(eb_n0_db) for grade, right in each if not right]
    assert wrong in ([], ["recovered"])


def test_one_eom_burst_is_heard_at_11_db():
    random = np.random.default_rng(3)
    found = [heard(with_noise(sequence("NNNN"), 11, random)) for _ in range(TRIALS)]
    assert found.count(["EOM"]) >= 0.9 * TRIALS


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_is_heard_in(kind):
    assert heard(PEAK * KINDS[kind](120, np.random.default_rng(4))) == []
