import pytest

from tests.support.live_air import steady_tone
from tests.support.virtual_card import VirtualCard


@pytest.fixture
def card():
    with VirtualCard(program=steady_tone) as card:
        yield card
