"""One boot serves every case. A case leaves the guest with no devices, as it found it."""

from contextlib import ExitStack, closing

import pytest

from rig.guest import Guest
from rig.loopback import Loopback


@pytest.fixture(scope="session")
def booted(tmp_path_factory):
    with Guest(tmp_path_factory.mktemp("guest")) as guest:
        guest.boot()
        # So every driver in every case loads after the service has started.
        assert not {"alsa", "ttyUSB"} & set(guest.shell("cat /proc/devices").split())
        yield guest


@pytest.fixture
def guest(booted):
    console = booted.folder / "console.txt"
    began = console.stat().st_size
    yield booted
    print(console.read_bytes()[began:].decode(errors="replace"))  # shown if the case failed
    booted.configure()
    booted.unplug()


@pytest.fixture
def loopback(guest):
    """Makes the first or second loopback card, which is being recorded."""
    with ExitStack() as cards:

        def make(index=0, **options):
            card = cards.enter_context(closing(Loopback(guest, index, **options)))
            card.record()
            return card

        yield make
        guest.configure()
        guest.sleep(1)  # endec lets go, so that the next case can choose the format
