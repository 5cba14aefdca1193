"""Reading event sequences. Each reader gives a frame of `sequence_id`, `event` and `event_time`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias, TypedDict

if TYPE_CHECKING:
    import polars as pl

Source: TypeAlias = "str | os.PathLike[str] | pl.DataFrame | Iterable[Sequence[object]]"


class IngestOptions(TypedDict, total=False):
    """The keyword arguments of `Database.ingest`."""

    format: str | None
    sequence: str | Sequence[str] | None
    event: str | Sequence[str] | None
    time: str | None
    labels: str | os.PathLike[str] | None
    replace: bool


@dataclass(frozen=True)
class Ingested:
    """What an ingest read."""

    format: str
    columns: dict[str, list[str]]
    """For a table, the columns used as `sequence`, `event` and `time`."""
    sequences: int
    events: int
    symbols: int
