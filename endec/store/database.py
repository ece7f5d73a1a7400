"""The station's SQLite database, shared by the engine, the console and the commands."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import URL, Connection, MetaData, create_engine, event

from endec.store.folder import DataFolder

BUSY_TIMEOUT_S = 5.0

metadata = MetaData()


class Database:
    """Safe to share between threads. `open_database` makes and migrates the file."""

    def __init__(self, folder: DataFolder) -> None:
        self.folder = folder
        self._engine = create_engine(
            URL.create("sqlite", database=str(folder.database)),
            connect_args={"timeout": BUSY_TIMEOUT_S},
        )
        event.listen(self._engine, "connect", _configure)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._engine.connect() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction that holds the write lock from its start, committed on leaving."""
        with self._engine.connect() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            connection.commit()

    def close(self) -> None:
        self._engine.dispose()


def _configure(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # we begin transactions ourselves
    connection.execute("PRAGMA journal_mode=WAL")
    connection.execute("PRAGMA synchronous=FULL")
    connection.execute("PRAGMA foreign_keys=ON")
