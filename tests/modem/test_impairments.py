import numpy as np
import pytest

from tests.support.impairments import IMPAIRMENTS
from tests.support.same_signals import heard, random_header


@pytest.mark.parametrize("name", IMPAIRMENTS)
def test_every_header_is_valid_through(name):
    random = np.random.default_rng(1)
    for locations in (1, 3, 9):
        header = random_header(random, locations)
        assert heard(IMPAIRMENTS[name](header, random)) == [("valid", header), "EOM"]
