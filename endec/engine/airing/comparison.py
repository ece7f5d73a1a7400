"""What another copy's voice holds that ours does not, and where it says that ours ends."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from endec.audio.voice.alignment import PHRASE, Alignment
from endec.audio.voice.voiceprint import Voiceprint, frames
from endec.engine.hearing.copy_voice import CopyVoice
from endec.modem.tones import FRAMES_PER_S, Flags

EOM_PAUSE_S = 0.85  # 11.31(c) puts a second of silence before the EOM; few sentences end with one
_DEAD_AFTER_S = 2.0
_UNMATCHED_AT_AN_END_S = 1.3  # a whole phrase is needed for a match, so the last words have none
_LAST_WORDS_S = 0.6  # two copies seldom agree more closely on where a voice ends
_SMALLEST_HOLE_S = 0.25  # of strong sounds, within two seconds
# Noise is worth leaving for a cleaner copy; only bad noise is worth hearing the words again.
_NOISY_DB, _BAD_DB, _CLEANER_BY_DB = 22, 14, 10

Flaw = Literal["went silent", "stopped early", "dropped out", "was noisy", "left the message"]


@dataclass(frozen=True, slots=True)
class Lack:
    """From this point, in each voice, theirs has words that ours lacks."""

    ours: int
    theirs: int
    flaw: Flaw


class Comparison:
    def __init__(self, ours: CopyVoice, theirs: CopyVoice) -> None:
        self.ours, self.theirs = ours, theirs
        self.alignment = Alignment(ours.print, theirs.print)

    @property
    def aligned(self) -> bool:
        return bool(self.alignment.matches)

    @property
    def offset(self) -> int:
        """What to add to a position in theirs: by the last phrase in common, or the first word."""
        if not self.aligned:
            return (self.ours.print.first_word or 0) - (self.theirs.print.first_word or 0)
        return self.alignment.matches[-1].offset

    @property
    def unmatched_s(self) -> float:
        """Of their words, since the latest phrase in common."""
        since = self.alignment.matches[-1].theirs + PHRASE if self.aligned else 0
        return self.theirs.print.words_s(since, self.theirs.print.end)

    @property
    def matches_to_our_end(self) -> bool:
        since = self.alignment.matches[-1].ours + PHRASE
        return self.ours.print.words_s(since, self.ours.print.end) <= _UNMATCHED_AT_AN_END_S

    def has_reached(self, ours: int) -> bool:
        return self.theirs.print.end + self.offset >= ours

    def first_lack(self, since: int, position: int) -> Lack | None:
        """At or after `since` in ours, which has been played up to `position`."""
        if not self.aligned:
            return None
        start = max(since, position - frames(15))
        found = (self._hole(start, position), self._parting(), self.tail())
        lacks = [lack for lack in found if lack and lack.ours >= since]
        return min(lacks, key=lambda lack: lack.ours, default=None)

    def tail(self) -> Lack | None:
        """Their words after our last."""
        ours, theirs = self.ours, self.theirs
        end = ours.print.after_last_word
        silent = ours.print.end - end >= frames(_DEAD_AFTER_S) or ours.idle_s > _DEAD_AFTER_S + 0.5
        if not (ours.done or silent) or not self.matches_to_our_end:
            return None
        there, latest = end - self.offset, theirs.print.end
        if theirs.print.words_s(there + frames(0.2), latest) < 0.3:
            return None
        # After a pause, what follows may be their program, and their EOM lost.
        more = theirs.had_eom or goes_on_past(theirs, there)
        if not (more or ours.had_eom) and theirs.print.words_s(there, latest) > 1.0:
            more = _mostly_speech(theirs.print, theirs.print.next_word(there + frames(0.5)), latest)
        flaw: Flaw = "stopped early" if ours.had_eom else "went silent"
        return Lack(end, there, flaw) if more else None

    def our_end(self) -> int | None:
        """Where theirs had its EOM, if ours falls silent at the same point of the voice."""
        if not (self.aligned and self.theirs.had_eom) or self.unmatched_s > _UNMATCHED_AT_AN_END_S:
            return None
        there = self.theirs.print.after_last_word + self.offset
        if goes_on_past(self.ours, there) is not False:
            return None
        pause = _pause_near(self.ours.print, there)
        if pause is None:
            return there
        theirs = self.theirs.print
        died_early = theirs.words_s(pause - self.offset, theirs.end) > _LAST_WORDS_S
        return None if died_early else pause

    def missing_s(self, since: int) -> float:
        """Of their words, how much fell in dropouts of ours."""
        positions = np.arange(
            max(self.theirs.print.first, since - self.offset), self.theirs.print.end
        )
        return int(np.count_nonzero(self._lacking(positions, 0)[0])) / FRAMES_PER_S

    def _hole(self, start: int, position: int) -> Lack | None:
        theirs = self.theirs.print
        near = min(self.alignment.matches, key=lambda match: abs(match.ours - position))
        end = min(theirs.end, position + frames(4) - near.offset)
        positions = np.arange(max(theirs.first, start - near.offset - frames(6)), end)
        if not len(positions):
            return None
        silent, noisy = self._lacking(positions, position)
        ours = positions + self.alignment.offsets(positions)[0]
        lacking = np.flatnonzero((silent | (noisy & ~self._falls_short())) & (ours >= start))
        enough = frames(_SMALLEST_HOLE_S)
        dense = np.flatnonzero(lacking[enough:] - lacking[:-enough] <= frames(2))
        if not len(dense):
            return None
        first = lacking[dense[0]]
        there = int(positions[first])
        # Until the two agree again, it may be theirs that has left the message, or ours that
        # has only been delayed by an echo of its header.
        agree_again = self.alignment.matches[-1].theirs >= there - PHRASE * bool(noisy[first])
        long_ago = theirs.end - there > frames(4) and np.count_nonzero(silent) > frames(1.0)
        if not (agree_again or long_ago or self.theirs.had_eom):
            return None
        if noisy[first]:  # the noise began before it could be told from speech
            return Lack(int(ours[first]), there - frames(1.0), "was noisy")
        return Lack(int(ours[first]), there, "dropped out")

    def _lacking(self, positions: NDArray[np.int_], played: int) -> tuple[Flags, Flags]:
        """At which of their positions ours is silent, and at which it is far noisier."""
        ours, theirs = self.ours.print, self.theirs.print
        level_db = theirs.at(positions, "level_db") - theirs.loudness_db
        their_snr_db = np.min(_snr_around(theirs, positions), axis=0)
        strong = theirs.at(positions, "word") & (level_db > np.maximum(-15, 8 - theirs.snr_db))
        silent, noisy = strong.copy(), strong.copy()
        for offsets in self.alignment.offsets(positions):
            here = positions + offsets
            nearby = (here - 3, here, here + 3)
            our_db = np.max([ours.at(each, "level_db") for each in nearby], axis=0)
            wordless = ~np.any([ours.at(each, "word") for each in nearby], axis=0)
            within = here < ours.after_last_word
            faint = our_db - ours.loudness_db < level_db - 20
            silent &= within & (faint | (wordless & (level_db > -8)))
            snr_db = np.max(_snr_around(ours, here), axis=0)
            limit_db = np.where(here >= played - frames(2.5), _NOISY_DB, _BAD_DB)
            noisy &= within & (snr_db < limit_db) & (their_snr_db > snr_db + _CLEANER_BY_DB)
        return silent, noisy

    def _falls_short(self) -> np.bool_:
        ends = self.theirs.print.after_last_word + self.offset
        return np.bool_(not self.theirs.alive and ends < self.ours.after_last_word - frames(1.5))

    def _parting(self) -> Lack | None:
        """Both go on sounding, but differently: one has cut to its program."""
        ours, theirs, last = self.ours, self.theirs, self.alignment.matches[-1]
        here, there = last.ours + PHRASE, last.theirs + PHRASE
        span = min(ours.print.end - here, theirs.print.end - there)
        if self.unmatched_s < 2.0 or span < frames(3) or self.matches_to_our_end:
            return None
        spoken = _mostly_speech(theirs.print, there, there + span)
        vouched = theirs.had_eom and not ours.had_eom and span >= frames(4)
        if spoken and (vouched or not _mostly_speech(ours.print, here, here + span)):
            return Lack(here, there - frames(0.5), "left the message")
        return None


def goes_on_past(voice: CopyVoice, position: int) -> bool | None:
    """Whether it speaks on through that point. None until enough of it has come."""
    voiceprint, after = voice.print, position + frames(1.4)
    if _pause_near(voiceprint, position) is not None:
        return False
    if voiceprint.end < after and not voice.done:
        return None
    spoke = voiceprint.sounds_like_speech(position - frames(1.5), position - frames(0.3))
    turns_to_music = spoke and voiceprint.sounds_like_music(position + frames(0.2), after)
    return voiceprint.words_s(position + frames(0.2), after) > 0.2 and not turns_to_music


def _snr_around(voiceprint: Voiceprint, positions: NDArray[np.int_]) -> NDArray[np.float32]:
    """Before, at and after each position, since speech with no pause in it can pass for noise."""
    around = positions + np.array([[-frames(0.7)], [0], [frames(0.7)]])
    floors = [voiceprint.at(each.clip(voiceprint.first), "floor_db") for each in around]
    return np.asarray(voiceprint.loudness_db - np.array(floors), np.float32)


def _pause_near(voiceprint: Voiceprint, position: int) -> int | None:
    starts = (
        start
        for start, end in voiceprint.pauses(EOM_PAUSE_S)
        if start <= position + frames(0.5) and end >= position + frames(0.5)
    )
    return next(starts, None)


def _mostly_speech(voiceprint: Voiceprint, start: int, end: int) -> bool:
    seconds = range(start, max(start + 1, min(end, start + frames(6)) - frames(0.9)), frames(0.5))
    like = [voiceprint.sounds_like_speech(at, min(end, at + frames(0.9))) for at in seconds]
    return sum(like) > 0.6 * len(like)
