"""The sound of one transmission, piece by piece, in the order of 47 CFR 11.31(c)."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
import soxr

from endec.audio.cards.playout import Cue
from endec.audio.voice.leveler import BURST_PEAK
from endec.audio.voice.voice import Voice
from endec.modem.encoder import PAUSE_S, Tone, calibration_tone, eom_burst, header_burst
from endec.modem.encoder import attention_signal as make_attention_signal
from endec.protocol.header import Header
from endec.samples import VOICE_RATE_HZ, Samples

# Besides these, a cue is named for the part that it opens.
MESSAGE_PLAYED = "message played"
LAST_SAMPLE = "last sample"
AIR_FREE = "air free"

MUTE_S = 0.04  # the program has faded out by then
CUT_PAUSE_S = 0.1  # an EAN is waiting, so a cut message does not get the usual second
_BEFORE_VOICE_S = 0.5
# A live voice comes in half-second pieces; starting with this much in hand, it never runs dry.
_VOICE_IN_HAND = round(1.2 * VOICE_RATE_HZ)
_VOICE_PIECE = VOICE_RATE_HZ // 2

# None: there is nothing to send yet.
Pieces = Iterator[Samples | Cue | None]

_attention_signal = lru_cache(maxsize=1)(make_attention_signal)


class VoiceReader:
    """Where we are in a voice. An EAN may change source, and so voice, as it plays."""

    def __init__(self, voice: Voice) -> None:
        self.voice = voice
        self.position = 0

    @property
    def in_hand(self) -> int:
        return self.voice.length - self.position

    def read(self) -> Samples:
        self.position = max(self.position, self.voice.first)
        samples = self.voice.read(self.position, _VOICE_PIECE)
        self.position += len(samples)
        return samples


class Composer:
    """`ran_dry` tells whether the output has played everything that it was given."""

    def __init__(self, rate_hz: int, level_dbfs: float, ran_dry: Callable[[], bool]) -> None:
        self._rate_hz = rate_hz
        self._peak = np.float32(10 ** (level_dbfs / 20))
        self._ran_dry = ran_dry

    def message(self, header: Header, reader: VoiceReader) -> Pieces:
        yield Cue("header")
        yield from self._three(header_burst(header, self._rate_hz))
        yield self.silence(PAUSE_S)
        while not (reader.voice.length or reader.voice.promised or reader.voice.finished):
            yield None
        if reader.voice.length or not reader.voice.finished:
            yield Cue("attention")
            yield _attention_signal(self._rate_hz) * self._peak
            yield self.silence(_BEFORE_VOICE_S)
            yield from self._voice(reader)
            yield from self.eom(PAUSE_S)
        else:  # 11.51(b)
            yield Cue(MESSAGE_PLAYED)
            yield from self.eom(0)

    def script(self, reader: VoiceReader) -> Pieces:
        yield from self._voice(reader)
        yield from self.ending(PAUSE_S)

    def calibration(self, tone: Tone, seconds: float) -> Pieces:
        yield Cue("calibration")
        # Each attention tone alone has the level that it has in the pair (11.51(f)).
        share = np.float32(0.5 if tone in ("853", "960", "plain") else 1.0)
        yield calibration_tone(tone, seconds, self._rate_hz) * self._peak * share
        yield from self.ending(CUT_PAUSE_S)

    def eom(self, pause_s: float) -> Pieces:
        yield self.silence(pause_s)
        yield Cue("eom")
        yield from self._three(eom_burst(self._rate_hz))
        yield from self.ending(PAUSE_S)

    def ending(self, pause_s: float) -> Pieces:
        yield Cue(LAST_SAMPLE)
        yield self.silence(pause_s)
        yield Cue(AIR_FREE)

    def silence(self, seconds: float) -> Samples:
        return np.zeros(round(seconds * self._rate_hz), np.float32)

    def _three(self, burst: Samples) -> Pieces:
        burst, pause = burst * self._peak, self.silence(PAUSE_S)
        yield from (burst, pause, burst, pause, burst)

    def _voice(self, reader: VoiceReader) -> Pieces:
        resampler = soxr.ResampleStream(VOICE_RATE_HZ, self._rate_hz, 1)
        gain = self._peak / np.float32(BURST_PEAK)
        flowing = begun = False
        while reader.in_hand > 0 or not reader.voice.finished:
            enough = 1 if flowing or reader.voice.finished else _VOICE_IN_HAND
            flowing = reader.in_hand >= enough or (flowing and not self._ran_dry())
            if reader.in_hand < enough:
                yield None
                continue
            if not begun:
                begun = True
                yield Cue("voice")
            yield np.clip(resampler.resample_chunk(reader.read()) * gain, -1, 1)
        yield np.clip(resampler.resample_chunk(self.silence(0), last=True) * gain, -1, 1)
        yield Cue(MESSAGE_PLAYED)
