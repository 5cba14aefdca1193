"""The values of a table as text."""

from __future__ import annotations

import json
import math
import re
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from squishdb.text import UNSAFE, duration, printable

if TYPE_CHECKING:
    import polars as pl

_SECONDS = re.compile(
    r'((min|max|avg|mean|median|sum)\()*(\w+\.)?"?(\w+_)?seconds"?\)*', re.IGNORECASE
)
"""The names of columns that hold seconds, such as `p90_seconds` and `max(seconds)`."""
_TIMES = ("event_time", "event_end", "start_time", "end_time")


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal | timedelta)


def cell_text(column: str, value: Any) -> str:
    """For people. An interval, and a number in a column of seconds, is a duration."""
    if isinstance(value, timedelta):
        return duration(value.total_seconds())
    if is_number(value) and not isinstance(value, bool) and _SECONDS.fullmatch(column):
        return duration(float(value))
    if isinstance(value, float):
        return f"{value:.1f}" if abs(value) >= 10 else f"{value:.3g}"
    if isinstance(value, dict | list | tuple):
        return to_json(value)
    return "" if value is None else printable(str(value))


def _plain(value: Any) -> Any:
    """A value in the types that JSON has."""
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value)


def to_json(value: Any) -> str:
    text = json.dumps(_plain(value), ensure_ascii=False)
    return UNSAFE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def in_zone(moment: datetime, zone: str) -> datetime:
    return moment.replace(tzinfo=UTC).astimezone(ZoneInfo(zone)).replace(tzinfo=None)


def timed_rows(
    columns: list[str], rows: list[tuple[Any, ...]], zone: str | None, *, for_people: bool
) -> list[tuple[Any, ...]]:
    """Of a query. The views' own times are UTC, and of those that it works out nothing is known."""
    if zone is None:
        return rows

    def timed(column: str, value: object) -> object:
        if column not in _TIMES or not isinstance(value, datetime) or value.tzinfo:
            return value
        return in_zone(value, zone) if for_people else f"{value.isoformat()}Z"

    return [tuple(map(timed, columns, row)) for row in rows]


def on_the_wall(table: pl.DataFrame, zone: str | None) -> pl.DataFrame:
    """With its times, which are UTC, as people read them."""
    import polars.selectors as cs

    if zone is None:
        return table
    return table.with_columns(cs.datetime().dt.convert_time_zone(zone).dt.replace_time_zone(None))


def marked(table: pl.DataFrame, zone: str | None) -> pl.DataFrame:
    """For CSV and JSON. Where people read times in a zone, these must say that they are UTC."""
    import polars.selectors as cs

    return table.with_columns(cs.datetime().dt.to_string("%FT%T%.fZ")) if zone else table
