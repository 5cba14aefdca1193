"""The date of a written time. A column has few distinct ones, so Python reads them."""

import re
from datetime import date

_NAMES = "january february march april may june july august september october november december"
MONTHS = {
    spelling: number
    for number, name in enumerate(_NAMES.split(), 1)
    for spelling in (name, name[:3])
} | {"sept": 9}

WEEKDAY = r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +"

NO_TIME = (
    r"(?i)^(|-+|–|—|#?n/?a|nat|nan|null|none|nil|tbd|\\N|0|0000-00-00.*"  # noqa: RUF001
    r"|(0001-01-01|1753-01-01|1899-12-3[01]|1900-01-01|1970-01-01)([ T]00:00[:0.+Z]*)?"
    r"|9999-12-31.*|(0?1[/.]0?1[/.](0001|1900)|(12/31|31[/.]12)[/.]9999)( .*)?)$"
)
"""What exports write for something that has not happened."""

ORDERS = ("day-first", "month-first", "year-first")


def days_since_1970(text: str, order: str) -> int | None:
    """None if `text` is no date. `order` counts only where the spelling leaves it open."""
    parts = re.findall(r"[0-9]+|[a-z]{3,}", text.lower())
    if len(parts) == 1:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    elif len(parts) == 2:
        parts.append("1")
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        year, month, day = parts
    elif first.isalpha() or (order == "month-first" and second.isdigit()):
        month, day, year = parts
    elif order == "year-first" and second.isdigit():
        if len(third) > 2 or len(first) != 2:
            return None
        year, month, day = parts
    else:
        day, month, year = parts
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
        found = date(century + int(year), MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
    return (found - date(1970, 1, 1)).days
