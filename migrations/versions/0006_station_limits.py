"""An operator, or an operator's token, may be limited to some of the building's stations."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    for table in ("users", "tokens"):
        op.add_column(table, sa.Column("stations", sa.JSON))
