"""The log as a file: JSON lines, CSV, or the inspector's PDF."""

from datetime import UTC, date, datetime
from typing import BinaryIO, Literal

from endec.logbook.chain import Head, chain_head
from endec.logbook.exports.tables import write_csv, write_jsonl
from endec.logbook.queries import entries_where, on_days
from endec.station.settings import Settings
from endec.store.database import Database

Format = Literal["csv", "jsonl", "pdf"]


def export(
    database: Database,
    settings: Settings,
    format: Format,
    start: date | None,
    end: date | None,
    out: BinaryIO,
    now: datetime | None = None,
) -> Head:
    """Days are in station time, both included. Only the PDF, which is dated, needs `now`."""
    zone = settings.station.zone
    days = on_days(start, end, zone)
    with database.reading() as connection:
        head = chain_head(connection)
        if format == "pdf":
            from endec.logbook.exports.report import write_report  # reportlab is heavy

            write_report(connection, settings, start, end, now or datetime.now(UTC), out)
        else:
            write = write_csv if format == "csv" else write_jsonl
            write(entries_where(connection, days), zone, out)
    return head
