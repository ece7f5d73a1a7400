"""Feeds a virtual card's monitors, and judges what it recorded from air."""

from datetime import UTC, datetime, timedelta

import numpy as np

from endec.protocol.header import build_header
from tests.support import sounds
from tests.support.virtual_card import RATE_HZ

TONE_HZ = 441.0  # a block holds no whole number of cycles, so a lost block shows
TONE_PEAK = 0.25
LP_1, LP_2 = 3, 4  # the channels that `station_data` gives them


def steady_tone(frames):
    return TONE_PEAK * np.sin(2 * np.pi * TONE_HZ / RATE_HZ * frames)


def tone_breaks(air):
    """The seconds at which the tone clicks or is missing. A slight change of speed is no break."""
    broken = np.concatenate([[False], broken_frames(air)])
    return (np.flatnonzero(broken[1:] & ~broken[:-1]) / 100).tolist()


def broken_frames(air):
    """For each 10 ms of the first column."""
    signal = air[:, 0].astype(np.float64)
    unexpected = signal[2:] + signal[:-2] - 2 * np.cos(2 * np.pi * TONE_HZ / RATE_HZ) * signal[1:-1]
    size = RATE_HZ // 100
    count = len(unexpected) // size
    clicks = np.abs(unexpected[: count * size]).reshape(count, size).max(axis=1) > 1e-4
    quiet = np.abs(signal[: count * size]).reshape(count, size).max(axis=1) < 0.9 * TONE_PEAK
    return clicks | quiet


def program_is_on(card):
    """Whether the last second of air is the tone, whole."""
    card.wait(0.1)
    return card.now_s > 1 and not tone_breaks(card.air(card.now_s - 1))


def fresh_header(event="TOR", location="037183", originator="WXR", minutes=30, issued_at=None):
    """As a source sends it now, and as WXYZ-FM must relay it."""
    issued_at = issued_at or datetime.now(UTC)
    duration = timedelta(minutes=minutes)
    header = build_header(originator, event, [location], duration, issued_at, "KRAH/NWS")
    return str(header), str(header.sent_by("WXYZ-FM"))


def play(card, channel, samples):
    """`samples` are as tests.support.sounds makes them."""
    card.play(channel, sounds.at_rate(samples, sounds.RATE_HZ, RATE_HZ))


def mono(air):
    return sounds.at_rate(air.mean(axis=1), RATE_HZ, sounds.RATE_HZ)


def decoded(card, since_s=0.0, until_s=None):
    """What multimon-ng reads from air. It keeps quiet about a header that it has just read."""
    return sounds.multimon(card.air(since_s, until_s).mean(axis=1), RATE_HZ)
