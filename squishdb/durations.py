"""Lengths of time as users write them."""

import math
import re
from datetime import timedelta

from squishdb.errors import OptionError

Duration = str | float | timedelta

_UNITS = {"d": 86400, "h": 3600, "m": 60, "s": 1, "ms": 0.001}
_PART = r"(\d+(?:\.\d+)?|\.\d+)\s*(ms|[dhms])\s*"


def to_seconds(duration: Duration, option: str) -> float:
    """Read `90s`, `10m`, `1h30m` and the like. From Python, a number is seconds."""
    seconds = math.nan
    if isinstance(duration, timedelta):
        seconds = duration.total_seconds()
    elif isinstance(duration, int | float):
        seconds = duration
    elif isinstance(duration, str) and re.fullmatch(
        f"({_PART})+", text := duration.strip().lower()
    ):
        seconds = sum(float(count) * _UNITS[unit] for count, unit in re.findall(_PART, text))
    if not 0 < seconds < math.inf:
        raise OptionError(
            f'{option} "{duration}" is not a positive length of time. Write 90s, 10m or 1h30m.'
        )
    return float(seconds)
