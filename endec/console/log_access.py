"""The log as the pages and the API both use it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from typing import Annotated

from fastapi import HTTPException, Query
from pydantic import BeforeValidator
from sqlalchemy import Connection

from endec.accounts.identity import Identity
from endec.console.context import Context
from endec.logbook.compliance.ledger import Ledger
from endec.logbook.entries import Logged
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
