"""The first format: one data set and its runs.

No table has a key or an index. DuckDB cannot alter such a table, and it grows when rewritten.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

INTEGERS = sa.ARRAY(sa.Integer)


def column(name: str, kind: Any = sa.Integer, *, optional: bool = False) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=optional)


def upgrade() -> None:
    create_data_tables()
    create_run_tables()
    create_model_tables()


def create_data_tables() -> None:
    op.create_table(
        "squish_sources",
        column("batch"),  # the ingest that read it, from 1
        column("name", sa.Text),
        column("digest", sa.Text, optional=True),  # of its content, so that none is added twice
    )
    op.create_table(
        "squish_symbols",
        column("symbol"),  # from 0, without holes
        column("event", sa.Text),
        column("support"),
    )
    op.create_table(
        "squish_sequences",
        column("sequence"),  # from 0, without holes
        column("sequence_id", sa.Text),
        column("length"),
        column("events_before"),  # the summed length of the sequences before it
        # How the sequence ends, for appending to it. ingest/times.py explains clocks and ticks.
        column("clock", sa.Text, optional=True),
        column("end_tick", sa.Numeric(38, 0), optional=True),
        column("end_symbol"),
    )
    op.create_table(
        "squish_events",
        column("sequence"),
        column("pos"),
        column("symbol"),
        column("event_time", sa.DateTime, optional=True),
        column("batch"),
    )
    op.create_table(
        "squish_index",  # the inverted index, stored in order of symbol and place
        column("symbol"),
        column("place"),  # events_before + sequence + pos
    )


def create_run_tables() -> None:
    op.create_table(
        "squish_runs",
        column("run_id"),
        column("batch"),  # the last batch of the data that it covers
        column("mode", sa.Text),
        column("search", sa.Text),
        column("max_gap", optional=True),
        column("gap_limit"),
        column("status", sa.Text),
        column("baseline_bits", sa.Double),
    )
    op.create_table(
        "squish_iterations",
        column("run_id"),
        column("iteration"),
        column("seconds", sa.Double),
        column("candidates"),
        column("accepted"),
        column("pruned"),
        column("patterns"),
        column("total_bits", sa.Double),
    )
    op.create_table(
        "squish_variants",
        column("run_id"),
        column("variant_id"),  # rises in order of creation
        column("symbols", INTEGERS),
        column("support"),  # for Candidate Order; 0 where that is not used
    )
    # Nearly every count and gain changes in every iteration, so these two are stored whole.
    op.create_table(
        "squish_code_table",
        column("run_id"),
        column("iteration"),
        column("variant_id"),
        column("pattern_id"),
        column("usage"),
        column("gaps", sa.BigInteger),
    )
    op.create_table(
        "squish_patterns",
        column("run_id"),
        column("iteration"),
        column("pattern_id"),
        column("gain_bits", sa.Double),
    )
    op.create_table(
        "squish_windows",  # every window that was ever selected; those of one iteration are a cover
        column("run_id"),
        column("variant_id"),
        column("sequence"),
        column("start_pos"),
        column("positions", INTEGERS),
        column("born"),  # the first iteration whose cover has it
        column("ended", optional=True),  # the first after that whose cover does not
    )
    op.create_table(
        "squish_agendas",  # what an unfinished run needs, besides its cover, to resume exactly
        column("run_id"),
        column("position", sa.Text),  # JSON
        column("queue", sa.LargeBinary),  # Parquet
        column("rejected", sa.LargeBinary),  # Parquet
    )


def create_model_tables() -> None:
    """What an applied run keeps of its model, so that its scores need no other file."""
    op.create_table(
        "squish_models",
        column("run_id"),
        column("name", sa.Text),  # of the model's file
        column("patterns", sa.ARRAY(sa.Text)),  # as written there, by id
    )
    op.create_table(
        "squish_model_codes",  # the model's view `code_table`
        column("run_id"),
        column("pattern_id", optional=True),
        column("events", sa.ARRAY(sa.Text)),
        column("usage", sa.BigInteger),
        column("gaps", sa.BigInteger),
    )
    op.create_table(
        "squish_model_lengths",  # how many of the model's sequences had each length
        column("run_id"),
        column("length"),
        column("sequences"),
    )
