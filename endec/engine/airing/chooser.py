"""Which copy's voice a transmission plays at each moment, and how far it may be trusted."""

import math
from dataclasses import dataclass

from endec.audio.voice.voiceprint import frames
from endec.engine.airing.comparison import EOM_PAUSE_S, Comparison, Lack
from endec.engine.hearing.copy_voice import CopyVoice
from endec.relay.copies import NOISY_DB
from endec.relay.events import Copy

# After this much dead air, any other copy will do, even one whose words we have already sent.
LONGEST_WAIT_S = 4.6
_FURTHEST_BEHIND = frames(13)  # a copy that lags by more is not waited for
_CLOSE_BEHIND = frames(4)  # and this one is, even if ours seems to have ended well
_UNINTELLIGIBLE_DB = 10
_ODD_PAUSE = frames(1.8)  # between words, a longer one may be a dropout


@dataclass(eq=False)
class Source:
    copy: Copy
    voice: CopyVoice
    needed_from: int | None = None  # the point for which we last turned to it


@dataclass(frozen=True, slots=True)
class Turn:
    """To another source at `start`, once ours has been played up to `leave_at`."""

    source: Source
    start: int
    needed_from: int
    flaw: str
    leave_at: int = 0


class Chooser:
    """For as long as one source is the one playing. Positions are in its voice."""

    def __init__(self, playing: Source, *, national: bool) -> None:
        self.playing = playing
        self.ends_at: int | None = None  # by another copy's EOM
        self._national = national
        self._others: dict[Source, Comparison] = {}
        self._turn: Turn | None = None
        self._seen: object = None

    @property
    def comparing(self) -> bool:
        return any(not each.alignment.caught_up for each in self._others.values())

    def compare(self, sources: list[Source]) -> None:
        ours = self.playing.voice
        self._others = {
            source: self._others.get(source) or Comparison(ours, source.voice)
            for source in sources
            # An echo of its header opens a second copy of what one monitor is hearing.
            if source is not self.playing
            and (source.copy.source != self.playing.copy.source or ours.done)
            and not (self._national and source.voice.voice.synthetic)
        }
        for comparison in self._others.values():
            comparison.alignment.update()

    def turn(self, position: int) -> Turn | None:
        """To a copy that has words which ours lacks, if any has."""
        voices = (self.playing.voice, *(source.voice for source in self._others))
        seen = (position, self.comparing, [(v.print.end, v.done, int(v.idle_s)) for v in voices])
        if seen != self._seen:
            self._seen = seen
            self.ends_at = self._find_end()
            turns = filter(None, (self._turn_to(source, position) for source in self._others))
            self._turn = min(turns, key=_merit, default=None)
        return self._turn

    def last_resort(self, position: int, quiet_s: float, *, dead: bool) -> Turn | None:
        """Ours has nothing more to say, and no copy is known to go on from that point."""
        ours = self.playing.voice
        if self.ends_at is not None or self.comparing or self._ran_out_of_time():
            return None
        barely_began = ours.print.word_frames < frames(2)
        waited = quiet_s >= (2.5 if barely_began else LONGEST_WAIT_S)
        for source, comparison in self._others.items():
            if source.needed_from is not None or not source.voice.has_voice:
                continue
            if ours.finished_speaking and not self._is_awaited(comparison):
                continue
            if comparison.aligned and waited:
                turn = self._repeat(source, comparison, position)
            elif not comparison.aligned and (waited or dead):
                turn = self._start_over(source, self._why_silent())
            else:
                continue
            if turn:
                return turn
        return None

    def awaits_another(self) -> bool:
        """Ours had its EOM, but may have lost words that a copy behind it is about to bring."""
        end = self.playing.voice.after_last_word
        close_behind = any(
            each.theirs.off_air
            and each.theirs.alive
            and each.theirs.has_voice
            and each.has_reached(end - _CLOSE_BEHIND)
            and not each.has_reached(end + frames(1.5))
            for each in self._others.values()
        )
        awaited = close_behind or any(map(self._is_awaited, self._others.values()))
        return awaited and self.playing.voice.off_air

    def has_hope(self) -> bool:
        """Ours has died, but a copy that is alive has yet to pass that point."""
        past = self.playing.voice.after_last_word + frames(3)
        return not self._ran_out_of_time() and any(
            each.theirs.alive
            and not (each.has_reached(past) if each.aligned else each.theirs.has_voice)
            for each in self._others.values()
        )

    def hold_at(self, position: int) -> int | None:
        """After a long pause ours may be back in its program, as a copy behind it will tell."""
        ours = self.playing.voice
        behind = [c for c in self._others.values() if c.aligned and c.theirs.alive]
        if self._national or ours.finished_speaking or not behind:
            return None
        for start, _ in ours.print.pauses(EOM_PAUSE_S):
            if not any(
                each.has_reached(start - _FURTHEST_BEHIND)
                and not each.has_reached(start + frames(2))
                for each in behind
            ):
                continue
            sound = ours.print.next_sound(start + frames(0.2))
            if max(position, start + frames(0.7)) <= sound < ours.print.end:
                heard = min(ours.print.end, sound + frames(1.2))
                if heard < sound + frames(0.5) or not ours.print.sounds_like_speech(sound, heard):
                    return sound - frames(0.1)
        return None

    def ended_elsewhere(self) -> Source | None:
        """A monitor whose copy has had its EOM, while ours has had time to and has not."""
        ours = self.playing.voice
        for source, each in self._others.items():
            if source.voice.off_air and source.voice.had_eom and not ours.done:
                end = source.voice.print.after_last_word + each.offset if each.aligned else math.inf
                if ours.print.end > end + frames(5) or source.voice.idle_s > 15:
                    return source
        return None

    def _find_end(self) -> int | None:
        """11.33(a)(9): only a source that it has been taken from can end an EAN."""
        ends = [
            (each.theirs.print.after_last_word + each.offset, each.our_end())
            for source, each in self._others.items()
            if each.aligned
            and each.theirs.had_eom
            and (source.needed_from is not None or not self._national)
        ]
        _, end = max(ends, key=lambda pair: pair[0], default=(0, None))
        after_our_turn = end is not None and end > (self.playing.needed_from or 0) + frames(0.5)
        return end if after_our_turn and not self.playing.voice.had_eom else None

    def _turn_to(self, source: Source, position: int) -> Turn | None:
        ours, comparison = self.playing.voice, self._others[source]
        if self._national and ours.voice.synthetic:
            live = source.voice.off_air and source.voice.has_voice
            return Turn(source, 0, 0, "had only the text") if live else None
        if not comparison.aligned:
            heard = min(ours.after_last_word, source.voice.print.word_frames) > frames(4)
            buried = (
                ours.off_air and ours.print.snr_db < _UNINTELLIGIBLE_DB and position < frames(30)
            )
            fresh = source.needed_from is None and (source.voice.alive or source.voice.had_eom)
            if (
                heard
                and buried
                and fresh
                and not self.comparing
                and source.voice.print.snr_db > NOISY_DB
            ):
                return self._start_over(source, "was noisy")
            return None
        since = self.playing.needed_from
        lack = comparison.first_lack(since + frames(0.3) if since else -frames(15), position)
        if lack is None or not self._may_fill(source, lack):
            return None
        start = source.voice.print.gap_before(lack.theirs)
        return Turn(source, start, max(1, lack.theirs), lack.flaw, lack.ours)

    def _may_fill(self, source: Source, lack: Lack) -> bool:
        if self.ends_at is not None and lack.ours >= self.ends_at - frames(0.3):
            return False
        if lack.flaw == "went silent" and self._ran_out_of_time():
            return False
        if lack.flaw == "stopped early" and self._national:  # it ends on its own source's EOM
            return False
        # Each turn to a source is for a later point than the last, so there can be no circle.
        return source.needed_from is None or lack.theirs > source.needed_from + frames(0.5)

    def _ran_out_of_time(self) -> bool:
        ours = self.playing.voice
        return (
            ours.ending == "reset"
            and ours.print.end - ours.after_last_word < frames(3)
            and (ours.after_last_word > frames(100))
        )

    def _repeat(self, source: Source, comparison: Comparison, position: int) -> Turn | None:
        theirs = source.voice
        reached = min(position, self.playing.voice.after_last_word)
        last = comparison.alignment.matches[-1].theirs
        if not comparison.has_reached(reached + frames(1)):
            # In an EAN, the copy behind ours may be a relay of our own air, with no end to it.
            if self._national or not theirs.alive or theirs.idle_s > 2:
                return None
            # Past the last phrase in common, theirs may already be filling a dropout of ours.
            start = theirs.print.gap_before(min(theirs.print.end - frames(1), last + frames(1)))
            return Turn(source, start, max(1, start), self._why_silent())
        if comparison.matches_to_our_end or comparison.unmatched_s < 2:
            return None
        return Turn(source, theirs.print.gap_before(last + frames(1)), last + 1, self._why_silent())

    def _why_silent(self) -> str:
        return "may have lost words" if self.playing.voice.had_eom else "went silent"

    def _start_over(self, source: Source, flaw: str) -> Turn | None:
        """With no phrase in common, it is another voice, or one too noisy to recognize."""
        ours, theirs = self.playing.voice, source.voice
        spoken = ours.after_last_word - (ours.print.first_word or 0)
        start = max(0, (theirs.print.first_word or 0) - frames(1))
        if not self._national:
            return None if source.copy.doubt else Turn(source, start, 0, flaw)
        if not theirs.alive and theirs.after_last_word - start < spoken + frames(2.5):
            return None
        if spoken > frames(30):  # too far in to begin again, so count from the first word
            start = min(start + spoken, theirs.print.end) - frames(2)
        return Turn(source, start, start, flaw)

    def _is_awaited(self, comparison: Comparison) -> bool:
        ours, theirs = self.playing.voice, comparison.theirs
        if self._national or not (ours.off_air and theirs.off_air and theirs.alive):
            return False
        end, since = ours.after_last_word, self.playing.needed_from or 0
        doubts = [end + frames(1.5)] if ours.breaks_off else []
        doubts += [
            until + frames(3)
            for start, until in ours.print.pauses(0.4)
            if since < start < end
            and (until - start > _ODD_PAUSE or ours.print.breaks_off_at(start))
            and until - start > frames(0.6)
        ]
        if not comparison.aligned:  # it cannot be, until both have spoken a phrase
            early = min(end, theirs.print.word_frames) < frames(3) and end < _FURTHEST_BEHIND
            return bool(doubts) and early
        return comparison.has_reached(end - _FURTHEST_BEHIND) and not all(
            map(comparison.has_reached, doubts)
        )


def _merit(turn: Turn) -> tuple[int, bool, float]:
    """The earliest need first; for that, a copy that is not known to be cut, then the cleanest."""
    voice = turn.source.voice
    intact = voice.had_eom or (voice.alive and voice.idle_s < 2)
    return turn.leave_at // frames(1), not intact, -voice.print.snr_db
