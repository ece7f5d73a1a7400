"""The notices that the calendar gives rise to: a test about to be missed, the weekly report."""

from collections.abc import Iterator
from datetime import datetime

from endec.plant.notices.outbox import Notice
from endec.station.settings import Settings
from endec.store.database import Database


def due_notices(
    database: Database, settings: Settings, now: datetime
) -> Iterator[tuple[str, Notice]]:
    """Each with its occasion, which stays the same for as long as the notice is due."""
    from endec.logbook.compliance import outlook  # only stations with recipients need it

    ahead = outlook(database, settings, now)
    for warning in ahead.warnings:
        occasion = f"{ahead.week.period.first_day} {warning.key}"
        yield occasion, Notice("test-due", f"Test about to be missed: {warning.text}", warning.text)
    if report := ahead.last_week:
        week = report.period.first_day
        lines = [*report.lines(), *(reminder.text for reminder in ahead.reminders)]
        notice = Notice("weekly-report", f"Weekly report, {report.title}", "\n".join(lines), week)
        yield f"{week} report", notice
