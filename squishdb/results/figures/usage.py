"""How much the cover uses a pattern, and how many sequences contain it."""

from typing import NamedTuple

from squishdb.engine import Connection, query

_MOST_SLOTS, _MOST_EVENTS = 64, 2_000_000
"""Limits on counting containment, which walks each pattern's events. No flow has more slots."""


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


def read_usage(connection: Connection, first: int, last: int) -> dict[int, Usage]:
    """Of the patterns in focus whose ids are in this range."""
    limits = {"first": first, "last": last, "events": _MOST_EVENTS, "slots": _MOST_SLOTS}
    rows = connection.execute(query("pattern_usage"), limits).fetchall()
    return {pattern_id: Usage(*figures) for pattern_id, *figures in rows}
