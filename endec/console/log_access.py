"""The log as the pages and the API both use it."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from typing import Annotated

from fastapi import HTTPException, Query
from fastapi.responses import Response, StreamingResponse
from pydantic import BeforeValidator
from sqlalchemy import Connection

from endec.accounts.identity import Identity
from endec.console.context import Context
from endec.logbook.compliance.ledger import Ledger
from endec.logbook.entries import Logged
from endec.logbook.exports import Format, export
from endec.logbook.queries import MAX_ENTRY_NUMBER, entry_numbered
from endec.logbook.statements import Statements

# A form sends an empty field as "".
_BLANK = BeforeValidator(lambda value: value or None)
Moment = Annotated[datetime | None, _BLANK]
FirstDay = Annotated[date | None, _BLANK, Query(alias="from", description="In station time.")]
LastDay = Annotated[date | None, _BLANK, Query(alias="to", description="Included.")]
Before = Annotated[
    int | None, Query(ge=1, le=MAX_ENTRY_NUMBER, description="The previous page's last entry.")
]
Words = Annotated[str, Query(max_length=300)]

_MEDIA_TYPES = {"csv": "text/csv", "jsonl": "application/x-ndjson", "pdf": "application/pdf"}
_CHUNK_BYTES = 1 << 16
_EXPORT_WAIT_S = 60.0
_exporting = threading.Lock()  # one at a time, so that memory stays flat


@contextmanager
def reading(console: Context) -> Iterator[Ledger]:
    settings = console.settings
    with console.database.reading() as connection:
        yield Ledger(connection, settings, datetime.now(UTC))


@contextmanager
def stating(console: Context, who: Identity) -> Iterator[Statements]:
    """One transaction: if any statement is refused, none is made."""
    settings = console.settings
    with console.database.writing() as connection:
        yield Statements(Ledger(connection, settings, datetime.now(UTC)), who.name)


def existing_entry(connection: Connection, number: int) -> Logged:
    entry = entry_numbered(connection, number)
    if entry is None:
        raise HTTPException(404, "The log has no such entry.")
    return entry


def download(console: Context, format: Format, start: date | None, end: date | None) -> Response:
    settings, practice = console.settings, console.launch.practice
    whole = tempfile.SpooledTemporaryFile(max_size=16 * _CHUNK_BYTES)  # noqa: SIM115 (see chunks)
    if not _exporting.acquire(timeout=_EXPORT_WAIT_S):
        raise HTTPException(503, "Other exports are still being made. Try again shortly.")
    try:
        head = export(console.database, settings, format, start, end, whole, practice=practice)
    except OSError as error:
        raise HTTPException(503, f"The export could not be made: {error.strerror}.") from error
    finally:
        _exporting.release()
    size = whole.tell()

    def chunks() -> Iterator[bytes]:
        with whole:
            whole.seek(0)
            yield from iter(lambda: whole.read(_CHUNK_BYTES), b"")

    station = "".join(c if c.isascii() and c.isalnum() else "-" for c in settings.station.call_sign)
    parts = (
        practice and "practice",
        station,
        "eas-log",
        start and f"from-{start}",
        end and f"to-{end}",
    )
    headers = {
        "Content-Disposition": f'attachment; filename="{"-".join(p for p in parts if p)}.{format}"',
        "Content-Length": str(size),
        "Log-Chain-Head": str(head),
    }
    return StreamingResponse(chunks(), media_type=_MEDIA_TYPES[format], headers=headers)
