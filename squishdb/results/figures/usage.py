"""How much the cover uses a pattern, and how many sequences contain it."""

from collections.abc import Mapping
from typing import NamedTuple

from squishdb.engine import Connection, query

MOST_SLOTS = 64
"""Containment is not counted for a longer pattern. No flow has more slots."""


class Usage(NamedTuple):
    """A row of pattern_usage.sql."""

    uses: int
    sequences: int
    """That the uses are in."""
    gaps: int
    gain_bits: float
    all_sequences: int
    """That the run covers."""
    containing: int | None
    """The sequences in which `find` finds the pattern, whatever covers them, if counted."""

    @property
    def share(self) -> float:
        return self.sequences / self.all_sequences

    @property
    def log_share(self) -> float | None:
        return None if self.containing is None else self.containing / self.all_sequences


def read_usage(
    connection: Connection, first: int, last: int, containing: Mapping[int, int] | None = None
) -> dict[int, Usage]:
    """Of the patterns in focus whose ids are in this range. `containing` spares counting that."""
    limits = {"first": first, "last": last, "slots": MOST_SLOTS if containing is None else 0}
    rows = connection.execute(query("pattern_usage"), limits).fetchall()
    usage = {pattern_id: Usage(*figures) for pattern_id, *figures in rows}
    counted = (containing or {}).items()
    return usage | {id: usage[id]._replace(containing=n) for id, n in counted if id in usage}
