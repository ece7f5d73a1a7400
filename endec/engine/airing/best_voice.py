"""The voice of one transmission: at each moment, the best that its alert's copies hold."""

from dataclasses import dataclass

import numpy as np

from endec.audio.cards.playout import Playout
from endec.audio.voice.voice import Voice
from endec.audio.voice.voiceprint import frames
from endec.engine.airing.chooser import LONGEST_WAIT_S, Chooser, Source, Turn
from endec.engine.airing.delivery import Delivery
from endec.engine.hearing.copy_voice import DEAD_AFTER_S, CopyVoice
from endec.modem.tones import FRAMES_PER_S, HOP
from endec.relay.copies import NOISY_DB
from endec.relay.events import VoiceChanged
from endec.samples import Samples

# A live voice comes in half-second pieces; starting with this much in hand, it never runs dry.
_IN_HAND = frames(1.2)
_PIECE = frames(0.5)
_LATE_S = 4.0  # weather radio's own tone and pause leave a little less
_BROKEN_OFF_S = LONGEST_WAIT_S + 0.5  # another copy has had its chance by then
_NATIONAL_DEAD_S = 14.0  # and it takes a second to notice
_LONGEST_HOPE_S = 13.0  # for a copy that has yet to reach its voice, once ours has died


@dataclass(frozen=True, slots=True)
class Plan:
    event: str
    start: int = 0  # in the first source's voice
    sentence: Voice | None = None  # to speak for a voice that is late, missing or cut off


