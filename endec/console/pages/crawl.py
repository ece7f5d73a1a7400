"""The text of the alert on air, on a transparent page for OBS or a television keyer."""

from contextlib import suppress
from datetime import UTC, tzinfo

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel
from sqlalchemy.exc import SQLAlchemyError

from endec.console.access import Display
from endec.console.context import Console
from endec.console.rendering import render
from endec.plant.text.frames import screen_text
from endec.protocol.codes import severity

router = APIRouter()


class Crawl(BaseModel):
    alert_id: str
    event: str
    severity: str
    text: str


@router.get("/crawl")
def crawl_page(request: Request, _: Display) -> Response:
    return render(request, "crawl.html")


@router.get("/crawl/text")
def crawl_text(console: Console, _: Display) -> Crawl | None:
    status = console.status()
    if status is None or status.on_air is None:
        return None
    alert = status.on_air
    zone: tzinfo = UTC
    with suppress(SQLAlchemyError):  # the alert must show even while the database is in trouble
        zone = console.settings.station.zone
    text = screen_text(alert, zone)
    return Crawl(
        alert_id=alert.alert_id,
        event=alert.event,
        severity=severity(alert.event).name.lower(),
        text=f"PRACTICE ONLY. {text}" if status.practice else text,
    )
