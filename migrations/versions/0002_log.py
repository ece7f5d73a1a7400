"""The station log."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

# 47 CFR 73.1800(d): an automatic log is never altered. INSERT OR REPLACE fires no delete
# trigger, so it has a guard of its own.
GUARDS = {
    "log_refuses_update": "BEFORE UPDATE ON log",
    "log_refuses_delete": "BEFORE DELETE ON log",
    "log_refuses_replace": "BEFORE INSERT ON log WHEN EXISTS (SELECT 1 FROM log WHERE id = NEW.id)",
}


def upgrade() -> None:
    op.create_table(
        "log",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("time", sa.String, nullable=False),
        sa.Column("kind", sa.String, nullable=False),
        sa.Column("event", sa.String),
        sa.Column("source", sa.String),
        sa.Column("header", sa.String),
        sa.Column("actor", sa.String),
        sa.Column("alert_id", sa.String),
        sa.Column("refers_to", sa.Integer),
        sa.Column("text", sa.String, nullable=False),
        sa.Column("reason", sa.String),
        sa.Column("details", sa.String, nullable=False),
        sa.Column("hash", sa.String, nullable=False),
    )
    op.create_index("log_by_time", "log", ["time"])
    op.create_index("log_by_kind", "log", ["kind", "time"])
    for column in ("event", "source", "alert_id", "refers_to"):
        filled = sa.text(f"{column} IS NOT NULL")
        op.create_index(f"log_by_{column}", "log", [column, "time"], sqlite_where=filled)
    for name, moment in GUARDS.items():
        op.execute(
            f"CREATE TRIGGER {name} {moment} "
            "BEGIN SELECT RAISE(ABORT, 'The station log is append-only.'); END"
        )
