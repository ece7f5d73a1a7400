"""Send: a weekly test, a monthly test or an alert of our own."""

from typing import Annotated, Literal

from fastapi import APIRouter, Form, Query, Request, UploadFile
from fastapi.responses import Response

from endec.console import outgoing
from endec.console.access import Operator
from endec.console.context import Console
from endec.console.outgoing import Draft, PreparedVoice
from endec.console.place_search import find_places
from endec.console.rendering import is_htmx, redirect, render
from endec.console.waveform import waveform
from endec.errors import EndecError
from endec.protocol.codes import ORIGINATORS
from endec.relay.originate import events_to_originate
from endec.station.fields import Code, Location

TESTS = {"weekly": "RWT", "monthly": "RMT"}
DURATIONS_MINUTES = (15, 30, 45, 60, 90, 120, 180, 240, 360, 480, 720, 1440)
PLACES_OFFERED = 12

router = APIRouter()


class Confirmed(Draft):
    request_id: outgoing.RequestId
    csrf_token: str = ""


@router.get("/send")
def page(
    request: Request,
    console: Console,
    _: Operator,
    kind: Literal["weekly", "monthly", "alert"] = "weekly",
) -> Response:
    practice = console.launch.practice
    events = events_to_originate(practice).items()
    return render(
        request,
        "send/page.html",
        kind=kind,
        test=TESTS.get(kind),
        events=sorted((pair for pair in events if pair[0] not in TESTS.values()), key=_by_name),
        originators=[pair for pair in ORIGINATORS.items() if practice or pair[0] != "PEP"],
        durations=[(minutes, _in_words(minutes)) for minutes in DURATIONS_MINUTES],
        chosen=console.settings.station.locations,
    )


@router.get("/send/places")
def places(request: Request, console: Console, _: Operator, find: str = "") -> Response:
    found = find_places(find, near=console.settings.station.locations[0])[:PLACES_OFFERED]
    return render(request, "send/places.html", find=find.strip(), found=found)


@router.get("/send/preview")
def preview(
    request: Request,
    console: Console,
    _: Operator,
    locations: Annotated[list[Location], Query(default_factory=list)],
    event: Code | Literal[""] = "",
    originator: Code = "EAS",
    minutes: int = 15,
    voice: str = "none",
    recording: str = "",
) -> Response:
    """Holds the Send button, in a form of just what it shows, so that what is read is sent."""
    with_voice = voice != "none"
    try:
        if not event:
            raise EndecError("Choose the event.")
        if not locations:
            raise EndecError("Choose at least one place.")
        draft = Draft(
            event=event,
            originator=originator,
            locations=tuple(locations),
            minutes=minutes,
            recording=recording if with_voice and recording else None,
        )
        shown = outgoing.preview(console, draft)
    except EndecError as error:
        return render(request, "send/preview.html", lacking=str(error))
    lacking = "Add the voice message, or choose None." if with_voice and not recording else None
    return render(request, "send/preview.html", draft=draft, shown=shown, lacking=lacking)


@router.post("/send/audio")
def upload(request: Request, console: Console, _: Operator, audio: UploadFile) -> Response:
    return _take(request, console, outgoing.voice_from_file(console, audio.file.read()))


@router.post("/send/speech")
def speech(
    request: Request, console: Console, _: Operator, text: Annotated[str, Form()] = ""
) -> Response:
    return _take(request, console, outgoing.voice_from_text(console, text))


@router.post("/send")
def send(
    request: Request, console: Console, who: Operator, order: Annotated[Confirmed, Form()]
) -> Response:
    answer = outgoing.send(console, order, order.request_id, who.name)
    return redirect("/", answer, htmx=is_htmx(request))


def _take(request: Request, console: Console, voice: PreparedVoice) -> Response:
    return render(request, "send/take.html", wave=waveform(console.recordings, voice.recording))


def _by_name(event: tuple[str, str]) -> str:
    return event[1]


def _in_words(minutes: int) -> str:
    return f"{minutes} minutes" if minutes < 120 else f"{minutes // 60} hours"
