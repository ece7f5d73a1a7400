"""Judges whether a copy of an alert that has aired holds words that the listener did not get."""

from endec.audio.voice.voice import Voice
from endec.audio.voice.voiceprint import frames
from endec.engine.airing.comparison import Comparison, goes_on_past
from endec.engine.hearing.copy_voice import CopyVoice
from endec.engine.hearing.voices import Voices
from endec.modem.tones import FRAMES_PER_S
from endec.relay.copies import NOISY_DB
from endec.relay.events import CopyCompared
from endec.relay.state import Alert, HeldCopy

_WORTH_AIRING_AGAIN_S = 1.5
_ANOTHER_VOICE_S = 3.0  # of words with no phrase in common
_REPEATED = frames(5)


class LaterCopies:
    def __init__(self, voices: Voices) -> None:
        self.resume_at: dict[str, int] = {}  # for an EAN's copy that holds more
        self._voices = voices
        self._aired: dict[str, CopyVoice] = {}
        self._comparisons: dict[str, Comparison] = {}

    def step(self, alerts: list[Alert]) -> list[CopyCompared]:
        """`alerts` have aired, and their other copies are each owed an answer."""
        aired, self._aired = self._aired, {}
        comparisons, self._comparisons = self._comparisons, {}
        answers = []
        for alert, held in ((each, other) for each in alerts for other in each.others):
            copy_id = held.copy.id
            comparison = comparisons.get(copy_id)
            if comparison is None:
                voice = self._aired[copy_id] = aired.get(copy_id) or self._aired_voice(alert, held)
                voice.catch_up()
                if not voice.done and self._voices.get(alert.copy.id) is not voice:
                    continue  # it is on its way from the disk
                comparison = Comparison(_as_aired(voice, alert), self._voices.find(held))
            comparison.theirs.catch_up()
            comparison.alignment.update()
            holds_more = _holds_more(comparison, alert, held)
            if holds_more is None:
                self._comparisons[copy_id] = comparison
                continue
            answers.append(CopyCompared(copy_id, holds_more))
            if holds_more and alert.is_ean and comparison.aligned and comparison.tail():
                there = comparison.ours.after_last_word - comparison.offset
                self.resume_at = {copy_id: max(0, there - _REPEATED)}
        return answers

    def _aired_voice(self, alert: Alert, other: HeldCopy) -> CopyVoice:
        """Only the end of a long EAN is in memory, and a copy that begins now needs its start."""
        aired, theirs = self._voices.find(alert.best), self._voices.get(other.copy.id)
        needs_start = aired.done and aired.print.first and not (theirs and theirs.print.first)
        return self._voices.from_disk(alert.best) if needs_start else aired


def _as_aired(voice: CopyVoice, alert: Alert) -> CopyVoice:
    whole = alert.aired_voice is not None and alert.aired_voice.whole
    aired = CopyVoice(Voice.of(None), off_air=voice.off_air, ending="eom" if whole else "fault")
    until = frames(alert.aired_voice.until_s) if alert.aired_voice else voice.print.end
    aired.print, aired.done = voice.print.until(until), True
    return aired


def _holds_more(comparison: Comparison, alert: Alert, held: HeldCopy) -> bool | None:
    """None until it can be told."""
    ours, theirs = comparison.ours, comparison.theirs
    if not comparison.alignment.caught_up:
        return None
    undecided = False if theirs.done else None
    # The copy that aired has spoken again. Only its EOM shows that that was not its program.
    resumed = held.copy.id == alert.copy.id
    if not theirs.has_voice or (resumed and not theirs.had_eom):
        return undecided
    if not ours.has_voice:
        return True if theirs.had_eom or theirs.print.word_frames > frames(1) else undecided
    if alert.is_ean:
        return _ean_holds_more(comparison) if theirs.off_air or not ours.had_eom else False
    if not comparison.aligned:  # another voice, which matters only where ours was cut
        longer = theirs.print.word_frames > ours.print.word_frames + frames(_ANOTHER_VOICE_S)
        too_short_to_match = ours.print.word_frames < frames(2) and longer
        return not ours.had_eom if theirs.had_eom or too_short_to_match else undecided
    if ours.had_eom and ours.print.snr_db < NOISY_DB:
        # Noise hides words that did go out, so only a voice that runs on longer counts.
        beyond = theirs.after_last_word + comparison.offset - ours.print.end
        return beyond >= frames(_WORTH_AIRING_AGAIN_S) if theirs.had_eom else undecided
    more_s = comparison.unmatched_s if comparison.tail() else 0.0
    if theirs.had_eom:
        since = frames(alert.aired_voice.from_s) if alert.aired_voice else 0
        more_s += comparison.missing_s(since)
        return more_s >= (_WORTH_AIRING_AGAIN_S if ours.had_eom else 0.8)
    sure = not (ours.had_eom or theirs.done) and more_s >= 2 * _WORTH_AIRING_AGAIN_S
    return True if sure else undecided


def _ean_holds_more(comparison: Comparison) -> bool | None:
    """A live copy always airs, unless that very audio has already gone out whole."""
    ours, theirs = comparison.ours, comparison.theirs
    undecided = False if theirs.done else None
    if theirs.voice.synthetic:
        return False
    if comparison.aligned and comparison.matches_to_our_end:
        if comparison.tail() and comparison.unmatched_s > 1.0:
            return True
        there = ours.after_last_word - comparison.offset
        back_in_program = goes_on_past(theirs, there) is False and comparison.has_reached(
            ours.after_last_word + frames(5)
        )
        return False if back_in_program else undecided
    # One that agreed for long, and then did not, has more likely cut to its program.
    matches = comparison.alignment.matches
    agreed_s = (matches[-1].theirs - matches[0].theirs) / FRAMES_PER_S if matches else 0.0
    if theirs.had_eom:
        return comparison.unmatched_s >= (_ANOTHER_VOICE_S if matches else _WORTH_AIRING_AGAIN_S)
    return True if comparison.unmatched_s >= _ANOTHER_VOICE_S and agreed_s < 5 else undecided
