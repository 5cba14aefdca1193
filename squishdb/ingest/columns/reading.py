"""What this stage hands on."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import polars as pl


@dataclass(frozen=True)
class Reading:
    """The events of one source, in its order.

    A batch has the columns `line` and `event`, and either `key` or, for sequences without one,
    `number` (from 1). It may have `time`, as text or a datetime, and `fault`, which says what is
    wrong with a row.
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
