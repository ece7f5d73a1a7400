"""First start: from the practice station to a real one, by way of the state plan."""

import threading
from contextlib import closing
from datetime import UTC, datetime
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from starlette.datastructures import FormData

from endec.accounts.identity import Identity, Role
from endec.accounts.users import add_first_engineer, list_users
from endec.audio.cards.probe import sample_levels
from endec.console.access import PUBLIC, Engineer
from endec.console.context import Console, Context
from endec.console.rendering import is_htmx, redirect, render
from endec.console.settings.choices import ZONE_OPTIONS, machine_cards
from endec.console.settings.forms import Submitted, controls_for, read_form
from endec.console.settings.saving import Invalid, editing, refusal, validated
from endec.console.signing_in import admit, signed_in
from endec.errors import EndecError
from endec.logbook.settings_changes import save_settings
from endec.protocol.states import STATES
from endec.station.county_zones import usual_time_zone
from endec.station.fields import call_sign_of
from endec.station.settings import Audio, Monitor, Settings, Station
from endec.station.state_plans import Assignment, assignment_for
from endec.store.database import Database
from endec.store.migrate import open_database
from endec.store.settings import load_settings

FAREWELL_S = 1.5  # long enough for the browser to fetch the page that waits for the real station

router = APIRouter(prefix="/setup")


@router.get("")
def first_start(request: Request, context: Console, who: Engineer) -> Response:
    if not context.launch.practice:
        return redirect("/settings")
    has_account = _check_allowed(context, who)
    cards = machine_cards()
    values = {
        "zones": ZONE_OPTIONS,
        "usual_zones": {state: usual_time_zone(f"0{state}000") for state in STATES},
        "station": controls_for(Station, None, {}, "station."),
        "audio": controls_for(Audio, None, {"device": cards.inputs}, "audio."),
    }
    return render(request, "setup/form.html", 200, has_account=has_account, cards=cards, **values)


@router.post("/plan")
def plan(request: Request, context: Console, who: Engineer, form: Submitted) -> Response:
    """The parts of the form that follow from the call sign and the county."""
    _check_allowed(context, who)
    assignment = _assignment(form)
    if form.get("assignment") == assignment.digest:
        return Response(status_code=204)  # a redraw would undo what is being chosen meanwhile
    cards, monitors = machine_cards(), []
    for index, monitor in enumerate(assignment.monitors):
        prefix = f"monitors.{index}."
        inputs = {"channel": index + 1} | read_form(Monitor, form, prefix)
        shown = inputs | {"name": monitor.name, "description": monitor.description}
        monitors.append(controls_for(Monitor, shown, {"device": cards.inputs}, prefix))
    return render(request, "setup/plan.html", assignment=assignment, monitors=monitors, form=form)


@router.get("/levels")
def levels(context: Console, who: Engineer, device: str) -> list[float]:
    _check_allowed(context, who)
    return sample_levels(device)


@router.post("")
def set_up(request: Request, context: Console, who: Engineer, form: Submitted) -> Response:
    with editing(context):
        has_account = _check_allowed(context, who)
        try:
            settings = _settings_from(form)
        except Invalid as error:
            return refusal(request, error, ())
        with closing(open_database(context.launch.station_folder)) as database:
            try:
                name = _engineer(request, database, form, has_account)
            except EndecError as error:
                return refusal(request, Invalid(str(error), ("password",)), ())
            save_settings(database, settings, name, datetime.now(UTC))
            threading.Timer(FAREWELL_S, context.station_set_up).start()
            response = redirect("/setup/starting", htmx=is_htmx(request))
            return signed_in(request, response, database, name)


@router.get("/starting", dependencies=[PUBLIC])
def starting(request: Request, context: Console) -> Response:
    """Its script asks for it again and again, until the real station answers."""
    return render(request, "setup/starting.html") if context.launch.practice else redirect("/")


def _check_allowed(context: Context, who: Identity) -> bool:
    """Whether the real station has an account already, made with `endec user`."""
    if not who.from_link:
        raise HTTPException(403, "Setting up needs the one-time link from the terminal.")
    if not context.launch.station_folder.database.exists():
        return False
    with closing(open_database(context.launch.station_folder)) as database:
        if load_settings(database):
            text = "A station is already set up here. Start `endec run` without --practice."
            raise HTTPException(403, text)
        return bool(list_users(database))


def _engineer(request: Request, database: Database, form: FormData, has_account: bool) -> str:
    name, password, code = (str(form.get(key, "")) for key in ("name", "password", "code"))
    if not has_account:
        return add_first_engineer(database, name, password).name
    user = admit(request, database, name, password, code)
    if user.role is not Role.ENGINEER:
        raise EndecError("Only an engineer may set up the station.")
    return user.name


def _assignment(form: FormData) -> Assignment:
    try:
        call_sign = call_sign_of(str(form.get("station.call_sign", "")))
    except ValueError:  # said when the form is sent; until then, an ordinary station's plan
        call_sign = ""
    return assignment_for(str(form.get("station.locations", "")), call_sign)


def _settings_from(form: FormData) -> Settings:
    assignment = _assignment(form)
    if form.get("assignment") != assignment.digest:
        raise Invalid("The monitors and alerts were still being filled in. Check them, then start.")
    monitors: list[dict[str, Any]] = [
        {"name": monitor.name, "description": monitor.description}
        | read_form(Monitor, form, f"monitors.{index}.")
        for index, monitor in enumerate(assignment.monitors)
    ]
    events = sorted({code for codes in form.getlist("events") for code in str(codes).split()})
    return validated(
        {
            "station": read_form(Station, form, "station."),
            "audio": read_form(Audio, form, "audio."),
            "monitors": [monitor | {"assigned": True} for monitor in monitors],
            # A rule with no events would match every one.
            "rules": [{"events": events, "action": "automatic"}] if events else [],
            "weekly_test": {"automatic": "weekly_test" in form},
            "ipaws": {} if "ipaws" in form else None,
        }
    )
