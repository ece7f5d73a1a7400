"""Gives a message its voice: the sender's recording, or else its text spoken (ECIG 3.5)."""

import logging
import time
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

from endec.audio.speech.synthesis import join_with_pauses, speak, speech_problem, with_fallback
from endec.audio.voice.voice import Voice
from endec.cap import fetch
from endec.cap.convert import Script
from endec.cap.copies import CapCopy, Version
from endec.cap.decoder import DecoderWatch, decode, decode_live
from endec.cap.documents import MAX_BYTES
from endec.cap.jobs import Jobs
from endec.cap.message import Recording
from endec.cap.verdict import Verdict, text_of
from endec.errors import EndecError
from endec.samples import VOICE_RATE_HZ, Samples
from endec.station.ipaws_settings import IpawsSettings, SpeechSettings

MAX_VOICE_S = 120  # except for an EAN
MAX_EMBEDDED_EAN_S = 1800
FASTEST_PERCENT = 140
LIVE_KEEP_S = 300
LIVE_AHEAD_S = 150  # a file comes faster than it plays, and must not outrun what is kept

log = logging.getLogger(__name__)


class Voices:
    """With no `jobs` there is no network either, and every voice is whole when it is returned."""

    def __init__(self, jobs: Jobs | None) -> None:
        self.ipaws = IpawsSettings()
        self.speech = SpeechSettings()
        self.stopped = False
        self.speech_fault: str | None = None
        self.decoder = DecoderWatch()
        self._jobs = jobs

    def voiced(self, verdict: Verdict, hurry: Callable[[], bool] = lambda: False) -> CapCopy:
        """Blocks, except for what airs live. `hurry` says that an off-air twin is waiting."""
        cap_copy = verdict.cap_copy
        if cap_copy.result != "accepted" or cap_copy.elsewhere or cap_copy.header is None:
            return cap_copy
        voice_for = partial(self._voice, cap_copy=cap_copy, hurry=hurry)
        with ThreadPoolExecutor() as pool:  # side by side, so that none adds to another's wait
            others = {scripts: pool.submit(voice_for, scripts) for scripts in verdict.other_scripts}
            voice, notes = voice_for(verdict.scripts)
        versions = []
        for scripts, call_signs in verdict.other_scripts.items():
            own_voice, own_notes = others[scripts].result()
            versions.append(Version(call_signs, text_of(scripts), own_voice))
            notes += [f"For {', '.join(call_signs)}: {note}" for note in own_notes]
        reason = " ".join([cap_copy.reason, *notes])
        return replace(cap_copy, voice=voice, reason=reason, versions=tuple(versions))

    def _voice(
        self, scripts: tuple[Script, ...], cap_copy: CapCopy, hurry: Callable[[], bool]
    ) -> tuple[Voice, list[str]]:
        """With notes for the log."""
        event, first = cap_copy.header.event if cap_copy.header else "", scripts[0]
        streamed = first.recording is not None and first.recording.streaming
        if self._jobs and not cap_copy.doubt and (event in ("EAN", "NPT") or streamed):
            return self._live(first, event, self._jobs), []
        limit_s = MAX_EMBEDDED_EAN_S if event == "EAN" else MAX_VOICE_S
        notes: list[str] = []
        whole: Samples | None = None
        synthetic = True
        for script in scripts:
            part = self._recorded(script, cap_copy, limit_s, notes)
            synthetic &= part is None
            part = self._spoken(script, hurry(), notes) if part is None else part
            if part is None:
                continue
            joined = part if whole is None else join_with_pauses([whole, part])
            if whole is None or len(joined) <= limit_s * VOICE_RATE_HZ:
                whole = joined
            else:
                notes.append("The second language was left out: the two pass two minutes.")
        voice = Voice.of(whole)
        voice.synthetic = synthetic
        return voice, notes

    def check_speech(self) -> None:
        """Raises the alarm before an alert needs speech, and clears it once speech works."""
        if missing := speech_problem(self.speech):
            self.speech_fault = missing
        elif self.speech_fault:
            with suppress(EndecError):
                speak("Test", self.speech)
                self.speech_fault = None

    def _recorded(
        self, script: Script, cap_copy: CapCopy, limit_s: float, notes: list[str]
    ) -> Samples | None:
        if script.recording is None:
            return None
        try:
            if script.recording.embedded:
                return decode(script.recording.embedded, limit_s)
            if cap_copy.doubt:
                raise EndecError("Nothing is fetched for a message that is not trusted.")
            if self._jobs is None:
                raise EndecError("A rehearsal fetches nothing.")
            hosts, seconds = self.ipaws.private_hosts, self.ipaws.download_seconds
            return decode(fetch.fetch(script.recording.uri, hosts, MAX_BYTES, seconds), limit_s)
        except EndecError as error:
            self.decoder.suspect()
            notes.append(f"Its text is spoken in place of its recording. {error}")
            return None

    def _spoken(self, script: Script, hurry: bool, notes: list[str]) -> Samples | None:
        choices = with_fallback(self.speech)
        # Piper takes seconds, which an off-air twin will not wait.
        for settings in choices[-1:] if hurry else choices:
            try:
                return _speak_within_limit(script, settings)
            except EndecError as error:
                self.speech_fault = f"Speech failed: {error}"
                notes.append(self.speech_fault)
        return None

    def _live(self, script: Script, event: str, jobs: Jobs) -> Voice:
        voice = Voice(LIVE_KEEP_S)
        voice.promised = True

        def fill() -> None:
            try:
                if script.recording:
                    with suppress(EndecError):
                        self._relay(script.recording, voice, event, jobs)
                    if not voice.length:
                        self.decoder.suspect()
                spoken = None if voice.length else self._spoken(script, False, [])
                if spoken is not None:
                    voice.synthetic = True
                    voice.append(spoken)
            finally:
                voice.finish()

        jobs.start("IPAWS live audio", fill)
        return voice

    def _relay(self, recording: Recording, voice: Voice, event: str, jobs: Jobs) -> None:
        started_s = time.monotonic()
        with closing(decode_live(self._chunks(recording), jobs)) as blocks:
            for block in blocks:
                voice.append(block)
                had_s = voice.length / VOICE_RATE_HZ
                if self.stopped or voice.finished or (event != "EAN" and had_s >= MAX_VOICE_S):
                    return
                time.sleep(max(0.0, had_s - LIVE_AHEAD_S - (time.monotonic() - started_s)))

    def _chunks(self, recording: Recording) -> Generator[bytes, None, None]:
        """A stream that breaks is joined again; one that never began is given up."""
        if recording.embedded:
            yield recording.embedded
            return
        patience_s, heard_s = self.ipaws.download_seconds, None
        while not self.stopped:
            try:
                for chunk in fetch.stream(recording.uri, self.ipaws.private_hosts, patience_s):
                    yield chunk
                    heard_s = time.monotonic()
                return
            except EndecError as error:
                log.warning("An alert's live audio failed: %s", error)
            if not recording.streaming or not heard_s or time.monotonic() - heard_s > patience_s:
                return
            time.sleep(0.5)


def _speak_within_limit(script: Script, settings: SpeechSettings) -> Samples:
    """A long text is read faster rather than cut, because its instructions come last."""
    samples = speak(script.text, settings, script.language)
    excess = len(samples) / (MAX_VOICE_S * VOICE_RATE_HZ)
    if excess > 1:
        percent = min(FASTEST_PERCENT, round(settings.speed_percent * excess * 1.06))
        faster = settings.model_copy(update={"speed_percent": percent})
        samples = speak(script.text, faster, script.language)
    return samples[: MAX_VOICE_S * VOICE_RATE_HZ]
