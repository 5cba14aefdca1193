"""Each alert as a heading over its description."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from squishdb.text import printable, wrapped

if TYPE_CHECKING:
    import polars as pl


def alert_lines(table: pl.DataFrame, width: int) -> Iterator[str]:
    for row in table.iter_rows(named=True):
        kind = " ".join(filter(None, (row["kind"], row["subject"])))
        within = f" ({row['selection']})" if row.get("selection") else ""
        yield ""
        yield printable(f"Alert {row['alert_id']}, {row['state']}: {kind}{within}")
        yield from wrapped(row["description"], max(width, 24), "  ")
