"""Notices that are not yet delivered."""

import threading
import uuid
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass
from datetime import date

from sqlalchemy import Column, Date, Integer, String, Table, delete, insert, select

from endec.store.database import Database, metadata
from endec.store.state import get_state, put_state

MOST_FOR_A_RECIPIENT = 1000
OCCASIONS_KEPT = 200

outbox = Table(
    "outbox",
    metadata,
    Column("position", Integer, primary_key=True),
    Column("id", String, nullable=False, unique=True),
    Column("recipient", String, nullable=False),
    Column("kind", String, nullable=False),
    Column("subject", String, nullable=False),
    Column("body", String, nullable=False),
    Column("report_week", Date),
)


@dataclass(frozen=True, slots=True)
class Notice:
    kind: str
    subject: str
    body: str
    report_week: date | None = None  # the first day of the week whose PDF goes with it


@dataclass(frozen=True, slots=True)
class Letter:
    id: str
    recipient: str
    notice: Notice


class Outbox:
    """Lives in memory and is mirrored to the database, so word of a full disk still gets out."""

    def __init__(self, database: Database) -> None:
        self._loaded = False
        self._database = database
        self._lock = threading.Lock()
        self._storing = threading.Lock()
        self._letters: list[Letter] = []
        self._occasions: list[str] = []
        self._stored_ids: set[str] = set()
        self._stored_occasions: list[str] = []

    def add(self, notice: Notice, recipients: Iterable[str], occasion: str | None = None) -> bool:
        """A notice with an `occasion` is taken only once, across restarts too."""
        with self._lock:
            if occasion in self._occasions:
                return False
            if occasion:
                self._occasions = [*self._occasions[-OCCASIONS_KEPT:], occasion]
            for name in recipients:
                self._letters.append(Letter(uuid.uuid4().hex, name, notice))
                waiting = [letter for letter in self._letters if letter.recipient == name]
                if len(waiting) > MOST_FOR_A_RECIPIENT:
                    self._letters.remove(waiting[0])
        return True

    def next_for(self, recipient: str) -> Letter | None:
        """The oldest; but reports go last, so that a refused attachment holds up nothing."""
        with self._lock:
            waiting = [letter for letter in self._letters if letter.recipient == recipient]
        return min(waiting, key=lambda letter: letter.notice.report_week is not None, default=None)

    def remove(self, delivered: Letter) -> None:
        with self._lock:
            self._letters = [letter for letter in self._letters if letter.id != delivered.id]

    def keep_only(self, recipients: Collection[str]) -> None:
        with self._lock:
            self._letters = [letter for letter in self._letters if letter.recipient in recipients]

    def synchronize(self) -> None:
        """The only method that touches the database."""
        with self._storing:
            if not self._loaded:
                self._load()
            self._store()

    def _store(self) -> None:
        with self._lock:
            letters, occasions = list(self._letters), self._occasions
        ids = {letter.id for letter in letters}
        if (ids, occasions) == (self._stored_ids, self._stored_occasions):
            return
        with self._database.writing() as connection:
            connection.execute(delete(outbox).where(outbox.c.id.in_(self._stored_ids - ids)))
            for letter in letters:
                if letter.id not in self._stored_ids:
                    row = {"id": letter.id, "recipient": letter.recipient, **asdict(letter.notice)}
                    connection.execute(insert(outbox).values(row))
            put_state(connection, "notices", {"version": 1, "occasions": occasions})
        self._stored_ids, self._stored_occasions = ids, occasions

    def _load(self) -> None:
        with self._database.reading() as connection:
            rows = connection.execute(select(outbox).order_by(outbox.c.position)).all()
            occasions = (get_state(connection, "notices") or {}).get("occasions", [])
        with self._lock:
            self._letters[:0] = [
                Letter(
                    row.id, row.recipient, Notice(row.kind, row.subject, row.body, row.report_week)
                )
                for row in rows
            ]
            self._occasions = self._stored_occasions = occasions
        self._stored_ids = {row.id for row in rows}
        self._loaded = True
