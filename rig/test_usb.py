"""USB cards and serial adapters that come late, leave, and return under another number."""

import json

import numpy as np
import pytest

from rig.guest import ADAPTERS, CARDS
from tests.support import sounds

AIR, TWIN = CARDS
RELAY, TEXT = ADAPTERS


def played_by(guest, serial):
    wav = guest.folder / f"{serial}.wav"
    return np.frombuffer(wav.read_bytes()[44:], np.int16)[::2] / 32_768


def air_works(guest):
    return guest.status()["stations"][0]["air_working"]


def device_alarms(guest):
    return [text for text in guest.alarms().values() if "sound device" in text]


@pytest.fixture(scope="module")
def listing(booted):
    """What the installed command says of the air card, when it is the first card."""
    assert booted.plug(AIR, port=1) == 0
    try:
        listed = map(json.loads, booted.shell("endec devices --json").splitlines())
    finally:
        booted.unplug(AIR)
    (device,) = (device for device in listed if "(hw:0,0)" in device["name"])
    return device


@pytest.mark.parametrize("stored", ["lasting_name", "name"], ids=["lasting", "old"])
def test_air_follows_its_card_and_never_goes_to_another(guest, listing, stored):
    """`name` is what earlier versions stored. It ends in the card's number."""
    guest.configure(audio={"air": {"device": listing[stored]}})
    guest.wait_for(lambda: device_alarms(guest), "the missing card is an alarm")
    guest.plug(AIR, port=1)
    guest.wait_for(lambda: air_works(guest) and not device_alarms(guest), "the late card works")

    guest.unplug(AIR)
    guest.wait_for(lambda: device_alarms(guest), "the pulled card is an alarm")
    assert guest.plug(TWIN, port=1) == 0
    for _ in range(12):  # long enough for endec to look twice
        guest.sleep(0.5)
        assert device_alarms(guest) and not air_works(guest)

    assert guest.plug(AIR, port=2) != 0
    guest.wait_for(lambda: air_works(guest) and not device_alarms(guest), "the card is found again")
    guest.order("calibrate", tone="853", seconds=2)
    guest.sleep(3)
    air = sounds.at_rate(played_by(guest, AIR), 48_000, sounds.RATE_HZ)
    assert sounds.tone_seconds(air, 853) > 1.5
    assert not played_by(guest, TWIN).any()


def by_id(serial):
    return f"/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_{serial}-if00-port0"


@pytest.mark.parametrize(
    "ports", [(by_id(RELAY), by_id(TEXT)), ("/dev/ttyUSB0", "/dev/ttyUSB1")], ids=["id", "number"]
)
def test_adapters_that_swap_numbers_never_close_the_air_relay(guest, loopback, ports):
    def alarms():
        return guest.alarms().keys() & {"contact:Relay", "text:CG"}

    def lines():
        return [guest.call("raised_lines", by_id(serial)) for serial in (RELAY, TEXT)]

    def received():
        return [(guest.folder / f"{serial}.txt").stat().st_size for serial in (RELAY, TEXT)]

    guest.configure(
        audio={"air": loopback().port(1, 2)},
        contacts=[{"name": "Relay", "function": "on-air", "device": ports[0], "line": "DTR"}],
        text_outputs=[{"name": "CG", "connection": "serial", "device": ports[1]}],
    )
    guest.wait_for(lambda: len(alarms()) == 2, "each missing adapter is an alarm")
    assert [guest.plug(RELAY, port=1), guest.plug(TEXT, port=2)] == ["ttyUSB0", "ttyUSB1"]
    guest.wait_for(lambda: not alarms(), "the late adapters work")
    assert lines() == [[], []]

    guest.unplug(RELAY, TEXT)
    guest.wait_for(lambda: len(alarms()) == 2, "each pulled adapter is an alarm")
    assert [guest.plug(TEXT, port=2), guest.plug(RELAY, port=1)] == ["ttyUSB0", "ttyUSB1"]
    guest.wait_for(lambda: not alarms(), "the adapters are found again")
    assert lines() == [[], []]

    before = received()
    guest.order("test-output", section="text_outputs", name="CG")
    guest.wait_for(lambda: received()[1] > before[1], "text reaches its own adapter")
    assert received()[0] == 0
    guest.order("calibrate", tone="853", seconds=2)
    guest.wait_for(lambda: lines() == [["DTR"], []], "the relay closes for a tone")
    guest.wait_for(lambda: lines() == [[], []], "the relay opens after it")
