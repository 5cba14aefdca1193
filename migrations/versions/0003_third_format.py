"""The third format: maps and merges. The view `rules` counts sequences too, with no table."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def columns(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def upgrade() -> None:
    create_map_tables()
    add_merges()


def add_merges() -> None:
    op.add_column("squish_sources", sa.Column("merged", sa.Boolean))  # read by `ingest --merge`
    op.create_table(
        "squish_late",  # the sequences in which a batch put an event before a stored one
        *columns(sa.Integer, "batch", "sequence"),
    )


def create_map_tables() -> None:
    """They hold each map run's last map. Stages count from 1."""
    op.create_table(
        "squish_map_stages",
        *columns(sa.Integer, "run_id", "stage_id"),
        sa.Column("stage", sa.Text),  # as a flow is written
        sa.Column("events_written", sa.Integer),
    )
    op.create_table(
        "squish_map_links",  # a null source is the start, and a null target the end
        *columns(sa.Integer, "run_id", "source", "target"),
    )
    op.create_table(
        "squish_map_sequences",  # equal sequences share a walk
        *columns(sa.Integer, "run_id", "sequence", "walk"),
    )
    op.create_table(
        "squish_map_walks",  # a row for each event; the last four columns are null for a detour
        *columns(sa.Integer, "run_id", "walk", "pos", "stage_id", "visit", "slot", "round"),
    )
