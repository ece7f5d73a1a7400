"""The index of the log's words. The log itself is not touched."""

import sqlalchemy as sa
from alembic import op

from endec.logbook.word_index import index_words

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "log_words",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("earliest", sa.String, nullable=False),
        sa.Column("latest", sa.String, nullable=False),
        sa.Column("words", sa.String, nullable=False),
        sa.Column("holders", sa.LargeBinary, nullable=False),
    )
    op.create_index("log_words_by_time", "log_words", ["latest", "earliest"])
    connection = op.get_bind()
    index_words(connection, connection.scalar(sa.text("SELECT max(id) FROM log")) or 0)
