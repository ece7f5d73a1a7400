"""Cuts a recording of air, whose program is the steady tone, into what took the tone's place."""

from typing import NamedTuple

import numpy as np

from tests.support.live_air import TONE_PEAK, broken_frames
from tests.support.virtual_card import RATE_HZ

LOUDER_THAN_PROGRAM = 1.2 * TONE_PEAK  # our bursts peak at twice the tone
_PART = 60 * RATE_HZ
_FRAME = RATE_HZ // 100


class Span(NamedTuple):
    start_s: float
    end_s: float
    has_codes: bool  # without them, program was lost


def spans_without_program(air):
    parts = (air[first : first + _PART + 2] for first in range(0, len(air), _PART))
    broken = np.concatenate([[False], *map(broken_frames, parts), [False]])
    broken[1:-1] |= broken[:-2] & broken[2:]  # the middle of a 10 ms fade can pass for the tone
    edges_s = np.flatnonzero(np.diff(broken)).reshape(-1, 2) / 100
    return [
        Span(start_s, end_s, bool(_peak(air, start_s, end_s) > LOUDER_THAN_PROGRAM))
        for start_s, end_s in edges_s.tolist()
    ]


def muted_after_s(spans, moment_s):
    """How long the program stayed away from that moment on."""
    return next((s.end_s - moment_s for s in spans if s.start_s <= moment_s < s.end_s), 0.0)


def longest_dead_air_s(air):
    """With neither program nor codes nor a voice."""
    frames = air[: len(air) // _FRAME * _FRAME, 0].reshape(-1, _FRAME)
    silent = np.concatenate([[False], np.ptp(frames, axis=1) < 1e-3, [False]])
    return np.diff(np.flatnonzero(np.diff(silent)).reshape(-1, 2)).max(initial=0) / 100


def _peak(air, start_s, end_s):
    return np.abs(air[round(start_s * RATE_HZ) : round(end_s * RATE_HZ), 0]).max()
