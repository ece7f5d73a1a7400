"""Puts one thing at a time on air, and follows it by what has really played."""

import itertools
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import soxr

from endec.audio.cards.playout import Cue, Playout
from endec.audio.voice.voice import Voice
from endec.engine.airing.composer import (
    AIR_FREE,
    CUT_PAUSE_S,
    LAST_SAMPLE,
    MESSAGE_PLAYED,
    MUTE_S,
    Composer,
    Pieces,
    VoiceReader,
)
from endec.engine.hearing.receptions import new_copy_id
from endec.engine.recorder import Archive, Tape
from endec.link.status import Part
from endec.modem.encoder import Tone
from endec.relay.commands import StartAir
from endec.relay.events import AirEnded, AirStarted, Now
from endec.samples import VOICE_RATE_HZ, Samples

# The engine's thread may be held up for this long without a gap on air.
QUEUED_AHEAD_S = 1.5
_RESUME_OVERLAP = 5 * VOICE_RATE_HZ
_PARTS: dict[str, Part] = {
    "header": "header",
    "attention": "attention",
    "voice": "voice",
    "eom": "eom",
    "calibration": "calibration",
}


@dataclass
class Airing:
    """What is known of one transmission; `order` is None for a lone EOM or a calibration tone."""

    order: StartAir | None = None
    reader: VoiceReader | None = None
    tape: Tape | None = None
    calibration: bool = False
    part: Part = "lead"
    parts_played: set[Part] = field(default_factory=set)
    started_at: datetime | None = None
    ended_at: datetime | None = None
    complete: bool = False
    cut: bool = False


class Transmitter:
    def __init__(self, playout: Playout, archive: Archive) -> None:
        self.level_dbfs = -6.0
        self.lead_s = 0.0
        self.airing: Airing | None = None
        self.last: Airing | None = None  # the latest to have ended
        self._playout = playout
        self._archive = archive
        self._pieces: Pieces = iter(())
        self._last_reader: VoiceReader | None = None
        self._to_tape = soxr.ResampleStream(playout.rate_hz, VOICE_RATE_HZ, 1)

    def start(self, order: StartAir, voice: Voice, now: Now) -> None:
        reader, composer = VoiceReader(voice), self._composer()
        before, self._last_reader = self._last_reader, reader
        if order.header.event == "EAN" and before and before.voice is voice:
            # The output failed during a live message: go on from there, not from its start.
            reader.position = max(0, before.position - _RESUME_OVERLAP)
        tape = self._archive.tape(f"{new_copy_id(now.wall)}-out")
        pieces = composer.message(order.header, reader) if order.codes else composer.script(reader)
        self._begin(Airing(order, reader, tape), pieces)

    def send_eom(self) -> None:
        self._begin(Airing(), self._composer().eom(0))

    def calibrate(self, tone: Tone, seconds: float) -> None:
        self._begin(Airing(calibration=True), self._composer().calibration(tone, seconds))

    def switch_voice(self, voice: Voice, position: int) -> None:
        if self.airing and self.airing.reader:
            self.airing.reader.voice, self.airing.reader.position = voice, position

    def cut(self) -> None:
        """Takes effect at the next `step`."""
        if self.airing:
            self.airing.cut = True

    def abandon(self, now: Now) -> list[AirStarted | AirEnded]:
        """The output is gone, so not even an EOM can be sent."""
        self._playout.drop_queued()
        self._pieces = iter(())
        events = self._follow(now)
        if self.airing:
            self.airing.complete = self.airing.complete and self.airing.ended_at is not None
            events += self._end(self.airing, now.wall)
        return events

    def step(self, now: Now) -> list[AirStarted | AirEnded]:
        if self.airing is None:
            # Only now, so that no scrap of programme comes between two messages.
            self._playout.holding = False
            return []
        events = self._follow(now)
        if self.airing and self.airing.cut and self.airing.part != "eom":
            self._playout.drop_queued()
            events += self._follow(now)
            if self.airing:
                self._close_early(self.airing)
        self._top_up()
        return events

    def _composer(self) -> Composer:
        playout = self._playout
        return Composer(playout.rate_hz, self.level_dbfs, lambda: not playout.frames_queued)

    def _begin(self, airing: Airing, pieces: Pieces) -> None:
        """Takes the place of a calibration tone, which is the only thing that can be on air."""
        self._playout.drop_queued()
        self._playout.played()
        contact_lead_s = 0.0 if self._playout.holding else self.lead_s
        lead = self._composer().silence(max(MUTE_S, contact_lead_s))
        self.airing, self._pieces = airing, itertools.chain([lead], pieces)
        self._to_tape.clear()
        self._top_up()
        self._playout.holding = True

    def _close_early(self, airing: Airing) -> None:
        airing.cut = False
        composer = self._composer()
        header_sent = "header" in airing.parts_played
        if header_sent or not (airing.order or airing.calibration):
            self._pieces = composer.eom(CUT_PAUSE_S)
        else:
            self._pieces = composer.ending(MUTE_S)

    def _top_up(self) -> None:
        while self._playout.frames_queued < QUEUED_AHEAD_S * self._playout.rate_hz:
            piece = next(self._pieces, None)
            if piece is None:
                return
            self._playout.queue(piece)

    def _follow(self, now: Now) -> list[AirStarted | AirEnded]:
        events: list[AirStarted | AirEnded] = []
        for piece in self._playout.played():
            if self.airing is None:
                break
            if isinstance(piece, Cue):
                ago_s = (self._playout.frames_mixed - piece.frame) / self._playout.rate_hz
                events += self._reached(self.airing, piece, now.wall - timedelta(seconds=ago_s))
            else:
                self._record(self.airing, piece)
        return events

    def _record(self, airing: Airing, samples: Samples) -> None:
        if airing.tape and airing.started_at:
            airing.tape.append(self._to_tape.resample_chunk(samples))

    def _reached(self, airing: Airing, cue: Cue, at: datetime) -> list[AirStarted | AirEnded]:
        if cue.name == AIR_FREE:
            return self._end(airing, at)
        if cue.name == MESSAGE_PLAYED:
            airing.complete = True
        elif cue.name == LAST_SAMPLE:
            airing.ended_at = at
        else:
            airing.part = _PARTS[cue.name]
            airing.parts_played.add(airing.part)
            if airing.started_at is None:
                airing.started_at = at
                return [AirStarted()] if airing.order else []
        return []

    def _end(self, airing: Airing, at: datetime) -> list[AirStarted | AirEnded]:
        closed = airing.ended_at is not None  # its last sample played
        airing.ended_at = airing.ended_at or at
        if airing.tape:
            airing.tape.finish()
        self.airing, self.last = None, airing
        if airing.calibration:
            return []
        return [AirEnded(airing.complete, closed)]
