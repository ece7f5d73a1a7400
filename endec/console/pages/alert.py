"""One alert's whole story."""

from functools import partial

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import Response

from endec.console.access import Viewer
from endec.console.context import Console
from endec.console.rendering import is_htmx, render
from endec.console.waveform import waveform
from endec.link.status import Status
from endec.logbook.queries import alert_story

router = APIRouter()


@router.get("/alerts/{alert_id}")
def alert(request: Request, console: Console, _: Viewer, alert_id: str) -> Response:
    with console.database.reading() as connection:
        story = alert_story(connection, alert_id)
    status = console.status()
    live = _live_states(status, alert_id) if status else {}
    if not story and not live:
        raise HTTPException(404, "There is no such alert.")
    return render(
        request,
        "alert/story.html" if is_htmx(request) else "alert/page.html",
        alert_id=alert_id,
        story=story,
        live=live,
        unfinished=console.recordings.unfinished(),
        waveform=partial(waveform, console.recordings),
    )


def _live_states(status: Status, alert_id: str) -> dict[str, object]:
    states = [
        *(("waiting", each) for each in status.waiting),
        *(("sendable", each) for each in status.sendable),
        ("on_air", status.on_air),
    ]
    return {state: each for state, each in states if each and each.alert_id == alert_id}


@router.get("/documents/{name}")
def cap_document(console: Console, _: Viewer, name: str) -> Response:
    """A CAP message as it was received. It is a stranger's XML, so no browser may display it."""
    xml = console.recordings.document(name)
    if xml is None:
        raise HTTPException(404, "There is no such message.")
    headers = {"Content-Disposition": f'attachment; filename="{name}.xml"'}
    return Response(xml, media_type="application/octet-stream", headers=headers)
