"""Reading the log. Each function takes a connection from `database.reading()`."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import ColumnElement, Connection, and_, func, or_, select, true, tuple_

from endec.errors import EndecError
from endec.logbook.duties import midnight
from endec.logbook.entries import Kind, Logged
from endec.logbook.table import log, logged_from, stored_time
from endec.station.ipaws_settings import IPAWS

Condition = ColumnElement[bool]


def detail(key: str, default: object = None) -> ColumnElement[Any]:
    return func.coalesce(func.json_extract(log.c.details, f"$.{key}"), default)


# Most of the IPAWS feed is about other places. It is logged, but kept out of the way.
CONCERNS_US = or_(log.c.source.is_distinct_from(IPAWS), detail("elsewhere").is_(None))

MAX_SEARCH_WORDS = 8
MAX_ENTRY_NUMBER = 2**63 - 1
_FIRST_DAY, _LAST_DAY = date(1970, 1, 1), date(9000, 1, 1)  # clear of the ends of `datetime`


@dataclass(frozen=True)
class Search:
    """Everything given must hold. Days are in station time, both ends included."""

    words: str = ""
    kinds: Collection[Kind] = ()
    source: str = ""
    event: str = ""
    first_day: date | None = None
    last_day: date | None = None
    elsewhere: bool = True  # with IPAWS messages for other places


def entries_where(
    connection: Connection,
    *conditions: Condition,
    newest_first: bool = False,
    limit: int | None = None,
) -> Iterator[Logged]:
    """In order of time, which is not the order of writing: a sent entry is timed at its start."""
    order = (log.c.time.desc(), log.c.id.desc()) if newest_first else (log.c.time, log.c.id)
    query = select(log).where(*conditions).order_by(*order).limit(limit)
    return map(logged_from, connection.execute(query))


def first_where(
    connection: Connection, *conditions: Condition, newest_first: bool = False
) -> Logged | None:
    found = list(entries_where(connection, *conditions, newest_first=newest_first, limit=1))
    return found[0] if found else None


def of_kind(*kinds: Kind) -> Condition:
    return log.c.kind.in_(kinds)


def between(start: datetime, end: datetime) -> Condition:
    return and_(log.c.time >= stored_time(start), log.c.time < stored_time(end))


def on_days(first_day: date | None, last_day: date | None, zone: ZoneInfo) -> Condition:
    if first_day and last_day and first_day > last_day:
        raise EndecError(f"The first day, {first_day}, is after the last, {last_day}.")
    if not first_day and not last_day:
        return true()
    first, last = (
        min(max(day, _FIRST_DAY), _LAST_DAY)
        for day in (first_day or _FIRST_DAY, last_day or _LAST_DAY)
    )
    return between(midnight(first, zone), midnight(last + timedelta(days=1), zone))


def entry_numbered(connection: Connection, number: int) -> Logged | None:
    return first_where(connection, log.c.id == number) if 0 < number <= MAX_ENTRY_NUMBER else None


def alert_story(connection: Connection, alert_id: str) -> list[Logged]:
    """Every entry about one alert, oldest first; empty if there is no such alert."""
    return list(entries_where(connection, log.c.alert_id == alert_id))


def referring_to(connection: Connection, numbers: Collection[int]) -> list[Logged]:
    """Corrections and other later entries that are linked to these."""
    return list(entries_where(connection, log.c.refers_to.in_(numbers)))


def latest(connection: Connection, *kinds: Kind, limit: int = 10) -> list[Logged]:
    """Newest first; of any kind if none is given."""
    wanted = of_kind(*kinds) if kinds else true()
    return list(entries_where(connection, wanted, newest_first=True, limit=limit))


def search(
    connection: Connection, wanted: Search, zone: ZoneInfo, before: int | None, limit: int
) -> list[Logged]:
    """Newest first. `before` is the number of the last entry of the previous page."""
    conditions = [on_days(wanted.first_day, wanted.last_day, zone)]
    if not wanted.elsewhere:
        conditions.append(CONCERNS_US)
    if wanted.kinds:
        conditions.append(of_kind(*wanted.kinds))
    if wanted.source:
        conditions.append(log.c.source == wanted.source)
    if wanted.event:
        conditions.append(log.c.event == wanted.event.strip().upper())
    columns = (log.c.text, log.c.header, log.c.reason, log.c.source, log.c.actor)
    for word in wanted.words.split()[:MAX_SEARCH_WORDS]:
        pattern = "%" + word.replace("/", "//").replace("%", "/%").replace("_", "/_") + "%"
        conditions.append(or_(*(column.like(pattern, escape="/") for column in columns)))
    if before and (last := entry_numbered(connection, before)):
        conditions.append(tuple_(log.c.time, log.c.id) < (stored_time(last.time), last.id))
    return list(entries_where(connection, *conditions, newest_first=True, limit=limit))
