"""The voice of each copy of an alert: being cut, held in memory, or back from the disk."""

from collections.abc import Collection

from endec.audio.voice.cutter import VoiceCutter
from endec.audio.voice.voice import Voice
from endec.engine.recorder import Recorder, voice_name
from endec.modem.events import BurstBegan, BurstEnded, ModemEvent
from endec.modem.receiver import Receiver
from endec.samples import VOICE_RATE_HZ, Samples

# An EAN has no end in sight, so only this much of it stays in memory.
NATIONAL_KEEP_S = 300
_FINISHED_KEPT = 4
_REFINED_A_STEP = 2 * VOICE_RATE_HZ


class CopyVoice:
    """One copy's voice, cut from its source as that arrives."""

    def __init__(
        self, copy_id: str, event: str, burst_dbfs: float | None, recorder: Recorder, *, live: bool
    ) -> None:
        self.national = national = event == "EAN"
        self.copy_id = copy_id
        self.voice = Voice(NATIONAL_KEEP_S if national and live else None)
        self.cutter = VoiceCutter(burst_dbfs, national=national, voice=self.voice)
        self.recording = recorder.begin(voice_name(copy_id))
        self.whole = False
        # Tones mean that a voice follows, except in a weekly test, where some encoders send
        # them alone. Without that promise our own tones would have to wait for the first word.
        self._tones_promise_voice = event != "RWT"

    def mark(self, event: ModemEvent, origin_s: float) -> None:
        """`origin_s` is the receiver's time at the first sample fed."""
        if isinstance(event, BurstBegan):
            self.cutter.exclude(event.start_s - origin_s)
        elif isinstance(event, BurstEnded):
            self.cutter.exclude(event.start_s - origin_s, event.end_s - origin_s)

    def feed(self, samples: Samples) -> None:
        for added in self.cutter.feed(samples):
            self.recording.append(added)
        self.voice.promised |= self.cutter.heard_attention and self._tones_promise_voice

    def finish(self, *, whole: bool) -> None:
        for added in self.cutter.finish():
            self.recording.append(added)
        self.recording.finish(self.voice.length)
        self.whole = whole


class _Refining:
    """Audio from CAP or an operator may hold bursts and tones too; it is cut a little each step."""

    def __init__(self, copy_voice: CopyVoice, source: Voice) -> None:
        self.copy_voice = copy_voice
        self.source = source
        self._receiver = Receiver(VOICE_RATE_HZ)
        self._position = 0

    def step(self) -> None:
        source_finished = self.source.finished
        self._position = max(self._position, self.source.first)
        samples = self.source.read(self._position, _REFINED_A_STEP)
        self._position += len(samples)
        self.copy_voice.voice.promised |= self.source.promised
        done = source_finished and self._position >= self.source.length
        events = self._receiver.feed(samples) + (self._receiver.flush() if done else [])
        for event in events:
            self.copy_voice.mark(event, 0.0)
        self.copy_voice.feed(samples)
        if done:
            self.copy_voice.finish(whole=True)


class Voices:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._voices: dict[str, CopyVoice] = {}
        self._refining: list[_Refining] = []

    @property
    def refining(self) -> bool:
        return bool(self._refining)

    def begin(
        self, copy_id: str, event: str, burst_dbfs: float | None, live: bool = True
    ) -> CopyVoice:
        copy_voice = self._voices[copy_id] = CopyVoice(
            copy_id, event, burst_dbfs, self._recorder, live=live
        )
        return copy_voice

    def refine(self, copy_id: str, event: str, source: Voice) -> None:
        copy_voice = self.begin(copy_id, event, None, live=not source.finished)
        self._refining.append(_Refining(copy_voice, source))

    def step(self) -> list[str]:
        """The copies whose refining ended."""
        for refining in self._refining:
            refining.step()
        ended = [
            each.copy_voice.copy_id for each in self._refining if each.copy_voice.voice.finished
        ]
        self._refining = [each for each in self._refining if not each.copy_voice.voice.finished]
        return ended

    def get(self, copy_id: str) -> CopyVoice | None:
        return self._voices.get(copy_id)

    def voice(self, copy_id: str) -> Voice:
        copy_voice = self._voices.get(copy_id)
        return copy_voice.voice if copy_voice else self._recorder.fetch(voice_name(copy_id))

    def national(self, copy_ids: Collection[str]) -> list[CopyVoice]:
        return [
            copy_voice
            for copy_voice in self._voices.values()
            if copy_voice.national and copy_voice.copy_id in copy_ids
        ]

    def forget_unused(self, in_use: Collection[str]) -> None:
        """Keep memory flat in a storm. A voice that the disk would not take stays while needed."""
        for refining in self._refining:
            if refining.copy_voice.copy_id not in in_use:
                refining.source.finish()  # which also stops a stream
        finished = [copy_voice for copy_voice in self._voices.values() if copy_voice.voice.finished]
        for age, copy_voice in enumerate(reversed(finished)):
            on_disk_will_do = (
                copy_voice.recording.stored and age >= _FINISHED_KEPT and not copy_voice.national
            )
            if copy_voice.copy_id not in in_use or on_disk_will_do:
                del self._voices[copy_voice.copy_id]
