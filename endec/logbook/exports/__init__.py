"""The log as a file: JSON lines, CSV, or the inspector's PDF."""

from datetime import UTC, date, datetime
from typing import IO, Literal

from endec.logbook.chain import Head, chain_head
from endec.logbook.compliance.ledger import Ledger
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
    out: IO[bytes],
    now: datetime | None = None,
    practice: bool = False,
) -> Head:
    """Days are in station time, both included. Only the PDF uses the last two."""
    zone = settings.station.zone
    days = on_days(start, end, zone)
    with database.reading() as connection:
        head = chain_head(connection)
        if format == "pdf":
            from endec.logbook.exports.report import InspectorsReport  # reportlab is heavy

            ledger = Ledger(connection, settings, now or datetime.now(UTC))
            InspectorsReport(ledger, start, end).write(out, practice)
        else:
            write = write_csv if format == "csv" else write_jsonl
            write(entries_where(connection, days), zone, out)
    return head
