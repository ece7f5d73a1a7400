"""A receiver tuned to one of our own stations: the messages that it hears, each recorded."""

import math
from collections import deque
from dataclasses import dataclass
from datetime import datetime, timedelta
from difflib import SequenceMatcher
from typing import Protocol

import numpy as np

from endec.engine.recorder import Recorder, Recording, new_copy_id
from endec.modem.events import BurstBegan, EomHeard, Grade, HeaderHeard
from endec.modem.receiver import Receiver
from endec.protocol.header import Header, parse_header
from endec.relay.events import Now
from endec.samples import VOICE_RATE_HZ, Samples

_HISTORY = 30 * VOICE_RATE_HZ  # back to the first burst of the longest recovered header
_RUN_IN_S = 0.3
_LONGEST_MESSAGE_S = 180.0  # header, 25 s of tones and two minutes of voice
_LONGEST_NATIONAL_S = 6 * 3600.0
_LEAST_LIKENESS = 0.93  # about three wrong characters in a short header


@dataclass(eq=False)
class HeardMessage:
    monitor: str
    text: str
    grade: Grade
    header: Header | None  # None if malformed
    began: Now  # at its first burst
    recording: Recording
    eom_at: datetime | None = None

    def reads_as(self, text: str) -> bool:
        """Whether it starts so. A header rebuilt from noisy bursts may be a little wrong."""
        heard = self.text[: len(text)]
        if self.grade == "valid":
            return heard == text
        return SequenceMatcher(None, heard, text, autojunk=False).ratio() >= _LEAST_LIKENESS


class Listener(Protocol):
    def begun(self, message: HeardMessage, now: Now) -> None: ...

    def ended(self, message: HeardMessage, now: Now) -> None: ...

    def lone_eom(self, monitor: str, now: Now) -> None: ...


class OwnAirMonitor:
    """What ended before `heard_until_s` was heard by the engine before this one."""

    def __init__(
        self, name: str, recorder: Recorder, listener: Listener, heard_until_s: float
    ) -> None:
        self.name = name
        self.listener = listener
        self.message: HeardMessage | None = None
        self._recorder = recorder
        self._receiver = Receiver(VOICE_RATE_HZ)
        self._position = 0
        self._history: deque[Samples] = deque()
        self._history_length = 0
        self._heard_until_s = heard_until_s
        self._burst_at_s = -math.inf
        self._in_old_message = False

    def seconds_since_burst(self) -> float:
        return self._position / VOICE_RATE_HZ - self._burst_at_s

    def hear(self, samples: Samples, now: Now) -> None:
        self._position += len(samples)
        self._history.append(samples)
        self._history_length += len(samples)
        while self._history_length - len(self._history[0]) >= _HISTORY:
            self._history_length -= len(self._history.popleft())
        if self.message:
            self.message.recording.append(samples)
        for event in self._receiver.feed(samples):
            if isinstance(event, BurstBegan):
                self._burst_at_s = event.start_s
            elif isinstance(event, HeaderHeard | EomHeard):
                self._hear_codes(event, now)

    def tick(self, now: Now) -> None:
        if message := self.message:
            national = message.header and message.header.event == "EAN"
            longest_s = _LONGEST_NATIONAL_S if national else _LONGEST_MESSAGE_S
            if now.mono_s - message.began.mono_s > longest_s:
                self.close(now)

    def close(self, now: Now) -> None:
        if message := self.message:
            self.message = None
            message.recording.finish()
            self.listener.ended(message, now)

    def _hear_codes(self, event: HeaderHeard | EomHeard, now: Now) -> None:
        ended = self._moment(event.end_s, now)
        is_old = ended.mono_s <= self._heard_until_s
        if isinstance(event, HeaderHeard):
            if not is_old:
                self._begin(event, now)
        elif self.message:
            self.message.eom_at = ended.wall
            self.close(now)
        elif not (is_old or self._in_old_message):
            self.listener.lone_eom(self.name, now)
        self._in_old_message = is_old and isinstance(event, HeaderHeard)

    def _begin(self, heard: HeaderHeard, now: Now) -> None:
        self.close(now)
        began = self._moment(heard.start_s, now)
        recording = self._recorder.begin(f"{new_copy_id(began.wall)}-in")
        wanted = round((now.mono_s - began.mono_s + _RUN_IN_S) * VOICE_RATE_HZ)
        recording.append(np.concatenate(self._history)[-wanted:])
        header = None if heard.grade == "malformed" else parse_header(heard.text)
        self.message = HeardMessage(self.name, heard.text, heard.grade, header, began, recording)
        self.listener.begun(self.message, now)

    def _moment(self, receiver_s: float, now: Now) -> Now:
        ago_s = self._position / VOICE_RATE_HZ - receiver_s
        return Now(now.mono_s - ago_s, now.wall - timedelta(seconds=ago_s))
