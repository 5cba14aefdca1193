"""A point in time, as a user gives it."""

from __future__ import annotations

from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, TypeAlias
from zoneinfo import ZoneInfo

from squishdb.errors import OptionError

if TYPE_CHECKING:
    import numpy as np

Time: TypeAlias = str | datetime | date
"""Text is ISO 8601, or "now". A date alone is the midnight at which it begins."""


def read_time(given: Time, zone: str | None, option: str) -> np.datetime64:
    """In UTC. A time without an offset is in the zone."""
    import numpy as np

    text = given.isoformat() if isinstance(given, date) else str(given).strip()
    try:
        time = datetime.now(UTC) if text.lower() == "now" else datetime.fromisoformat(text)
        time = time.replace(tzinfo=time.tzinfo or ZoneInfo(zone or "UTC")).astimezone(UTC)
    except (ValueError, OverflowError):
        raise OptionError(
            f'{option} "{given}" is not a time. Write 2025-06-01, "2025-06-01 18:30" or now.'
        ) from None
    return np.datetime64(time.replace(tzinfo=None), "us")
