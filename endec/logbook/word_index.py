"""An index of the log's words, so that a search for any part of a word need not read the log.

Each block of entries has one row: its distinct words, and for each word a bitmap of the entries
that hold it. That is a tenth of the text. SQLite's own trigram index is larger than the text, finds
nothing shorter than three letters, and cannot give its results in order of time.
"""

import json
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache

from sqlalchemy import Column, Connection, Integer, LargeBinary, String, Table, func, select

from endec.store.database import metadata

BLOCK_ENTRIES = 512
BITMAP_BYTES = BLOCK_ENTRIES // 8

log_words = Table(
    "log_words",
    metadata,
    Column("id", Integer, primary_key=True),  # the number of the block's last entry
    Column("earliest", String, nullable=False),
    Column("latest", String, nullable=False),
    Column("words", String, nullable=False),  # one to a line
    Column("holders", LargeBinary, nullable=False),  # each word's bitmap, in the same order
)

# Letters and marks that Unicode does not take apart, as a US keyboard types them.
_TYPED_AS = str.maketrans("øłđħı‘’“”‐‒–—−", "oldhi''\"\"-----", "ʻʼ")
_DIGITS_AS_CAPITALS = str.maketrans("0123456789", "GHIJKLMNOP")
# Read as bytes, and with a check of the JSON: one spoiled entry must never hold up later ones.
_SEARCHABLE = """
    SELECT id, CAST(time AS BLOB),
        CAST(printf('%s %s %s %s %s %s', text, header, reason, source, actor, got) AS BLOB),
        CAST(kind AS BLOB), CAST(source AS BLOB), CAST(event AS BLOB), CAST(station AS BLOB),
        CAST(source IS NOT 'IPAWS' OR elsewhere IS NULL AS BLOB)
    FROM (
        SELECT *, json_extract(sound, '$.listener_got') AS got,
            json_extract(sound, '$.station') AS station,
            json_extract(sound, '$.elsewhere') AS elsewhere
        FROM (SELECT *, CASE WHEN json_valid(details) THEN details END AS sound FROM log)
    )
    WHERE id IN (SELECT value FROM json_each(?))
"""


def folded(text: str) -> str:
    """In lower case, without accents. Whatever was part of the text is part of the result."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_TYPED_AS)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def tag(name: str, value: object) -> str:
    """A filter's value as a word of the index. It is all capitals, so no folded word matches it."""
    digits = f"{name}={value}".encode(errors="replace").hex().upper()
    return f"X{digits.translate(_DIGITS_AS_CAPITALS)}Z"


def searchable(connection: Connection, numbers: Iterable[int]) -> Iterator[tuple[int, str, str]]:
    """Each entry's number, its time, and its folded words and tags."""
    rows = connection.exec_driver_sql(_SEARCHABLE, (json.dumps(list(numbers)),)).all()
    for number, time, written, *tagged in rows:
        words = folded(written.decode(errors="replace"))
        yield number, time.decode(errors="replace"), f"{words} {_tags(*tagged)}"


def indexed_up_to(connection: Connection) -> int:
    return connection.scalar(select(func.max(log_words.c.id))) or 0


def index_words(connection: Connection, last_entry: int) -> None:
    """Adds each block that is now complete. Call inside `database.writing()`."""
    for before in range(indexed_up_to(connection), last_entry - BLOCK_ENTRIES + 1, BLOCK_ENTRIES):
        holders: dict[str, int] = defaultdict(int)
        times = []
        block = range(before + 1, before + BLOCK_ENTRIES + 1)
        for number, time, text in searchable(connection, block):
            bit = 1 << (number - before - 1)
            times.append(time)
            for word in text.split():
                holders[word] |= bit
        row = {
            "id": before + BLOCK_ENTRIES,
            "earliest": min(times, default=""),
            "latest": max(times, default=""),
            "words": "\n".join(holders),
            "holders": b"".join(bits.to_bytes(BITMAP_BYTES, "little") for bits in holders.values()),
        }
        connection.execute(log_words.insert(), row)


@lru_cache(maxsize=1024)
def _tags(*values: bytes | None) -> str:
    named = (value and value.decode(errors="replace") for value in values)
    return " ".join(map(tag, ("kind", "source", "event", "station", "concerns_us"), named))
