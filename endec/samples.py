"""How audio is passed around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

# Full scale is 1.0. Mono has the shape (frames,) and stereo (frames, 2).
Samples: TypeAlias = NDArray[np.float32]

# Monitors and voice messages: mono, and wide enough for speech.
VOICE_RATE_HZ = 16_000
SILENCE_DBFS = -100.0


def level_dbfs(samples: Samples) -> float:
    """RMS level; a full-scale sine reads -3."""
    flat = samples.ravel()
    power = float(np.dot(flat, flat)) / max(flat.size, 1)
    return max(SILENCE_DBFS, 10 * float(np.log10(power + 1e-20)))


def to_pcm16(samples: Samples) -> NDArray[np.int16]:
    return np.clip(np.rint(samples * 32768), -32768, 32767).astype(np.int16)


def from_pcm16(pcm: NDArray[np.int16]) -> Samples:
    return pcm.astype(np.float32) / np.float32(32768)
