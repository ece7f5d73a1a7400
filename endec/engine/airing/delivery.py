"""What the listener got of a voice: from which copies, for how long, and with what dead air."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from endec.audio.cards.playout import Playout
from endec.audio.voice.voiceprint import frames
from endec.engine.airing.chooser import Source
from endec.modem.encoder import PAUSE_S
from endec.modem.tones import FRAMES_PER_S
from endec.relay.events import AiredVoice
from endec.samples import VOICE_RATE_HZ

_LONG_SILENCE_S = 10.0  # so much is missing that the voice was not whole


@dataclass
class Stretch:
    source: Source
    start: int
    end: int

    @property
    def voice_s(self) -> float:
        """Less the silence at either end, and any long enough to be a dropout."""
        voice = self.source.voice
        start = max(self.start, (voice.print.first_word or 0) if voice.off_air else 0)
        end = min(self.end, voice.after_last_word)
        pauses = voice.print.pauses(2.0) if voice.off_air else []
        silent = sum(max(0, min(end, until) - max(start, since)) for since, until in pauses)
        return max(0, end - start - silent) / FRAMES_PER_S

    @property
    def has_hole(self) -> bool:
        voice = self.source.voice
        end = min(self.end, voice.after_last_word)
        pauses = voice.print.pauses(_LONG_SILENCE_S) if voice.off_air else []
        return any(self.start < since and until < end for since, until in pauses)


class Delivery:
    """Times are the output's own, at the end of what has been queued for it."""

    def __init__(self, playout: Playout) -> None:
        self.stretches: list[Stretch] = []
        self.whole = False
        self.spoken = False
        self.just_spoke = False
        self.longest_silence_s = PAUSE_S
        self._playout = playout
        self._sound_until_s: float | None = None

    @property
    def quiet_s(self) -> float:
        """For how long the listener will have had neither a word nor a tone."""
        return 0.0 if self._sound_until_s is None else self._air_s - self._sound_until_s

    @property
    def aired_voice(self) -> AiredVoice:
        last = self.stretches[-1] if self.stretches else None
        start, end = (last.start, last.end) if last else (0, 0)
        return AiredVoice(start / FRAMES_PER_S, end / FRAMES_PER_S, self.whole)

    def sound(self, from_s: float = 0.0, until_s: float = 0.0) -> None:
        """Something is to be heard between these times, counted from what is queued."""
        self.longest_silence_s = max(self.longest_silence_s, self.quiet_s + from_s)
        self._sound_until_s = self._air_s + until_s

    def tones_ended(self) -> None:
        self._sound_until_s = self._air_s

    def last_silence(self, pause_s: float) -> None:
        self.sound(pause_s)
        self._sound_until_s = None

    def begin(self, source: Source, position: int) -> None:
        self.stretches.append(Stretch(source, position, position))

    def is_at(self, position: int) -> bool:
        stretch = self.stretches[-1]
        return stretch.start < stretch.end == position

    def played(self, start: int, end: int) -> None:
        voice = self.stretches[-1].source.voice
        self.stretches[-1].end = end
        sounding = voice.print.words(start, end)
        if not voice.off_air:
            sounding |= voice.print.at(np.arange(start, end), "level_db") > -50
        if len(heard := np.flatnonzero(sounding)):
            self.just_spoke = False
            self.sound(int(heard[0]) / FRAMES_PER_S, int(heard[-1] + 1) / FRAMES_PER_S)

    def spoke(self, sample_count: int) -> None:
        self.spoken = self.just_spoke = True
        self.sound(0.0, sample_count / VOICE_RATE_HZ)

    def cut(self, *, voice_began: bool) -> None:
        """What is still queued will never be heard."""
        queued_s = self._playout.frames_queued / self._playout.rate_hz
        if voice_began:
            self.longest_silence_s = max(self.longest_silence_s, self.quiet_s - queued_s)
        else:
            self.stretches, self.spoken = [], False
        for stretch in self.stretches[-1:]:
            stretch.end = max(stretch.start, stretch.end - frames(queued_s))
        self.whole, self._sound_until_s = False, None

    def details(self, *, voice_due: bool) -> dict[str, Any]:
        """For the sent entry."""
        copies = [
            {"copy_id": each.source.copy.id, "source": each.source.copy.source, "seconds": seconds}
            for each in self.stretches
            if (seconds := round(each.voice_s, 1))
        ]
        voice_s = round(sum(each.voice_s for each in self.stretches), 1)
        outcome = "whole" if self.whole else "cut"
        if not copies:
            outcome = "missing" if voice_due else "none"
        return {
            "copies": copies,
            "voice_s": voice_s,
            "longest_silence_s": round(self.longest_silence_s, 1),
            "spoken": self.spoken,
            "voice_outcome": outcome,
            "listener_got": self._in_words(outcome, voice_s),
        }

    @property
    def _air_s(self) -> float:
        playout = self._playout
        return (playout.frames_mixed + playout.frames_queued) / playout.rate_hz

    def _in_words(self, outcome: str, voice_s: float) -> str:
        heard = (each.source.copy for each in self.stretches if round(each.voice_s, 1))
        names = dict.fromkeys(copy.source for copy in heard if copy.via != "local")
        origin = f" from {' and then '.join(names)}" if names else ""
        sentences = {
            "whole": f"Listeners got the whole voice: {voice_s:.0f} s{origin}.",
            "cut": f"The voice was cut off: listeners got {voice_s:.0f} s{origin}.",
            "missing": "It went out with no voice message.",
            "none": "Codes only; no voice was due.",
        }
        spoken = " The header's meaning was spoken." if self.spoken else ""
        silence = f" The longest silence was {self.longest_silence_s:.0f} s."
        return sentences[outcome] + spoken + (silence if self.longest_silence_s >= 3 else "")
