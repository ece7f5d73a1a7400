"""A message that this station originates, as the Send page and the API both describe it."""

import secrets
from datetime import UTC, datetime
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from endec.audio.files.reader import read_mono
from endec.audio.voice.cutter import VoiceCutter
from endec.audio.voice.voice import Voice
from endec.console.context import Context
from endec.errors import EndecError
from endec.link.requests import SendMessage
from endec.modem.receiver import first_burst_s
from endec.protocol.text import describe
from endec.relay.originate import originated_header
from endec.samples import VOICE_RATE_HZ, Samples
from endec.station.fields import Code, Location

MAX_VOICE_SECONDS = 120  # downstream units may reset after two minutes (11.33(a)(9))
MAX_SPOKEN_CHARACTERS = 1800
# Only a voice that passed `_keep_voice` may be sent: other recordings hold a source's own bursts.
_VOICE_PREFIX = "prepared-"

RequestId = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[ -~]+$")]


class Draft(BaseModel):
    model_config = ConfigDict(extra="forbid")  # a misspelt "event" must not send a weekly test

    event: Code = Field("RWT", description="A three-letter event code.")
    originator: Code = Field("EAS", description="EAS, CIV or WXR.")
    locations: tuple[Location, ...] = Field(
        (), description="Up to 31 six-digit codes. If empty, the station's own."
    )
    minutes: int = Field(15, description="How long it is valid; rounded up to a step of 11.31(c).")
    recording: str | None = Field(None, description="A voice, as /voices or /speech named it.")


class Preview(BaseModel):
    header: str = Field(description="As it would be sent this minute.")
    text: str = Field(description="The header in plain language.")


class PreparedVoice(BaseModel):
    recording: str = Field(description="Its name. GET /recordings/NAME plays it.")
    seconds: float


def preview(context: Context, draft: Draft) -> Preview:
    settings, now = context.settings, datetime.now(UTC)
    fields = (draft.originator, draft.event, draft.locations, draft.minutes)
    header = originated_header(settings, *fields, now, context.launch.practice)
    _check_voice(context, draft)
    return Preview(header=str(header), text=describe(header, now, settings.station.zone))


def send(context: Context, draft: Draft, request_id: str, by: str) -> str:
    _check_voice(context, draft)
    fields = draft.model_dump(include=set(Draft.model_fields))
    return context.order(SendMessage(by=by, request_id=request_id, **fields))


def voice_from_file(context: Context, audio: bytes) -> PreparedVoice:
    return _keep_voice(context, read_mono(audio, VOICE_RATE_HZ, MAX_VOICE_SECONDS + 1))


def voice_from_text(context: Context, text: str) -> PreparedVoice:
    from endec.audio.speech.synthesis import speak

    if not 0 < len(text.strip()) <= MAX_SPOKEN_CHARACTERS:
        raise EndecError(f"Type what is to be said, in {MAX_SPOKEN_CHARACTERS} characters at most.")
    return _keep_voice(context, speak(text, context.settings.speech))


def _keep_voice(context: Context, samples: Samples) -> PreparedVoice:
    seconds = len(samples) / VOICE_RATE_HZ
    if seconds > MAX_VOICE_SECONDS:
        raise EndecError("The voice message is longer than two minutes. Shorten it.")
    if (burst_s := first_burst_s(samples, VOICE_RATE_HZ)) is not None:
        raise EndecError(
            f"The audio holds EAS data bursts, the first at {burst_s:.0f} s. Stations "
            "downstream would act on them. Use a recording of the voice alone."
        )
    if not _holds_speech(samples):
        raise EndecError("No speech was found in the audio, only silence, clicks or tones.")
    name = _VOICE_PREFIX + secrets.token_hex(8)
    try:
        context.recordings.save(name, samples)
    except OSError as error:
        raise EndecError(f"The voice message could not be stored: {error.strerror}.") from error
    return PreparedVoice(recording=name, seconds=round(seconds, 1))


def _holds_speech(samples: Samples) -> bool:
    """By the engine's own test, or the message would air without the voice that was previewed."""
    cutter = VoiceCutter(None, national=False, voice=Voice())
    cutter.feed(samples)
    cutter.finish()
    return cutter.voice.length > 0


def _check_voice(context: Context, draft: Draft) -> None:
    name = draft.recording
    if name is not None and not (name.startswith(_VOICE_PREFIX) and context.recordings.path(name)):
        raise EndecError("That is not a voice message prepared for sending. Add the voice again.")
