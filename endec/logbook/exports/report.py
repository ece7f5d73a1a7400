"""The inspector's report: what 47 CFR 73.1820(a)(1)(iii) and Part 11 ask to be logged, by week."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import IO

from sqlalchemy import and_, or_

from endec.logbook.chain import Head, alteration, chain_head
from endec.logbook.compliance.checks import Check, Report, State
from endec.logbook.compliance.ledger import Ledger
from endec.logbook.compliance.months import LABELS
from endec.logbook.entries import Kind, Logged
from endec.logbook.exports.legend import Legend
from endec.logbook.exports.sheets import (
    BODY,
    BOLD,
    CODE,
    HEADING,
    ITALIC,
    TITLE,
    WIDTH,
    Sheets,
    Text,
)
from endec.logbook.queries import CONCERNS_US, Condition, detail, entries_where, of_kind, on_days
from endec.logbook.table import log, stored_time
from endec.logbook.wording import KIND_NAMES, day_range, full_stamp, particulars
from endec.protocol.header import HeaderError, parse_header
from endec.protocol.text import describe, list_places

_LATER_WORDS = (Kind.CORRECTION, Kind.FALSE_ALERT)  # shown under the entry that they are about
_STATEMENTS = (
    *_LATER_WORDS,
    Kind.EXPLANATION,
    Kind.REMARK,
    Kind.OUT_OF_SERVICE,
    Kind.BACK_IN_SERVICE,
    Kind.REPORT_FILED,
)
_RESTARTED = and_(of_kind(Kind.STARTED), detail("down_since").is_not(None))
_MISSES = (State.MISSED, State.EXPLAINED)
_CLASSES = {"full": "Full service", "lpfm": "LPFM", "class-d": "Class D FM", "lptv": "LPTV"}
_ABOUT = (
    "Entries are made automatically as things happen and are never altered; corrections and "
    "explanations are later entries, with their author and time. Times are local, and "
    "marked as daylight or standard time. This report holds the tests and activations. "
    "Gaps in the numbers are entries that the rules do not ask for, such as sign-ins, settings, "
    "automatic decisions not to relay, and IPAWS messages for other places; the CSV export has "
    "them all. A legend is on the last sheet."
)


class InspectorsReport:
    def __init__(self, ledger: Ledger, start: date | None, end: date | None) -> None:
        self._ledger, self._station = ledger, ledger.settings.station
        self._zone = self._station.zone
        today = ledger.now.astimezone(self._zone).date()
        self._first = start or min(ledger.history.weeks[0].first_day, end or today)
        self._last = end or max(today, self._first)
        self._days = on_days(start, end, self._zone)
        self._wanted = and_(self._days, self._required())
        self._legend = Legend()
        self._restarts = list(entries_where(ledger.connection, _RESTARTED))
        self._later: dict[int | None, list[Logged]] = defaultdict(list)
        for entry in entries_where(ledger.connection, of_kind(*_LATER_WORDS)):
            self._later[entry.refers_to].append(entry)

    def write(self, out: IO[bytes], practice: bool) -> None:
        ledger, dates = self._ledger, day_range(self._first, self._last)
        title = f"{self._station.call_sign} Emergency Alert System log"
        title += " (PRACTICE: not a station log)" * practice
        printed = full_stamp(ledger.now, self._zone)
        self._legend.zones.add(printed.rpartition(" ")[2])
        sheets = Sheets(
            out, title, f"Printed {printed}. Chain head {chain_head(ledger.connection)}"
        )
        weeks = ledger.weeks(self._first, self._last)
        months = ledger.months(self._first, self._last)
        sheets.new_sheet(dates)
        sheets.heading(title, TITLE)
        if warning := alteration(ledger.connection, self._days):
            sheets.paragraph(warning, HEADING)
        self._cover(sheets, weeks, months)
        for week in weeks:
            # An entry from a clock that was wrong may lie outside every week, and is still shown.
            since = [log.c.time >= stored_time(week.period.start)] * (week is not weeks[0])
            until = [log.c.time < stored_time(week.period.end)] * (week is not weeks[-1])
            sheets.new_sheet(week.title)
            sheets.heading(f"Week of {week.title}{'' if week.over else ' (not yet over)'}", TITLE)
            self._checks(sheets, "Weekly tests", week.checks)
            if monthly := _falling_in(week, months):
                self._checks(sheets, "Monthly and national tests", map(_as_repeated, monthly))
            self._entries(sheets, *since, *until)
            self._downtime(sheets, week)
            self._signature(sheets, week)
        if not weeks:
            self._entries(sheets)
        sheets.new_sheet(dates)
        self._legend.write(sheets)
        sheets.finish()

    def _required(self) -> Condition:
        return or_(
            of_kind(Kind.SENT, *_STATEMENTS),
            and_(of_kind(Kind.RECEIVED), CONCERNS_US),
            and_(of_kind(Kind.NOT_SENT), log.c.event.in_(LABELS), CONCERNS_US),
            and_(of_kind(Kind.NOT_SENT), log.c.actor.is_not(None)),  # 11.51(m)(2)
            _RESTARTED,  # 73.1800(d)
            and_(of_kind(Kind.NOTE), detail("lost_until").is_not(None)),
        )

    def _cover(self, sheets: Sheets, weeks: Sequence[Report], months: Sequence[Report]) -> None:
        duties = self._ledger.history.at(weeks[-1].period.end if weeks else self._ledger.now)
        described = {m.name: m.description for m in self._ledger.settings.monitors}
        sources = (f"{n} ({described[n]})" if described.get(n) else n for n in duties.sources)
        sheets.table((110, WIDTH - 110))
        for label, value in {
            "Dates": day_range(self._first, self._last),
            "Class": _CLASSES[self._station.station_class],
            "Area": list_places(duties.locations),
            "Assigned sources": ", ".join(sources) or "None",
            "Time zone": self._station.timezone,
        }.items():
            sheets.row([(label, BOLD)], value)
        sheets.paragraph(_ABOUT)
        if months:
            sheets.heading("Monthly and national tests")
            sheets.table((82, 98, 58, WIDTH - 238), ("Month", "Item", "Result", "Record"))
            for month in months:
                for index, check in enumerate(month.checks):
                    sheets.row([("" if index else month.title, BOLD)], *self._check_cells(check))
        if len(weeks) > 1:
            sheets.heading("Weeks at a glance")
            sheets.table((140, WIDTH - 300, 160), ("Week", "Tests", "Reviewed"))
            for week in weeks:
                signed = week.signature
                by = f"{signed.details['signed_as']}, {self._day(signed.time)}" if signed else ""
                sheets.row(week.title, _in_brief(week, months), by or "Not signed in the console")

    def _checks(self, sheets: Sheets, title: str, checks: Iterable[Check]) -> None:
        sheets.heading(title)
        sheets.table((110, 58, WIDTH - 168), ("Item", "Result", "Record"))
        for check in checks:
            sheets.row(*self._check_cells(check))

    def _check_cells(self, check: Check) -> tuple[str, list[Text], list[Text]]:
        record = [(check.text + (f" Entry {check.evidence.id}." if check.evidence else ""), BODY)]
        record += [(f"Cause: {self._quoted(cause)}", ITALIC) for cause in check.explanations]
        if check.state == State.MISSED:
            record.append(("No cause has been recorded.", ITALIC))
        result = ("Missed", BOLD) if check.state in _MISSES else (check.word, BODY)
        return check.label, [result], record

    def _entries(self, sheets: Sheets, *when: Condition) -> None:
        sheets.heading("Entries")
        sheets.table((38, 78, 76, WIDTH - 192), ("No.", "Time", "What", "Record"))
        entries = list(entries_where(self._ledger.connection, self._wanted, *when))
        for entry in entries:
            day, clock = full_stamp(entry.time, self._zone).split(" ", 1)
            self._legend.zones.add(clock.rpartition(" ")[2])
            origin = f"from {entry.source}" if entry.kind == Kind.RECEIVED else ""
            what = [(KIND_NAMES[entry.kind], BOLD), (origin, BODY)]
            cells = str(entry.id), f"{day}\n{clock}", what, list(self._record(entry))
            # A signature alone on a sheet would vouch for nothing.
            sheets.row(*cells, before_heading=entry is entries[-1])
        if not entries:
            sheets.paragraph("There are no entries for these days.", ITALIC)

    def _record(self, entry: Logged) -> Iterator[Text]:
        if entry.header:
            try:
                header = parse_header(entry.header)
                self._legend.note(header)
                meaning = describe(header, entry.time, self._zone)  # 11.51(m)(1)
            except HeaderError:
                meaning = entry.text
            if entry.kind != Kind.NOT_SENT:
                yield meaning, BODY
            yield entry.header, CODE
        else:
            yield entry.text, BODY
        if entry.kind in _STATEMENTS:
            yield f"{entry.reason or ''} ({entry.actor})".strip(), ITALIC
        else:
            yield particulars(entry, self._zone, signal=False), ITALIC
        for later in self._later.get(entry.id, ()):
            yield f"{KIND_NAMES[later.kind]}: {self._quoted(later)}", BOLD

    def _downtime(self, sheets: Sheets, week: Report) -> None:
        """An outage is logged at its end, which may be on a later week's sheet."""
        for start in self._restarts:
            since = datetime.fromisoformat(start.details["down_since"])
            if since < week.period.end <= start.time:
                sheets.paragraph(
                    f"The appliance was down from {full_stamp(since, self._zone)} "
                    f"to {full_stamp(start.time, self._zone)} (entry {start.id}).",
                    BOLD,
                )

    def _signature(self, sheets: Sheets, week: Report) -> None:
        sheets.heading("Chief operator's review (47 CFR 73.1870(c)(3))")
        for review in week.reviews:
            details = review.details
            extent = "Reviewed" if details["whole_week"] else "Reviewed before the week's end"
            sheets.paragraph(
                f"{extent} and signed by {details['signed_as']} (account {review.actor}), "
                f"{full_stamp(review.time, self._zone)}, entry {review.id}.\n"
                + (f"Remarks: {review.reason}\n" if review.reason else "")
                + f"Chain head at signing: {Head(details['head_entry'], details['head_hash'])}"
            )
        if not week.signature:
            sheets.keep(45)
            sheets.blanks("Chief operator's signature", "Printed name", "Date")

    def _quoted(self, entry: Logged) -> str:
        when = full_stamp(entry.time, self._zone)
        return f"{entry.reason} ({entry.actor}, {when}, entry {entry.id})"

    def _day(self, moment: datetime) -> date:
        return moment.astimezone(self._zone).date()


def _falling_in(week: Report, months: Sequence[Report]) -> list[Check]:
    """The months' checks whose test was heard or sent in this week."""
    start, end = week.period.start, week.period.end
    return [c for month in months for c in month.checks if c.at and start <= c.at < end]


def _as_repeated(check: Check) -> Check:
    """A cause is quoted once, beside its month."""
    if not check.explanations:
        return check
    text = f"The cause is under its month, at the front of this report.\n{check.text}"
    return replace(check, text=text, explanations=())


def _in_brief(week: Report, months: Sequence[Report]) -> list[Text]:
    misses = [
        (f"{check.label} missed, {'cause' if check.explanations else 'no cause'} recorded", BOLD)
        for check in (*week.checks, *_falling_in(week, months))
        if check.state in _MISSES
    ]
    if misses or not week.over:
        return misses or [("Not yet over", BODY)]
    return [("All done" if any(c.state == State.MET for c in week.checks) else "None owed", BODY)]
