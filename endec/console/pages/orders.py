"""The buttons of Now and Alert. Each names its alert, so a repeat cannot touch another."""

from typing import Annotated, Literal

from fastapi import APIRouter, Form, Request
from fastapi.responses import Response

from endec.console.access import Engineer, Operator
from endec.console.context import Console
from endec.console.rendering import done
from endec.errors import EndecError
from endec.link.requests import AbortAir, DiscardAlert, PlayPractice, RelayAlert

GUARD_WORD = "END"
PracticeEvent = Literal["TOR", "RMT", "EAN", "RWT"]

router = APIRouter()


@router.post("/alerts/{alert_id}/relay")
def relay(request: Request, console: Console, who: Operator, alert_id: str) -> Response:
    return done(request, console.order(RelayAlert(by=who.name, alert_id=alert_id)))


@router.post("/alerts/{alert_id}/discard")
def discard(request: Request, console: Console, who: Operator, alert_id: str) -> Response:
    return done(request, console.order(DiscardAlert(by=who.name, alert_id=alert_id)))


@router.post("/abort")
def abort(
    request: Request,
    console: Console,
    who: Operator,
    alert_id: Annotated[str | None, Form()] = None,  # a calibration tone has none
) -> Response:
    return done(request, console.order(AbortAir(by=who.name, alert_id=alert_id)))


@router.post("/alerts/{alert_id}/end-national")
def end_national(
    request: Request,
    console: Console,
    who: Engineer,
    alert_id: str,
    word: Annotated[str, Form()] = "",
) -> Response:
    if word.strip().upper() != GUARD_WORD:
        raise EndecError(f"The national alert is still on air. To end it, type {GUARD_WORD}.")
    return done(request, console.order(AbortAir(by=who.name, alert_id=alert_id, end_national=True)))


@router.post("/practice/{event}")
def practice(request: Request, console: Console, who: Operator, event: PracticeEvent) -> Response:
    return done(request, console.order(PlayPractice(by=who.name, event=event)))
