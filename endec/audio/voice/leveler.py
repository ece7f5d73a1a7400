"""Brings a voice message to our level, whatever the receiver's volume knob says."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from endec.modem.tones import FRAMES_PER_S, HOP
from endec.samples import Samples

# A leveled voice is at the right loudness beside bursts of this peak.
BURST_PEAK = 0.5
SPEECH_RMS = 0.1
MAX_GAIN = 1000.0
_CEILING = 0.9
_MEMORY_FRAMES = 10 * FRAMES_PER_S  # slow, so that it follows a change of speaker but not of word


class Leveler:
    """With `fixed_gain` it only guards against clipping, which is all that an EAN gets."""

    def __init__(self, fixed_gain: float | None = None) -> None:
        self._fixed_gain = fixed_gain
        self._speech_power = 0.0
        self._frames_heard = 0.0
        self._last_gain: float | None = None

    def level(self, samples: Samples, ahead: Samples) -> Samples:
        """`samples` at their new level. Both are whole frames; `ahead` is what follows."""
        count = len(samples) // HOP
        frames = np.concatenate([samples, ahead]).reshape(-1, HOP)
        wanted = self._fixed_gain or self._speech_gain(frames, count)
        room = _CEILING / (np.abs(frames).max(axis=1) + 1e-9)
        # Each frame's gain also suits its neighbors, so a ramp between frames cannot clip.
        safe = sliding_window_view(np.pad(room, 3, mode="edge"), 7).min(axis=1)[:count]
        start = min(wanted, safe[0]) if self._last_gain is None else self._last_gain
        gains = np.minimum(np.linspace(start, wanted, count + 1)[1:], safe)
        self._last_gain = float(gains[-1])
        ramp = np.interp(np.arange(len(samples)) / HOP, np.arange(count + 1), [start, *gains])
        return np.asarray(samples * ramp, np.float32)

    def _speech_gain(self, frames: Samples, count: int) -> float:
        power = frames.var(axis=1)
        # Pauses must not count, or their hiss would be pulled up.
        speech = power[power > max(self._speech_power / 300, power.max() / 100)]
        if len(speech):
            weight = len(speech) * count / len(frames)  # each frame is seen more than once
            self._frames_heard = min(self._frames_heard + weight, max(_MEMORY_FRAMES, weight))
            share = weight / self._frames_heard
            self._speech_power += share * (float(speech.mean()) - self._speech_power)
        return min(MAX_GAIN, SPEECH_RMS / float(np.sqrt(self._speech_power + 1e-12)))
