"""What this stage hands on."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import polars as pl

KEPT, THEN = "kept:", "then:"
"""Start the names of a batch's kept columns, and of those that break ties."""
CARRIED = ("same_row", "same_itemset")
ROW_SHAPES = ("wide", "milestones")
"""The values of `--format` for tables with a row a sequence and a column an event."""


@dataclass(frozen=True)
class Reading:
    """The events of one source, in its order.

    A batch has the columns `line` and `event`, and either `key` or, for sequences without one,
    `number` (from 1). It may have `time` and `end`, as text or datetimes, `count`, and `fault`,
    which says what is wrong with a row. `same_row` and `same_itemset` say that an event shares that
    with the one before it. For `--pair`, a row either `starts` or completes its `instance`.
    """

    name: str
    format: str
    batches: Iterable[pl.DataFrame]
    unit: str = "line"
    """What `line` counts."""
    columns: dict[str, list[str]] = field(default_factory=dict)
    keyless: bool = False
    """Whether this is a table whose rows are all one sequence."""
    verbatim: bool = False
    """Whether padding is part of an event."""
    types: dict[str, set[type]] = field(default_factory=dict)
    """As the table's."""
    left_out: list[str] = field(default_factory=list)
    other_keys: list[str] = field(default_factory=list)
    """Unused columns with the name of a key."""
    tie_breaker: str | None = None
    """A column whose name says that it counts events."""
    split_advice: str | None = None
    """The `--split-events` that the events look in need of."""
    warnings: list[str] = field(default_factory=list)
    """About the choice of columns. It can grow while the batches are read."""
    has_milestones: bool = False
    """Whether the table could as well be read as milestones."""
    status: str | None = None
    """Of a history, the field whose new values are the events."""
