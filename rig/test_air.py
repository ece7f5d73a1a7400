"""Program and alerts through a real ALSA driver, judged by a recording of the outputs."""

from datetime import datetime

import numpy as np
import pytest

from rig.loopback import CHANNELS, RATE_HZ
from tests.support import sounds

TONE_HZ = 400


def tone(seconds):
    """On every input, at half of a 16-bit card's full scale."""
    wave = 16_000 * np.sin(2 * np.pi * TONE_HZ * np.arange(round(seconds * RATE_HZ)) / RATE_HZ)
    return np.repeat(wave[:, None], CHANNELS, axis=1)


def breaks_s(air):
    """When a steady tone jumps or drops out. Each sample of a sine follows from the last two."""
    air = air.astype(float)
    error = air[2:] - 2 * np.cos(2 * np.pi * TONE_HZ / RATE_HZ) * air[1:-1] + air[:-2]
    blocks = len(error) // 480 * 480
    jumps = np.abs(error[:blocks]).reshape(-1, 480).max(axis=1) > 160
    silent = np.abs(air[:blocks]).reshape(-1, 480).max(axis=1) < 8000
    return (np.flatnonzero(jumps | silent) / 100).tolist()


def pass_program(guest, program, air, **sections):
    guest.configure(audio={"program": program, "air": air}, **sections)
    guest.wait_for(lambda: guest.status()["air_level_dbfs"] > -30, "program reaches air")
    guest.sleep(1)


def test_a_warning_is_relayed_from_input_to_output(guest, loopback):
    card = loopback()
    card.play(tone(30))
    monitors = [{"name": "LP-1", "device": card.name, "channel": 3}]
    pass_program(guest, card.port(1, 2), card.port(1, 2), monitors=monitors)
    issued = datetime.fromisoformat(guest.status()["time"])
    header = f"ZCZC-WXR-TOR-037183+0030-{issued:%j%H%M}-KRAH/NWS-"
    voice = sounds.speech("A tornado was seen near the county line. Take cover now.")
    heard = sounds.message(header, voice, attention=sounds.tone(1, 853, 960))
    heard = sounds.at_rate(heard, sounds.RATE_HZ, RATE_HZ)
    inputs = tone(60)
    inputs[:, 2] = sounds.hiss(180, 30)
    inputs[RATE_HZ : RATE_HZ + len(heard), 2] += 32_767 * heard
    card.record()
    card.play(inputs)
    guest.wait_for(lambda: guest.status()["on_air"], "the warning takes the air")
    guest.wait_for(lambda: not guest.status()["air_part"], "the warning ends", 60)
    guest.sleep(3)
    outputs = card.recording()
    for channel in (0, 1):
        air = sounds.at_rate(outputs[:, channel] / 32_768, RATE_HZ, sounds.RATE_HZ)
        assert sounds.multimon(air) == [header.replace("KRAH/NWS", "WXYZ/FM "), "NNNN"]
        sounds.assert_whole(voice, air)
        assert breaks_s(outputs[-RATE_HZ:, channel]) == []
    assert not outputs[:, 2:].any()


@pytest.mark.parametrize("channels", [(3,), (2, 3)], ids=["3", "2-3"])
def test_nothing_is_on_a_channel_that_is_not_named(guest, loopback, channels):
    card = loopback()
    card.play(tone(40))
    pass_program(guest, card.port(1, 2), card.port(*channels))
    guest.order("calibrate", tone="853", seconds=1)
    guest.sleep(2)
    assert tuple(np.flatnonzero(card.recording().any(axis=0)) + 1) == channels


@pytest.mark.parametrize(("sample_type", "shift"), [(np.int16, 0), (np.int32, 16)])
def test_on_one_card_program_passes_bit_for_bit_and_soon(guest, loopback, sample_type, shift):
    card = loopback(sample_type=sample_type)
    recording_began_s = card.record()
    program = np.random.default_rng(1).integers(-30_000, 30_000, (40 * RATE_HZ, CHANNELS)) << shift
    program_began_s = card.play(program)
    pass_program(guest, card.port(1, 2), card.port(1, 2))
    guest.sleep(3)
    outputs = card.recording()[:, :2]
    aired = outputs[-3 * RATE_HZ :]
    starts = np.flatnonzero((program[:, :2] == aired[0]).all(axis=1))
    assert len(starts) == 1, "the samples were changed"
    assert np.array_equal(aired, program[starts[0] :, :2][: len(aired)])
    aired_at_s = recording_began_s + (len(outputs) - len(aired)) / RATE_HZ
    delay_s = aired_at_s - (program_began_s + starts[0] / RATE_HZ)
    print(f"Measured: program delay {1000 * delay_s:.0f} ms")
    assert 0 < delay_s < 0.3


def test_two_cards_500_ppm_apart_leave_no_hole(guest, loopback):
    slow, other = loopback(0), loopback(1)
    slow.set_clock(slow_ppm=500)
    slow.play(tone(130))
    pass_program(guest, slow.port(1, 2), other.port(1, 2))
    guest.sleep(110)  # the clocks part for half a minute before endec resamples
    air = other.recording()[-110 * RATE_HZ :, 0]
    assert breaks_s(air) == []
    # The pitch shows that air has taken up the slow card's pace, so the buffer will never drain.
    last = air[-10 * RATE_HZ :]
    rising = np.flatnonzero((last[:-1] < 0) & (last[1:] >= 0))
    flat_ppm = 1e6 * (1 - (len(rising) - 1) * RATE_HZ / (rising[-1] - rising[0]) / TONE_HZ)
    print(f"Measured: air follows by {flat_ppm:.0f} ppm")
    assert 300 < flat_ppm < 1000


def test_program_outlives_the_engine(guest, loopback):
    card = loopback()
    card.play(tone(60))
    pass_program(guest, card.port(1, 2), card.port(1, 2))
    started_at, before = guest.status()["started_at"], len(card.recording())
    pids = guest.shell("cat /sys/fs/cgroup/system.slice/endec.service/cgroup.procs").split()
    (engine,) = (pid for pid in pids if "\0engine\0" in guest.shell(f"cat /proc/{pid}/cmdline"))
    guest.shell(f"kill -9 {engine}")
    guest.wait_for(
        lambda: (guest.status() or {}).get("started_at", started_at) != started_at,
        "a new engine answers",
        90,
    )
    guest.sleep(3)
    assert breaks_s(card.recording()[before:, 0]) == []
