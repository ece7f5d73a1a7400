"""The switch between the program and our own audio. It reports what really played."""

import threading
from collections import deque
from dataclasses import dataclass

import numpy as np

from endec.samples import Samples

FADE_S = 0.01


@dataclass(frozen=True, slots=True)
class Cue:
    """A point in our audio. It comes back, with its frame, once the output has reached it."""

    name: str
    frame: int = 0


class Playout:
    """`mix` runs in the sound card's callback; the rest on another thread."""

    def __init__(self, rate_hz: int) -> None:
        self.rate_hz = rate_hz
        self.frames_mixed = 0
        self.frames_queued = 0
        self.holding = False  # while true the program is muted, whether or not audio is queued
        self._fade_step = 1 / (FADE_S * rate_hz)
        self._program_gain = 1.0
        self._queue: deque[Samples | Cue] = deque()
        self._played: list[Samples | Cue] = []
        self._lock = threading.Lock()

    def queue(self, piece: Samples | Cue) -> None:
        with self._lock:
            self._queue.append(piece)
            self.frames_queued += 0 if isinstance(piece, Cue) else len(piece)

    def delay(self, frames: int) -> None:
        """Puts silence ahead of all that is queued."""
        with self._lock:
            self._queue.appendleft(np.zeros(frames, np.float32))
            self.frames_queued += frames

    def drop_queued(self) -> None:
        """Stop what is playing, with a short fade."""
        with self._lock:
            head = self._queue[0] if self._queue else None
            self._queue.clear()
            self.frames_queued = 0
            if isinstance(head, np.ndarray):
                tail = head[: int(FADE_S * self.rate_hz)]
                self._queue.append(tail * np.linspace(1, 0, len(tail), dtype=np.float32))
                self.frames_queued = len(tail)

    def played(self) -> list[Samples | Cue]:
        """What reached the output since the last call, gaps included, while holding."""
        with self._lock:
            played, self._played = self._played, []
        return played

    def mix(self, program: Samples) -> Samples:
        frames = len(program)
        with self._lock:
            holding = self.holding
            ours = self._take(frames) if holding else None
            self.frames_mixed += frames
        air = self._fade(program, 0.0 if holding else 1.0)
        return air if ours is None else air + ours[:, None]

    def _take(self, frames: int) -> Samples:
        ours = np.zeros(frames, np.float32)
        filled = 0
        while self._queue and filled < frames:
            piece = self._queue.popleft()
            if isinstance(piece, Cue):
                self._played.append(Cue(piece.name, self.frames_mixed + filled))
                continue
            count = min(len(piece), frames - filled)
            ours[filled : filled + count] = piece[:count]
            self._played.append(piece[:count])
            self.frames_queued -= count
            filled += count
            if count < len(piece):
                self._queue.appendleft(piece[count:])
        if filled < frames:
            self._played.append(ours[filled:])
        return ours

    def _fade(self, program: Samples, target: float) -> Samples:
        if self._program_gain == target or not len(program):
            return program if target else np.zeros_like(program)
        step = self._fade_step if target else -self._fade_step
        gains = np.clip(self._program_gain + step * np.arange(1, len(program) + 1), 0, 1)
        self._program_gain = float(gains[-1])
        return np.asarray(program * gains[:, None], np.float32)
