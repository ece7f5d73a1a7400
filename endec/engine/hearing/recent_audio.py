"""The last seconds of a monitor, since a header is known only after it has sounded."""

from collections import deque

import numpy as np

from endec.samples import VOICE_RATE_HZ, Samples


class RecentAudio:
    def __init__(self, keep_s: int) -> None:
        self.position = 0  # samples appended, forgotten ones included
        self._keep = keep_s * VOICE_RATE_HZ
        self._blocks: deque[Samples] = deque()
        self._held = 0

    def append(self, samples: Samples) -> None:
        self.position += len(samples)
        self._blocks.append(samples)
        self._held += len(samples)
        while self._held - len(self._blocks[0]) >= self._keep:
            self._held -= len(self._blocks.popleft())

    def seconds_since(self, receiver_s: float) -> float:
        return self.position / VOICE_RATE_HZ - receiver_s

    def last(self, count: int) -> Samples:
        return np.concatenate(self._blocks)[-max(count, 1) :]
