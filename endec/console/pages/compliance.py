"""Compliance: the calendar of weeks, the weekly review, and reports that are due."""

from datetime import date, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Form, HTTPException, Request
from fastapi.responses import Response

from endec.console.access import Engineer, Operator, Viewer
from endec.console.context import Console
from endec.console.log_access import Day, LastDay, Moment, OneStation, reading, stating
from endec.console.rendering import is_htmx, redirect, render
from endec.errors import EndecError
from endec.logbook.compliance import drafts, outlook_of
from endec.logbook.compliance.causes import likely_causes
from endec.logbook.compliance.checks import Report, columns_of, gaps_in
from endec.logbook.compliance.obligations import false_alerts, national_tests, outages
from endec.logbook.entries import Kind
from endec.logbook.pruning import recording_holds
from endec.logbook.queries import CONCERNS_US, between, entries_where, first_where, of_kind
from endec.logbook.stories import STORY_KINDS, stories_of
from endec.logbook.table import log

CALENDAR_WEEKS = 13
ROWS_SHOWN = 60  # of a week, on its page

Text = Annotated[str, Form()]
Texts = Annotated[list[str] | None, Form()]

router = APIRouter(prefix="/compliance")


@router.get("")
def calendar(
    request: Request, console: Console, _: Viewer, end: LastDay = None, station: OneStation = ""
) -> Response:
    with reading(console, station) as ledger:
        outlook, every = outlook_of(ledger), ledger.history.weeks
        count = max(1, sum(week.first_day <= (end or date.max) for week in every))
        shown = every[:count][-CALENDAR_WEEKS:]
        days = shown[0].first_day, shown[-1].last_day
        weeks, months = _among(outlook.weeks, *days), _among(outlook.months, *days)
        if days[0] < outlook.weeks[0].period.first_day:
            weeks, months = ledger.weeks(*days), ledger.months(*days)
        later = every[count : count + CALENDAR_WEEKS]
        values: dict[str, Any] = {
            "outages": outages(ledger.connection),
            "false_alerts": false_alerts(ledger.connection, ledger.history.its_entries),
            "national_tests": outlook.national_tests,
            "holds": recording_holds(ledger.connection).values(),
        }
    return render(
        request,
        "compliance/calendar.html",
        ledger=ledger,
        outlook=outlook,
        gaps=gaps_in(ledger.history.at(ledger.now)),
        weeks=weeks,
        months=months,
        columns=columns_of(weeks),
        earlier=count > CALENDAR_WEEKS and days[0] - timedelta(days=1),
        later=later and later[-1].first_day,
        **values,
    )


def _among(reports: list[Report], first_day: date, last_day: date) -> list[Report]:
    return [r for r in reports if r.period.last_day >= first_day and r.period.first_day <= last_day]


@router.get("/weeks/{day}")
def week_page(
    request: Request, console: Console, who: Viewer, day: Day, station: OneStation = ""
) -> Response:
    """A day still to come, such as the last of this month, shows this week."""
    with reading(console, station) as ledger:
        every, connection = ledger.history.weeks, ledger.connection
        if day < every[0].first_day:
            raise HTTPException(404, "That week is before the station was set up.")
        week, months = ledger.week_and_its_months(min(day, every[-1].first_day))
        misses = [
            (report, check, likely_causes(ledger, check, report.period))
            for report in (week, *months)
            for check in report.open_misses
        ]
        notable = of_kind(*STORY_KINDS, Kind.FAULT, Kind.STARTED), ledger.history.its_entries
        during = (*notable, CONCERNS_US, between(week.period.start, week.period.end))
        stories = list(stories_of(entries_where(connection, *during)).values())
        own = (of_kind(Kind.REVIEW), log.c.actor == who.name)
        last_review = first_where(connection, *own, newest_first=True)
    return render(
        request,
        "compliance/week.html",
        week=week,
        months=months,
        misses=misses,
        ledger=ledger,
        stories=stories[:ROWS_SHOWN],
        more_stories=len(stories) > ROWS_SHOWN,
        signer=last_review.details["signed_as"] if last_review else "",
        earlier=week.period != every[0] and week.period.first_day - timedelta(days=1),
        later=week.over and week.period.last_day + timedelta(days=1),
    )


