"""Users, their sessions and API tokens."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "users",
        sa.Column("name", sa.String(collation="NOCASE"), primary_key=True),
        sa.Column("role", sa.String, nullable=False),
        sa.Column("password_hash", sa.String, nullable=False),
        sa.Column("totp_secret", sa.String),
        sa.Column("totp_last_step", sa.Integer, nullable=False, server_default="0"),
    )
    op.create_table(
        "passes",
        sa.Column("digest", sa.String, primary_key=True),
        sa.Column("kind", sa.String, nullable=False),
        sa.Column("user", sa.String, sa.ForeignKey("users.name", ondelete="CASCADE")),
        sa.Column("renewed_at_s", sa.Integer, nullable=False),
    )
    op.create_table(
        "tokens",
        sa.Column("name", sa.String(collation="NOCASE"), primary_key=True),
        sa.Column("role", sa.String, nullable=False),
        sa.Column("digest", sa.String, nullable=False, unique=True),
        sa.Column("created_by", sa.String, nullable=False),
        sa.Column("created_at_s", sa.Integer, nullable=False),
    )
