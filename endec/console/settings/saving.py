"""Checks a change of settings, stores and logs it, and tells the engine."""

import hashlib
import json
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from fastapi import Request, Response
from pydantic import ValidationError
from starlette.datastructures import FormData

from endec.console.access import client_address
from endec.console.context import Context
from endec.console.networks import is_allowed, is_own_name
from endec.console.rendering import is_htmx, redirect, toast
from endec.console.settings.sections import PAGES
from endec.console.tls import own_certificate
from endec.errors import EndecError
from endec.link.client import EngineDown
from endec.link.requests import ReloadSettings
from endec.logbook.settings_changes import save_settings
from endec.station.faults import FieldPath, faults_of
from endec.station.secrecy import without_secrets
from endec.station.settings import Settings

_one_editor = threading.Lock()


class Invalid(EndecError):
    def __init__(self, text: str, path: FieldPath = ()) -> None:
        super().__init__(text)
        self.path = path


def revision(settings: Settings, key: str) -> str:
    """Changes when this section does. A form carries it, and so cannot undo another's work."""
    return hashlib.sha256(json.dumps(without_secrets(settings)[key]).encode()).hexdigest()[:16]


@contextmanager
def editing(context: Context, key: str | None = None, seen: object = None) -> Iterator[Settings]:
    with _one_editor:
        settings = context.settings
        if key and seen != revision(settings, key):
            raise EndecError(
                "Nothing was saved: someone changed these settings after you opened this page. "
                "Reload it, and make your change again."
            )
        yield settings


def validated(data: Mapping[str, Any]) -> Settings:
    try:
        return Settings.model_validate(data)
    except ValidationError as error:
        fault = faults_of(error, Settings)[0]
    keys = [part for part in fault.path if isinstance(part, str)]
    if len(keys) < 2:
        raise Invalid(fault.complaint[0].upper() + fault.complaint[1:], fault.path)
    label = PAGES[keys[0]].model.model_fields[keys[1]].title
    raise Invalid(f"{label}: {fault.complaint}", fault.path)


def keep_hidden(
    new: dict[str, Any], stored: Mapping[str, Any], shown: Mapping[str, Any], form: FormData
) -> dict[str, Any]:
    """Puts back each secret that the form did not show and the engineer did not touch."""
    cleared = form.getlist("clear")
    hidden = (key for key in stored if stored[key] != shown.get(key) and key not in cleared)
    return new | {key: stored[key] for key in hidden if new.get(key) == shown.get(key)}


def store(request: Request, context: Context, settings: Settings, then: str) -> Response:
    if settings.console != context.settings.console:
        _check_way_back_in(request, context, settings)
    by = request.state.identity.name
    save_settings(context.database, settings, by, datetime.now(UTC))
    try:
        context.order(ReloadSettings(by=by))
    except EngineDown:
        notice = "Saved. The engine is not answering, and will take this up when it starts."
    else:
        notice = "Saved, and in use."
    return redirect(then, notice, htmx=is_htmx(request))


def refusal(request: Request, error: Invalid, within: FieldPath) -> Response:
    """The form stays as it was typed; its script marks the control that is named here."""
    if not is_htmx(request):
        raise error
    response = toast(request, str(error), 400)
    if error.path[: len(within)] == within:
        name = ".".join(map(str, error.path[len(within) :]))
        response.headers["X-Invalid-Field"] = json.dumps(name)
    return response


def _check_way_back_in(request: Request, context: Context, settings: Settings) -> None:
    console, address = settings.console, client_address(request)
    if not is_allowed(address, console):
        text = f"That would shut out this browser, which is at {address}."
        raise Invalid(text, ("console", "allowed_networks"))
    if not is_own_name(request.url.hostname or "", context.launch.host, console):
        text = f"That would shut out this browser, which uses the name {request.url.hostname}."
        raise Invalid(text, ("console", "host_names"))
    if console.certificate:
        try:
            own_certificate(console)
        except EndecError as error:
            raise Invalid(str(error), ("console", "certificate")) from error
