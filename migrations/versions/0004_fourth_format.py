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
    op.create_table(
        "squish_watches",  # the last run of `watch` on each selection
        sa.Column("selection", sa.Text),  # its filters as text, which is empty for none
        sa.Column("judged", sa.DateTime),  # the time as of which it judged the log
        sa.Column("last_event", sa.DateTime),  # the latest that it saw
    )
    op.create_table(
        "squish_alerts",  # docs/views.md explains the columns
        sa.Column("alert_id", sa.Integer),
        sa.Column("state", sa.Text),
        sa.Column("kind", sa.Text),
        sa.Column("subject", sa.Text),
        sa.Column("since", sa.DateTime),
        sa.Column("description", sa.Text),
        sa.Column("reported", sa.DateTime),
        sa.Column("resolved", sa.DateTime),
        sa.Column("sequence_ids", sa.ARRAY(sa.Text)),
        sa.Column("selection", sa.Text),
        sa.Column("details", sa.Text),  # JSON: the other fields of `Alert`, in store/alerts.py
    )
    op.create_table(
        "squish_rules",  # `Rule`, in model/rules.py. store/migrate.py adds those of earlier runs.
        *(sa.Column(name, sa.Integer) for name in ("run_id", "variant_id", "step")),
        *(sa.Column(name, sa.Text) for name in ("head", "tail")),
        *(sa.Column(name, sa.Integer) for name in ("first_slot", "last_slot")),
        *(sa.Column(name, sa.ARRAY(sa.Integer)) for name in ("needed", "loose")),
        sa.Column("alone", sa.BigInteger),
    )
