"""Searching the log: any part of any word, in any case and with or without accents."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import compress, repeat
from operator import contains
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, func, select

from endec.logbook.entries import Kind, Logged
from endec.logbook.history import History
from endec.logbook.queries import Condition, bounds_of, entries_where, entry_numbered
from endec.logbook.stories import Story, stories_of, story_key
from endec.logbook.table import log, stored_time
from endec.logbook.word_index import (
    BITMAP_BYTES,
    BLOCK_ENTRIES,
    folded,
    indexed_up_to,
    searchable,
    tag,
)

MAX_WORDS = 8
_FEW_HITS = 12  # up to here, finding each is quicker than trying every word of a block

Term = tuple[str, ...]  # an entry must hold one of these
Position = tuple[str, int]  # an entry's stored time and its number: the log's order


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
    station: History | None = None

    def terms(self) -> list[Term]:
        words = folded(" ".join(self.words.split()[:MAX_WORDS])).split()
        terms: list[Term] = [(word,) for word in sorted(set(words), key=len, reverse=True)]
        filters: dict[str, Collection[object]] = {
            "kind": self.kinds,
            "source": [self.source] if self.source else [],
            "event": [self.event.strip().upper()] if self.event else [],
            "concerns_us": [] if self.elsewhere else [1],
            "station": [None, *self.station.call_signs] if self.station and self.scope else [],
        }
        tags = [tuple(tag(name, value) for value in values) for name, values in filters.items()]
        return [*filter(None, tags), *terms]

    @property
    def scope(self) -> list[Condition]:
        return [self.station.its_entries] if self.station and self.station.shared else []


def search(
    connection: Connection, wanted: Search, zone: ZoneInfo, before: int | None, limit: int
) -> list[Logged]:
    """Newest first. `before` is the number of the last entry of the previous page."""
    start, end = map(stored_time, bounds_of(wanted.first_day, wanted.last_day, zone))
    oldest, beyond = (start, 0), (end, 0)
    if before and (last := entry_numbered(connection, before)):
        beyond = min(beyond, (stored_time(last.time), last.id))
    terms = wanted.terms()
    last_entry = connection.scalar(select(func.max(log.c.id))) or 0
    unindexed = range(indexed_up_to(connection) + 1, last_entry + 1)
    found = _positions(connection, wanted, _scanned(connection, terms, unindexed))

    def newest() -> list[Position]:
        return sorted((each for each in found if oldest <= each < beyond), reverse=True)[:limit]

    found = newest()
    blocks = (
        "SELECT id, latest FROM log_words WHERE latest >= ? AND earliest <= ? ORDER BY latest DESC"
    )
    for block, latest in connection.exec_driver_sql(blocks, (start, beyond[0])).all():
        if len(found) == limit and latest < found[-1][0]:
            break
        if numbers := _matches_in(connection, block, terms):
            found += _positions(connection, wanted, numbers)
            found = newest()
    numbers = [number for _, number in found]
    return list(entries_where(connection, log.c.id.in_(numbers), newest_first=True))


def search_stories(
    connection: Connection, wanted: Search, zone: ZoneInfo, before: int | None, limit: int
) -> tuple[list[Story], int | None]:
    """The alerts and other entries among the next `limit` that match, and the next `before`.

    An alert is listed once, whole, at the newest of its entries that matches.
    """
    found = search(connection, wanted, zone, before, limit + 1)
    page = found[:limit]
    alerts = log.c.alert_id.in_({entry.alert_id for entry in page if entry.alert_id})
    others = log.c.id.not_in([entry.id for entry in page])
    related = [*page, *entries_where(connection, alerts, others, *wanted.scope)]
    related.sort(key=lambda entry: (entry.time, entry.id))
    stories, keys = stories_of(related), dict.fromkeys(map(story_key, page))
    if before and page:
        newer = related[related.index(page[0]) + 1 :]
        listed = _matching(connection, wanted, zone, [entry.id for entry in newer])
        for entry in newer:
            if entry.id in listed:
                keys.pop(story_key(entry), None)
    return [stories[key] for key in keys], page[-1].id if found[limit:] else None


def _matching(
    connection: Connection, wanted: Search, zone: ZoneInfo, numbers: Collection[int]
) -> set[int]:
    """Those of these entries that the search finds, on any of its pages."""
    start, end = map(stored_time, bounds_of(wanted.first_day, wanted.last_day, zone))
    found = _positions(connection, wanted, _scanned(connection, wanted.terms(), numbers))
    return {number for time, number in found if start <= time < end}


def _positions(connection: Connection, wanted: Search, numbers: list[int]) -> list[Position]:
    query = select(log.c.time, log.c.id).where(log.c.id.in_(numbers), *wanted.scope)
    return [(time, number) for time, number in connection.execute(query).all()]


def _scanned(connection: Connection, terms: list[Term], numbers: Iterable[int]) -> list[int]:
    entries = {number: text for number, _, text in searchable(connection, numbers)}
    for term in terms:
        entries = {n: text for n, text in entries.items() if any(map(text.__contains__, term))}
    return list(entries)


def _matches_in(connection: Connection, block: int, terms: list[Term]) -> list[int]:
    """Moves a term that rules the block out to the front: it will likely rule out the next too."""
    # The driver itself, since this runs for hundreds of blocks in one search.
    database = connection.connection.cursor()
    [[words]] = database.execute("SELECT words FROM log_words WHERE id = ?", (block,)).fetchall()
    if not all(any(part in words for part in term) for term in terms):
        return []
    [[holders]] = database.execute(
        "SELECT holders FROM log_words WHERE id = ?", (block,)
    ).fetchall()
    matches = (1 << BLOCK_ENTRIES) - 1
    for term in terms:
        bits = 0
        for part in term:
            for line in _lines_holding(part, words):
                offset = line * BITMAP_BYTES
                bits |= int.from_bytes(holders[offset : offset + BITMAP_BYTES], "little")
        matches &= bits
        if not matches:
            terms.remove(term)
            terms.insert(0, term)
            return []
    first = block - BLOCK_ENTRIES + 1
    return [first + offset for offset in range(BLOCK_ENTRIES) if matches >> offset & 1]


def _lines_holding(part: str, words: str) -> Iterator[int]:
    *stretches, rest = words.split(part, _FEW_HITS)
    line = 0
    for stretch in stretches:
        line += stretch.count("\n")
        yield line
    if len(stretches) == _FEW_HITS:
        lines = rest.split("\n")
        yield from compress(range(line, line + len(lines)), map(contains, lines, repeat(part)))
