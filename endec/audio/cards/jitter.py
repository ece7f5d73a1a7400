"""Carries the program from an input's clock to the output's."""

import math
import statistics
from collections.abc import Callable

import numpy as np

from endec.audio.cards.drift import REACH, Drift, interpolate
from endec.audio.cards.portaudio import BLOCK_S
from endec.audio.cards.ring import Ring
from endec.samples import Samples

AIR_RATE_HZ = 48_000
FADE_FRAMES = 240
LATE_MARGIN_S = 0.05
SETTLING_S = 0.5  # a stream's first blocks come in bursts, so its pace is watched this long
HOMING = 20e-6  # the speed at which reading drifts back onto whole samples


class JitterBuffer:
    """Reads a ring `delay_s` behind its writer. It fades around any gap.

    `periods_s` gives how often the input and the output really move audio. Longer periods than
    `BLOCK_S` lengthen the delay.
    """

    def __init__(
        self,
        ring: Ring,
        rate_hz: int,
        columns: tuple[int, int],
        delay_s: float,
        periods_s: Callable[[], tuple[float, float]] = lambda: (BLOCK_S, BLOCK_S),
    ) -> None:
        self.gaps = 0
        self._ring = ring
        self._rate_hz = rate_hz
        self._columns = np.array(columns)
        self._delay_s = delay_s
        self._periods_s = periods_s
        self._drift = Drift(delay_s)
        self._position: float | None = None
        self._seen: list[tuple[int, float]] = []  # of the input, before reading begins
        self._broken = True
        self._last = np.zeros(2, np.float32)
        self._input_period_s = self._target = self._most_excess = 0.0

    def would_run_dry(self, frames: int) -> bool:
        """Whether reading that many now would begin a gap."""
        span = frames * self._rate_hz / AIR_RATE_HZ
        return not self._broken and (self._position or 0.0) > self._newest(span)

    def read(self, frames: int, idle_s: float = 0.0) -> Samples:
        """Stereo at 48 kHz. `idle_s` is the time since the input's last block."""
        span = frames * self._rate_hz / AIR_RATE_HZ
        position = self._begin(span, idle_s) if self._position is None else self._position
        wanted = self._wanted(self._ring.written, idle_s)
        newest = self._newest(span)
        if position is not None and wanted - position > self._most_excess:
            position = float(int(wanted))
            self._break()
        # Audio that was only late is played on from where it broke off, with the more in hand.
        if position is None or position > (min(wanted, newest) if self._broken else newest):
            self._position = position
            self._break()
            return self._faded(np.zeros((frames, 2), np.float32))
        error_s = (wanted - position) / self._rate_hz
        block = self._take(position, frames, self._drift.correction(error_s, frames / AIR_RATE_HZ))
        if self._broken:
            self._broken = False
            return self._faded(block)
        self._last = block[-1]
        return block

    def _newest(self, span: float) -> float:
        """The last position that can be read."""
        return self._ring.written - span - REACH - 2

    def _wanted(self, written: int, idle_s: float) -> float:
        """The card has gone on capturing since its last block."""
        return written + min(idle_s, self._input_period_s) * self._rate_hz - self._target

    def _break(self) -> None:
        if not self._broken:
            self._broken = True
            self.gaps += 1

    def _begin(self, span: float, idle_s: float) -> float | None:
        if self._ring.written < self._delay_s * self._rate_hz + REACH:
            return None
        self._seen.append((self._ring.written, idle_s))
        if (len(self._seen) - 1) * span < SETTLING_S * self._rate_hz:
            return None
        self._input_period_s, output_period_s = self._periods_s()
        delay_s = self._delay_s + self._input_period_s - BLOCK_S + (output_period_s - BLOCK_S) / 2
        self._target = delay_s * self._rate_hz
        # The output card holds as much again, so it may be that late and lose nothing. More delay
        # than this is cut out at once instead of being worked off.
        self._most_excess = (self._delay_s + output_period_s + LATE_MARGIN_S) * self._rate_hz
        guesses = (self._wanted(*seen) + ago * span for ago, seen in enumerate(self._seen[::-1]))
        return float(int(statistics.median(guesses)))

    def _take(self, position: float, frames: int, correction: float) -> Samples:
        step = self._rate_hz / AIR_RATE_HZ * (1 + correction)
        whole = math.floor(position)
        end = position + step * frames
        if step == 1:
            if position == whole:
                self._position = end
                return self._ring.read(whole, frames).take(self._columns, axis=1)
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
