"""Now: one glance says whether all is well."""

import logging
from datetime import UTC, datetime
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import Response
from sqlalchemy.exc import DBAPIError

from endec.console.access import Viewer
from endec.console.context import Console
from endec.console.rendering import render
from endec.logbook.compliance import outlook
from endec.logbook.entries import Kind, Logged
from endec.logbook.queries import CONCERNS_US, entries_where, of_kind

RECENT_ALERTS = 5
_SEARCHED = 60
_ENDINGS = (of_kind(Kind.SENT, Kind.NOT_SENT), CONCERNS_US)

log = logging.getLogger(__name__)
router = APIRouter()


@router.get("/")
def page(request: Request, console: Console, _: Viewer) -> Response:
    return render(request, "now/page.html", **_from_the_log(console), status=console.status())


@router.get("/now/front")
def front(request: Request, console: Console, _: Viewer) -> Response:
    return render(request, "now/front.html", status=console.status())


@router.get("/now/board")
def board(request: Request, console: Console, _: Viewer) -> Response:
    return render(request, "now/board.html", **_from_the_log(console), status=console.status())


def _from_the_log(console: Console) -> dict[str, Any]:
    """Nothing, if the log cannot be read: the page must still show a waiting alert."""
    try:
        with console.database.reading() as connection:
            entries = list(entries_where(connection, *_ENDINGS, newest_first=True, limit=_SEARCHED))
        tests = outlook(console.database, console.settings, datetime.now(UTC))
    except DBAPIError as error:
        log.error("The log cannot be read: %s", error.orig)
        return {}
    return {"recent": _outcomes(entries)[:RECENT_ALERTS], "outlook": tests}


def _outcomes(newest_first: list[Logged]) -> list[Logged]:
    """One entry an alert: its last transmission, or else why its first copy did not air."""
    outcomes: dict[str | None, Logged] = {}
    for entry in newest_first:
        known = outcomes.get(entry.alert_id)
        if not known or known.kind != Kind.SENT:
            duplicate = entry.details.get("copy_id", entry.alert_id) != entry.alert_id
            if entry.kind == Kind.SENT or not (known and duplicate):
                outcomes[entry.alert_id] = entry
    return list(outcomes.values())
