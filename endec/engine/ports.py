"""What differs between the live run and a rehearsal."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Protocol

from endec.cap.arrivals import Arrival, PollEnded
from endec.engine.slow_work import Chores
from endec.logbook.entries import Entry
from endec.logbook.writer import LogWriter
from endec.store.database import Database


class Feed(Protocol):
    @property
    def polled_at(self) -> datetime | None: ...

    def poll_now(self, poll_id: str) -> None: ...

    def drain(self) -> list[Arrival | PollEnded]: ...

    def remember(self, arrival: Arrival) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Ports:
    database: Database
    writer: LogWriter
    feed: Feed
    air_rate_hz: int
    writes: Chores
    reads: Chores
    housekeeping: Chores
    announce: Callable[[Entry], None]
    practice: bool = False
