"""The second format: flows, and agendas that know their tasks by events and not by a hash."""

import io
import json
from typing import Any

import polars as pl
import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    convert_agendas()
    add_flows()
    add_scale()
    create_attribute_tables()
    create_template_table()


def add_scale() -> None:
    op.create_table(
        "squish_copies",  # sequences that have no windows in a run, and share those of an equal one
        *(sa.Column(name, sa.Integer) for name in ("run_id", "sequence", "original")),
    )
    for name in ("visits", "sample"):  # Parquet
        op.add_column("squish_agendas", sa.Column(name, sa.LargeBinary))


def add_flows() -> None:
    """A flow is stored as a variant, whose symbols are the events that it writes: its letters."""

    def columns(kind: Any, *names: str) -> list[sa.Column[Any]]:
        return [sa.Column(name, kind) for name in names]

    def letter_columns() -> list[sa.Column[Any]]:
        return [
            *columns(sa.Integer, "run_id", "variant_id", "letter", "slot", "step", "branch"),
            *columns(sa.Text, "step_mark", "mark"),
            # How often the cover has the letter; in a slot's first letter, how many rounds have
            # the slot; and in a step's, how many occurrences have the step, and their rounds.
            *columns(sa.BigInteger, "used", "entered", "taken", "rounds"),
        ]

    op.add_column("squish_runs", sa.Column("size", sa.Integer))
    op.add_column("squish_models", sa.Column("usual_bits", sa.Double))  # of its view squish_usual
    # For each event of a flow's occurrence. A cost is in 2^-16 bits.
    for each in columns(sa.ARRAY(sa.Integer), "letters", "slots", "rounds", "costs"):
        op.add_column("squish_windows", each)
    op.create_table("squish_flow_letters", *letter_columns(), sa.Column("symbol", sa.Integer))
    op.create_table("squish_model_letters", *letter_columns(), sa.Column("event", sa.Text))
    op.create_table(
        "squish_flow_agendas",
        sa.Column("run_id", sa.Integer),
        *columns(sa.Text, "position", "notes"),  # JSON
        sa.Column("covers", sa.LargeBinary),
    )


def create_attribute_tables() -> None:
    """For the columns that `ingest --keep` stores."""
    op.create_table(
        "squish_columns",
        sa.Column("number", sa.Integer, nullable=False),  # from 1
        sa.Column("source", sa.Text, nullable=False),  # its name in the input
        sa.Column("name", sa.Text, nullable=False),  # and in the views
        sa.Column("per_sequence", sa.Boolean, nullable=False),  # no sequence has two values
        sa.Column("filled", sa.Boolean, nullable=False),  # until it is, its type is open
    )
    op.create_table(
        "squish_attributes",  # an ingest adds the column `c<number>` for each
        sa.Column("sequence", sa.Integer, nullable=False),
        sa.Column("pos", sa.Integer, nullable=False),
    )


def create_template_table() -> None:
    """For raw logs."""
    op.create_table(
        "squish_templates",
        sa.Column("number", sa.Integer, nullable=False),  # the order in which they are tried
        sa.Column("kind", sa.Text, nullable=False),  # header or template
        # A header is a regular expression. In a template U+0001 stands for a value, and U+0002
        # for a value or a word.
        sa.Column("text", sa.Text, nullable=False),
    )


def convert_agendas() -> None:
    """A hash cannot be turned back into events, so what had failed gets another try, and an
    ESTIMATE that was under way starts again."""
    database = op.get_bind()
    found = database.execute(sa.text("SELECT run_id, position, queue FROM squish_agendas"))
    for run_id, text, stored in found.fetchall():
        position, queue = json.loads(text), pl.read_parquet(io.BytesIO(stored))
        if position["stage"] == "estimate":
            position["part"], queue = 0, queue.clear()
        group = pl.struct("kind", "group").rle_id()
        rows = pl.int_range(pl.len(), 0, -1, dtype=pl.Int32).over(group)
        queue = queue.select(
            *("kind", "estimate"),
            pl.lit(None, pl.List(pl.Int32)).alias("group"),
            pl.when(pl.col("kind").is_in([2, 3])).then(rows).otherwise(1).alias("rows"),
            *("shared", "usage", "gaps", "events"),
        )
        database.execute(
            sa.text(
                "UPDATE squish_agendas SET position = :position, queue = :queue, "
                "rejected = :rejected WHERE run_id = :run_id"
            ),
            {
                "position": json.dumps(position),
                "queue": parquet(queue),
                "rejected": parquet(queue.select("kind", "events", "rows").clear()),
                "run_id": run_id,
            },
        )


def parquet(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()
