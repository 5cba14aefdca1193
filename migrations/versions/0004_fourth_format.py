"""The fourth format: events that last, and what a database remembers, such as its zone."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("squish_events", sa.Column("event_end", sa.DateTime))  # null for an instant
    # True for a start of which `ingest --pair` has not yet seen the completion, and else null.
    op.add_column("squish_events", sa.Column("is_open", sa.Boolean))
    op.create_table(
        "squish_settings",  # a row for each name
        sa.Column("name", sa.Text),
        sa.Column("value", sa.Text),  # JSON
    )