@router.post("/weeks/{day}/causes")
def explain(
    request: Request,
    console: Console,
    who: Operator,
    day: Day,
    station: OneStation = "",
    miss: Texts = None,
    cause: Texts = None,
) -> Response:
    with stating(console, who, station) as statements:
        if not statements.explain(day, _causes(miss, cause)):
            raise EndecError("Write the cause of at least one miss.")
    return redirect(
        statements.ledger.link(f"/compliance/weeks/{day}"),
        "The cause is in the log.",
        htmx=is_htmx(request),
    )


@router.post("/weeks/{day}/signature")
def sign(
    request: Request,
    console: Console,
    who: Engineer,
    day: Day,
    station: OneStation = "",
    name: Text = "",
    remarks: Text = "",
    miss: Texts = None,
    cause: Texts = None,
) -> Response:
    causes = _causes(miss, cause)
    with stating(console, who, station) as statements:
        statements.explain(day, causes)
        statements.sign(day, name, remarks)
    left_open = len(miss or ()) > len(causes)
    text = "The week is signed." + " A miss with no cause stays open." * left_open
    return redirect(statements.ledger.link("/compliance"), text, htmx=is_htmx(request))


def _causes(misses: list[str] | None, causes: list[str] | None) -> dict[str, str]:
    """A miss whose cause is left blank stays open."""
    pairs = zip(misses or (), causes or (), strict=False)
    return {miss: cause for miss, cause in pairs if cause.strip()}


@router.post("/equipment")
def take_out_of_service(
    request: Request,
    console: Console,
    who: Operator,
    equipment: Text = "",
    defect: Text = "",
    since: Annotated[Moment, Form()] = None,
) -> Response:
    with stating(console, who) as statements:
        statements.take_out_of_service(equipment, defect, since)
    return redirect("/compliance", "Logged. The 60 days are running.", htmx=is_htmx(request))


@router.post("/equipment/{removal}/return")
def return_to_service(
    request: Request,
    console: Console,
    who: Operator,
    removal: int,
    since: Annotated[Moment, Form()] = None,
) -> Response:
    with stating(console, who) as statements:
        statements.return_to_service(removal, since)
    return redirect("/compliance", "Its return to service is logged.", htmx=is_htmx(request))


@router.get("/national-tests/{number}")
def worksheet(
    request: Request, console: Console, _: Viewer, number: int, station: OneStation = ""
) -> Response:
    with reading(console, station) as ledger:
        test = next((t for t in national_tests(ledger) if t.message.first.id == number), None)
        if test is None:
            raise HTTPException(404, "The log has no such national test.")
        answers = drafts.etrs_answers(ledger, test.message)
    return render(
        request, "compliance/national_test.html", ledger=ledger, test=test, answers=answers
    )


@router.get("/false-alerts/{number}")
def false_alert(
    request: Request, console: Console, _: Viewer, number: int, station: OneStation = ""
) -> Response:
    with reading(console, station) as ledger:
        alert = next((a for a in false_alerts(ledger.connection) if a.mark.id == number), None)
        if alert is None:
            raise HTTPException(404, "The log has no such false alert.")
    with reading(console, alert.transmission.station or station) as ledger:
        subject, body = drafts.false_alert_report(ledger, alert)
    email = {"to": drafts.FCC_OPERATIONS_CENTER, "subject": subject, "body": body}
    return render(request, "compliance/false_alert.html", ledger=ledger, alert=alert, email=email)


@router.post("/reports/{about}")
def report_filed(
    request: Request,
    console: Console,
    who: Operator,
    about: int,
    report: Text = "",
    station: OneStation = "",
) -> Response:
    with stating(console, who, station) as statements:
        statements.report_filed(about, report)
    page = "false-alerts" if report == "false-alert" else "national-tests"
    return redirect(
        statements.ledger.link(f"/compliance/{page}/{about}"),
        "Logged as filed.",
        htmx=is_htmx(request),
    )
