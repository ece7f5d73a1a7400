"""A recording's outline, as an SVG path."""

from dataclasses import dataclass

import numpy as np
import soundfile

from endec.audio.recordings import Recordings
from endec.samples import VOICE_RATE_HZ

BARS = 200
HALF_HEIGHT = 24
_LONGEST_LOOK = 2 * VOICE_RATE_HZ  # at each bar, so that an EAN of hours draws as fast


@dataclass(frozen=True)
class Waveform:
    name: str
    seconds: float
    path: str  # in a box BARS wide and twice HALF_HEIGHT high


def waveform(recordings: Recordings, name: str) -> Waveform | None:
    """None where the recording is gone, empty or damaged."""
    try:
        frames, peaks = _peaks(recordings, name)
    except (OSError, soundfile.SoundFileError):
        return None
    if not frames:
        return None
    heights = np.maximum(np.array(peaks) / max(*peaks, 0.05) * (HALF_HEIGHT - 1), 0.4)
    bars = (f"M{x}.5 {HALF_HEIGHT - half:.1f}v{2 * half:.1f}" for x, half in enumerate(heights))
    return Waveform(name, frames / VOICE_RATE_HZ, "".join(bars))


def _peaks(recordings: Recordings, name: str) -> tuple[int, list[float]]:
    if path := recordings.path(name):
        with soundfile.SoundFile(path) as flac:
            frames, peaks = flac.frames, []
            for bar in range(BARS):
                flac.seek(bar * frames // BARS)
                peaks.append(np.abs(flac.read(min(frames // BARS, _LONGEST_LOOK))).max(initial=0))
        return frames, peaks
    growing = recordings.load(name)
    if growing is None:
        return 0, []
    return len(growing), [np.abs(part).max(initial=0) for part in np.array_split(growing, BARS)]
