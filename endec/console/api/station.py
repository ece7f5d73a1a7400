"""The station's state, and the operator's actions."""

from fastapi import APIRouter, UploadFile
from pydantic import BaseModel, Field

from endec.console import outgoing
from endec.console.access import Engineer, Operator, Viewer
from endec.console.context import Console
from endec.console.outgoing import Draft, PreparedVoice, Preview
from endec.console.pages.orders import PracticeEvent
from endec.link.client import EngineDown
from endec.link.requests import AbortAir, DiscardAlert, PlayPractice, RelayAlert
from endec.link.status import Status

router = APIRouter(prefix="/api/v1")


class Answer(BaseModel):
    result: str = Field(description="What the engine did, in a sentence.")


class Message(Draft):
    request_id: outgoing.RequestId = Field(
        description="Any text that is new for each message. A repeat sends nothing."
    )


class Words(BaseModel):
    text: str = Field(description="Up to 1,800 characters.")


@router.get("/status", summary="The station now")
def status(console: Console, _: Viewer) -> Status:
    """Monitors, what is on air, what is waiting, and alarms."""
    if current := console.status():
        return current
    raise EngineDown


@router.post("/alerts/{alert_id}/relay", summary="Relay an alert")
def relay(console: Console, who: Operator, alert_id: str) -> Answer:
    """Puts tones on air. The alert is one of `waiting` or `sendable` in the status."""
    return Answer(result=console.order(RelayAlert(by=who.name, alert_id=alert_id)))


@router.post("/alerts/{alert_id}/discard", summary="Discard a waiting alert")
def discard(console: Console, who: Operator, alert_id: str) -> Answer:
    """Refused for one that must air, such as a monthly test."""
    return Answer(result=console.order(DiscardAlert(by=who.name, alert_id=alert_id)))


@router.post("/alerts/{alert_id}/abort", summary="Abort the alert on air")
def abort(console: Console, who: Operator, alert_id: str) -> Answer:
    """Closes it with an end of message. Refused for a national alert."""
    return Answer(result=console.order(AbortAir(by=who.name, alert_id=alert_id)))


@router.post("/alerts/{alert_id}/end-national", summary="End the national alert on air")
def end_national(console: Console, who: Engineer, alert_id: str) -> Answer:
    """Only for an EAN that is stuck or false."""
    order = AbortAir(by=who.name, alert_id=alert_id, end_national=True)
    return Answer(result=console.order(order))


@router.post("/preview", summary="Preview a message")
def preview(console: Console, _: Operator, draft: Draft) -> Preview:
    """The header and text that /send would put on air. Sends nothing."""
    return outgoing.preview(console, draft)


@router.post("/send", summary="Send a test or an alert")
def send(console: Console, who: Operator, message: Message) -> Answer:
    """Puts tones on air. With only a `request_id`, it is a weekly test."""
    return Answer(result=outgoing.send(console, message, message.request_id, who.name))


@router.post("/voices", summary="Upload a voice message")
def upload_voice(console: Console, _: Operator, audio: UploadFile) -> PreparedVoice:
    """WAV, FLAC, MP3 or Ogg, of two minutes and 32 MB at most, with no EAS bursts in it."""
    return outgoing.voice_from_file(console, audio.file.read())


@router.post("/speech", summary="Make a voice message from text")
def speak(console: Console, _: Operator, words: Words) -> PreparedVoice:
    """In the station's synthetic voice."""
    return outgoing.voice_from_text(console, words.text)


@router.post("/practice/{event}", summary="Play an alert into a practice monitor")
def practice(console: Console, who: Operator, event: PracticeEvent) -> Answer:
    """Refused by a real station."""
    return Answer(result=console.order(PlayPractice(by=who.name, event=event)))