class BestVoice:
    """`follow` is called at each step, with the alert's best copy first."""

    def __init__(self, plan: Plan, sources: list[Source], playout: Playout) -> None:
        self.delivery = Delivery(playout)
        self.ended = False
        self.changes: list[VoiceChanged] = []
        self.sources = sources
        self.chooser: Chooser | None = None
        self._plan = plan
        self._national = plan.event == "EAN"
        self._playout = playout
        self._position = 0
        self._flowing = False
        self._sentence = plan.sentence
        self._sentence_at: int | None = None

    @property
    def playing(self) -> Source:
        return self.chooser.playing if self.chooser else self.sources[0]

    def follow(self, sources: list[Source]) -> None:
        self.sources = sources
        for source in sources:
            source.voice.catch_up()
        if self.chooser:
            self.chooser.compare(sources)

    def needs_attention_signal(self) -> bool | None:
        """It goes only with a voice (11.51(b)). None until that is known."""
        voices = [source.voice for source in self.sources]
        if self._first_choice() or any(each.voice.promised and each.alive for each in voices):
            return True
        if self._is_over():
            return self._sentence is not None and not self._sentence_failed()
        return True if self._sentence_is_ready() and self.delivery.quiet_s >= _LATE_S else None

    def read(self) -> Samples | None:
        """The next piece. None if there is none yet, or none any more, when `ended` is set."""
        if self._sentence and self._sentence_at is not None:
            return self._speak(self._sentence, self._sentence_at)
        stop = self._choose()
        voice = self.playing.voice
        if self.chooser and self._has_words_before(stop):
            self._skip_dead_air(voice)
            return self._play(voice, stop)
        if self._is_over():
            if self.chooser and self._position < min(stop, self._run_out(voice)):
                return self._play(voice, min(stop, self._run_out(voice)))
            self.delivery.whole = self._is_whole()
            self.ended = self.delivery.whole or not self._sentence or self._sentence_failed()
            self.ended |= self.delivery.quiet_s > _LONGEST_HOPE_S
            speak = not self.ended
        elif self.chooser:
            speak = self.delivery.quiet_s >= _BROKEN_OFF_S and not voice.finished_speaking
        else:
            speak = self.delivery.quiet_s >= _LATE_S
        if speak and self._sentence and self._sentence_is_ready():
            return self._speak(self._sentence, 0)
        return self._play(voice, stop) if self.chooser and not self.ended else None

    def national_trouble(self) -> str | None:
        """Why an EAN may be holding the air for nothing."""
        if not self._national or self.playing.voice.done:
            return None
        ours = self.playing.copy.source
        ended = (
            s for s in self.sources if s.voice.off_air and s.voice.had_eom and s.voice.idle_s > 15
        )
        if other := self.chooser.ended_elsewhere() if self.chooser else next(ended, None):
            return (
                f"The national message has had its EOM on {other.copy.source}, but not on {ours}."
            )
        if all(each.voice.done or each.voice.idle_s > _NATIONAL_DEAD_S for each in self.sources):
            return f"The national message's source, {ours}, has gone silent, and no other has it."
        return None

    def _choose(self) -> int:
        """Turns to another source if that is due. Returns how far the one playing may be played."""
        if self.chooser is None:
            if (source := self._first_choice()) is None:
                return 0
            flaw = "had only the text" if self.sources[0].voice.has_voice else "had no voice yet"
            self._turn(Turn(source, self._first_position(source), 0, flaw))
        chooser = self.chooser
        assert chooser
        turn, stop = chooser.turn(self._position), self._stop(chooser)
        if turn and turn.leave_at > self._position and self._has_words_before(stop):
            return min(stop, turn.leave_at)
        if not turn and not self._has_words_before(stop):
            dead = self._is_dead(chooser.playing.voice)
            turn = chooser.last_resort(self._position, self.delivery.quiet_s, dead=dead)
        if turn is None:
            return stop
        self._turn(turn)
        return self._choose()

    def _first_choice(self) -> Source | None:
        trusted = self.sources[0].copy.doubt or self._national
        ready = [s for s in self.sources if s.voice.has_voice and (trusted or not s.copy.doubt)]
        if self._national:
            ready.sort(key=lambda source: source.voice.voice.synthetic)
            first = self.sources[0]
            if first.voice.print.end and (not ready or self._plan.start):
                return first  # an EAN is carried whatever it sounds like
        return next(iter(ready), None)

    def _first_position(self, source: Source) -> int:
        if source is self.sources[0] and self._plan.start:
            return self._plan.start
        voiceprint = source.voice.print
        # In noise the first word may have been missed, so more is kept from before it.
        noisy, late = voiceprint.snr_db < NOISY_DB, self.delivery.quiet_s > 2.5
        run_up_s = (1.5 if noisy else 0.4) if late else 5.0
        skipped = (voiceprint.first_word or 0) - frames(run_up_s) if source.voice.off_air else 0
        return max(0, skipped)

    def _turn(self, turn: Turn) -> None:
        left = self.playing
        if turn.source is not left:
            why = f"{left.copy.source} {turn.flaw}; continuing from {turn.source.copy.source}"
            self.changes.append(VoiceChanged(turn.source.copy.id, why))
        turn.source.needed_from = turn.needed_from or (turn.start if self._plan.start else 0)
        self._position, self._flowing = turn.start, False
        self.delivery.begin(turn.source, turn.start)
        self.chooser = Chooser(turn.source, national=self._national)
        self.chooser.compare(self.sources)

    def _stop(self, chooser: Chooser) -> int:
        voice = chooser.playing.voice
        self._position = max(self._position, -(-voice.voice.first // HOP), voice.print.first)
        held = min(voice.print.end, voice.voice.length // HOP)
        ends_at = None if chooser.ends_at is None else chooser.ends_at + frames(0.25)
        stops = (held, ends_at, chooser.hold_at(self._position), self._died_at(voice))
        return min(stop for stop in stops if stop is not None)

    def _died_at(self, voice: CopyVoice) -> int | None:
        """With no EOM to vouch for it, what comes after 10 s of dead air is not the message."""
        if self._national or voice.had_eom or not voice.off_air:
            return None
        since = self.playing.needed_from or 0
        pauses = voice.print.pauses(DEAD_AFTER_S)
        return next(
            (
                start + _PIECE
                for start, end in pauses
                if start >= since and end < voice.after_last_word
            ),
            None,
        )

    def _has_words_before(self, stop: int) -> bool:
        voice = self.playing.voice
        if not voice.off_air:
            return self._position < stop
        return voice.print.words_s(self._position, stop) > 0

    def _is_dead(self, voice: CopyVoice) -> bool:
        return not voice.alive or self._died_at(voice) is not None

    def _is_over(self) -> bool:
        voice = self.playing.voice
        others = [each.voice for each in self.sources if each is not self.playing]
        more_may_come = any(other.alive for other in others) and self._plan.event != "RWT"
        if self.chooser is None:
            return (voice.done if self._national else not voice.alive) and not more_may_come
        if self.chooser.comparing:
            return False
        if self.chooser.ends_at is not None:
            return True
        if self._national:  # 11.33(a)(9)
            return voice.done and (
                not more_may_come or (voice.had_eom and not voice.voice.synthetic)
            )
        hopeless = self.delivery.quiet_s >= _LONGEST_HOPE_S
        if voice.finished_speaking:
            return hopeless or not self.chooser.awaits_another()
        return self._is_dead(voice) and (hopeless or not self.chooser.has_hope())

    def _is_whole(self) -> bool:
        if self.chooser is None or not self.playing.voice.has_voice:
            return False
        if not self._national and any(each.has_hole for each in self.delivery.stretches):
            return False
        return self.playing.voice.finished_speaking or self.chooser.ends_at is not None

    def _run_out(self, voice: CopyVoice) -> int:
        """How far to play past the last word, in case noise has hidden a later one."""
        if not voice.finished_speaking:
            return min(self._position + _PIECE, voice.after_last_word + _PIECE)
        return voice.print.end if self._national else voice.after_last_word + frames(3)

    def _skip_dead_air(self, voice: CopyVoice) -> None:
        if voice.off_air and not self._national:
            word = voice.print.next_word(self._position)
            silence_s = self.delivery.quiet_s + (word - self._position) / FRAMES_PER_S
            if silence_s > DEAD_AFTER_S or self.delivery.just_spoke:
                self._position = max(self._position, word - frames(1.0))

    def _play(self, voice: CopyVoice, stop: int) -> Samples | None:
        in_hand = min(voice.print.end, voice.voice.length // HOP) - self._position
        enough = 1 if self._flowing or voice.done or voice.idle_s > 2 else _IN_HAND
        ran_dry = not self._playout.frames_queued
        self._flowing = in_hand >= enough or (self._flowing and not ran_dry)
        end = min(stop, self._position + _PIECE)
        if in_hand < enough or end <= self._position:
            return None
        samples = voice.read(self._position, end)
        if not self.delivery.is_at(self._position):
            samples[:HOP] *= np.linspace(0, 1, HOP, dtype=np.float32)  # no click at a join
        self.delivery.played(self._position, end)
        self._position = end
        return samples

    def _sentence_is_ready(self) -> bool:
        return self._sentence is not None and self._sentence.finished and self._sentence.length > 0

    def _sentence_failed(self) -> bool:
        return self._sentence is not None and self._sentence.finished and not self._sentence.length

    def _speak(self, sentence: Voice, position: int) -> Samples:
        samples = sentence.read(position, _PIECE * HOP)
        self.delivery.spoke(len(samples))
        self._sentence_at = position + len(samples)
        if self._sentence_at >= sentence.length:
            self._sentence = self._sentence_at = None
        return samples
