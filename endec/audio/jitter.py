"""Carries the programme from an input's clock to the output's."""

import math

import numpy as np

from endec.audio.drift import REACH, Drift, interpolate
from endec.audio.ring import Ring
from endec.samples import Samples

AIR_RATE_HZ = 48_000
FADE_FRAMES = 240
MAX_EXCESS_S = 0.15  # more delay than this is cut out at once instead of being worked off
SETTLED_S = 0.3  # a stream's first blocks come in bursts
HOMING = 20e-6  # the speed at which reading drifts back onto whole samples


class JitterBuffer:
    """Reads a ring `delay_s` behind its writer. It fades around any gap, and never waits."""

    def __init__(self, ring: Ring, rate_hz: int, columns: tuple[int, int], delay_s: float) -> None:
        self.gaps = 0
        self._ring = ring
        self._rate_hz = rate_hz
        self._columns = list(columns)
        self._target = delay_s * rate_hz
        self._drift = Drift()
        self._position: float | None = None
        self._starved = False
        self._last = np.zeros(2, np.float32)

    @property
    def delay_s(self) -> float:
        return (self._ring.written - (self._position or 0.0)) / self._rate_hz

    def read(self, frames: int, unwritten_s: float = 0.0) -> Samples:
        """Stereo at 48 kHz. `unwritten_s` is what the card has captured since its last block."""
        span = frames * self._rate_hz / AIR_RATE_HZ
        newest = self._ring.written - span - REACH - 2  # the last position that can be read
        wanted = min(self._ring.written + unwritten_s * self._rate_hz - span - self._target, newest)
        position, broken = self._position, self._starved
        if position is None or wanted - position > MAX_EXCESS_S * self._rate_hz:
            if wanted < SETTLED_S * self._rate_hz:
                return self._faded(np.zeros((frames, 2), np.float32))
            self.gaps += position is not None and not broken
            position, broken, self._drift = float(int(wanted)), True, Drift()
        elif position > (newest - self._target / 2 if broken else newest):
            self.gaps += not broken
            self._starved = True
            return self._faded(np.zeros((frames, 2), np.float32))
        error_s = (wanted - position) / self._rate_hz
        block = self._take(position, frames, self._drift.correction(error_s, frames / AIR_RATE_HZ))
        self._starved = False
        if broken:
            return self._faded(block)
        self._last = block[-1].copy()
        return block

    def _take(self, position: float, frames: int, correction: float) -> Samples:
        step = self._rate_hz / AIR_RATE_HZ * (1 + correction)
        whole = math.floor(position)
        end = position + step * frames
        if step == 1:
            if position == whole:
                self._position = end
                return self._ring.read(whole, frames)[:, self._columns]
            off, most = round(end) - end, HOMING * frames
            end = float(round(end)) if abs(off) <= most else end + math.copysign(most, off)
            step = (end - position) / frames
        self._position = end
        near = self._ring.read(whole - REACH, math.ceil(end) - whole + 2 * REACH + 1)
        return interpolate(near[:, self._columns], position - whole + REACH, step, frames)

    def _faded(self, block: Samples) -> Samples:
        """Cross-fades from the last sample played, so that a break does not click."""
        ramp = np.linspace(0, 1, min(FADE_FRAMES, len(block)), dtype=np.float32)[:, None]
        block[: len(ramp)] = block[: len(ramp)] * ramp + self._last * (1 - ramp)
        self._last = block[-1].copy()
        return block
