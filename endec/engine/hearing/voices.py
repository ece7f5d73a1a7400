"""The voice of each copy of an alert: being cut, held in memory, or back from the disk."""

from collections.abc import Collection

from endec.audio.voice.cutter import VoiceCutter
from endec.audio.voice.voice import Voice
from endec.engine.recorder import Archive, voice_name
from endec.modem.events import BurstBegan, BurstEnded, ModemEvent
from endec.modem.receiver import Receiver
from endec.samples import VOICE_RATE_HZ, Samples

# An EAN has no end in sight, so only this much of it stays in memory.
NATIONAL_KEEP_S = 300
_FINISHED_KEPT = 4
_REFINED_A_STEP = 2 * VOICE_RATE_HZ


class Take:
    """One copy's voice, cut from its source as that arrives."""

    def __init__(
        self, copy_id: str, event: str, burst_dbfs: float | None, archive: Archive, *, live: bool
    ) -> None:
        self.national = national = event == "EAN"
        self.copy_id = copy_id
        self.voice = Voice(NATIONAL_KEEP_S if national and live else None)
        self.cutter = VoiceCutter(burst_dbfs, national=national, voice=self.voice)
        self.tape = archive.tape(voice_name(copy_id))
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
            self.tape.append(added)
        self.voice.promised |= self.cutter.heard_attention and self._tones_promise_voice

    def finish(self, *, whole: bool) -> None:
        for added in self.cutter.finish():
            self.tape.append(added)
        self.tape.finish(self.voice.length)
        self.whole = whole


class _Refining:
    """Audio from CAP or an operator may hold bursts and tones too; it is cut a little each step."""

    def __init__(self, take: Take, source: Voice) -> None:
        self.take = take
        self.source = source
        self._receiver = Receiver(VOICE_RATE_HZ)
        self._position = 0

    def step(self) -> None:
        source_finished = self.source.finished
        self._position = max(self._position, self.source.first)
        samples = self.source.read(self._position, _REFINED_A_STEP)
        self._position += len(samples)
        self.take.voice.promised |= self.source.promised
        done = source_finished and self._position >= self.source.length
        events = self._receiver.feed(samples) + (self._receiver.flush() if done else [])
        for event in events:
            self.take.mark(event, 0.0)
        self.take.feed(samples)
        if done:
            self.take.finish(whole=True)


class Takes:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._takes: dict[str, Take] = {}
        self._refining: list[_Refining] = []

    @property
    def refining(self) -> bool:
        return bool(self._refining)

    def begin(self, copy_id: str, event: str, burst_dbfs: float | None, live: bool = True) -> Take:
        take = self._takes[copy_id] = Take(copy_id, event, burst_dbfs, self._archive, live=live)
        return take

    def refine(self, copy_id: str, event: str, source: Voice) -> None:
        take = self.begin(copy_id, event, None, live=not source.finished)
        self._refining.append(_Refining(take, source))

    def step(self) -> list[str]:
        """The copies whose refining ended."""
        for refining in self._refining:
            refining.step()
        ended = [each.take.copy_id for each in self._refining if each.take.voice.finished]
        self._refining = [each for each in self._refining if not each.take.voice.finished]
        return ended

    def get(self, copy_id: str) -> Take | None:
        return self._takes.get(copy_id)

    def voice(self, copy_id: str) -> Voice:
        take = self._takes.get(copy_id)
        return take.voice if take else self._archive.fetch(voice_name(copy_id))

    def national(self, copy_ids: Collection[str]) -> list[Take]:
        return [take for take in self._takes.values() if take.national and take.copy_id in copy_ids]

    def forget_unused(self, in_use: Collection[str]) -> None:
        """Keep memory flat in a storm. A voice that the disk would not take stays while needed."""
        for refining in self._refining:
            if refining.take.copy_id not in in_use:
                refining.source.finish()  # which also stops a stream
        finished = [take for take in self._takes.values() if take.voice.finished]
        for age, take in enumerate(reversed(finished)):
            on_disk_will_do = take.tape.stored and age >= _FINISHED_KEPT and not take.national
            if take.copy_id not in in_use or on_disk_will_do:
                del self._takes[take.copy_id]
