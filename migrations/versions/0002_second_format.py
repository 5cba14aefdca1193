"""The second format: an unfinished run knows its tasks by their events, and not by a hash."""

import io
import json

import polars as pl
import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    convert_agendas()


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
