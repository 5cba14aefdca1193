"""Times that have no year, such as syslog's `Jul  1 00:01:50`.

They are read as times of a leap year, and then moved to the years that keep them in order.
"""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from squishdb.ingest.messages import notice
from squishdb.ingest.times.dates import MONTHS, WEEKDAY

LEAP_YEAR = 2000

_MONTH = f"(?i:{'|'.join(sorted(MONTHS, key=len, reverse=True))})"
_DAY = r"([0-9]{1,2})(?:st|nd|rd|th)?"
_CLOCK = r"(,?\s+(?:at )?[0-9]{1,2}:[0-9]{2}.*)"
_SPELLINGS = {
    rf"^({_MONTH})\.?[-/ ]+{_DAY}{_CLOCK}?$": f"{LEAP_YEAR}-${{1}}-${{2}}${{3}}",
    rf"^{_DAY}\.?[-/ ]*({_MONTH})\.?{_CLOCK}?$": f"{LEAP_YEAR}-${{2}}-${{1}}${{3}}",
    rf"^([0-9]{{1,2}})[-/.]([0-9]{{1,2}})\.?{_CLOCK}$": f"${{1}}/${{2}}/{LEAP_YEAR}${{3}}",
}
_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Years:
    """What is known of the years."""

    first: int | None = None
    """Of the earliest time."""
    stored_end: date | None = None
    """Of the events that these are appended to."""
    may_overlap: bool = False
    """Whether these may start long before that end, as in a merge."""


def lack_years(values: list[str]) -> bool:
    texts = [re.sub(WEEKDAY, "", value.strip()) for value in values]
    texts = [text for text in texts if not re.search(r" [0-9]{4}$", text)]
    return 2 * sum(any(re.match(each, text) for each in _SPELLINGS) for text in texts) > len(values)


def pattern_lacks_year(pattern: str) -> bool:
    return bool(re.search(r"%-?[mbBhj]", pattern)) and not re.search(r"%-?[YyGgCFDxcsv+]", pattern)


def in_leap_year(texts: pl.Series) -> pl.Series:
    """A text of any other form is no time among these, since it could not be moved with them."""
    texts = texts.str.replace(WEEKDAY, "")
    forms = (
        pl.when(texts.str.contains(spelling)).then(texts.str.replace(spelling, dated))
        for spelling, dated in _SPELLINGS.items()
    )
    return pl.select(pl.coalesce(forms)).to_series()


def days_to_add(days: pl.Series, years: Years) -> pl.Series:
    """For days of `LEAP_YEAR` since 1970, in the input's order. Null if the year lacks the day."""
    known = days.drop_nulls()
    if known.is_empty():
        return days
    turns = _new_years(known.to_numpy())
    places = (turns - turns.min()) * 100_000 + known.to_numpy()
    dates = {p: (p // 100_000, _EPOCH + timedelta(p % 100_000)) for p in np.unique(places).tolist()}
    first = years.first or _assumed(list(dates.values()), years)
    last = first + int(turns.max() - turns.min())
    span = f"{first}" if first == last else f"{first} to {last}, across New Year"
    way = "" if years.first else "; --year names the first year"
    notice(f"The times have no year, and are taken to be in {span}{way}.")
    shifts = {
        place: (moved - day).days if (moved := _moved(day, first + turn)) else None
        for place, (turn, day) in dates.items()
    }
    found = pl.Series(places).replace_strict(shifts, return_dtype=pl.Int64)
    return days.clone().scatter(days.is_not_null().arg_true(), found)


def _new_years(days: np.ndarray) -> np.ndarray:
    """For each day, how many New Years lie between the first and it."""
    steps = np.diff(days, prepend=days[0])
    near = steps[np.abs(steps) < 183]
    ahead, back = int((near > 0).sum()), int((near < 0).sum())
    if min(ahead, back) <= max(ahead, back) // 10:
        way = -1 if back > ahead else 1
        # A long pause is likelier than a long step against the file's direction.
        turns = way * np.cumsum((way * steps < -183).astype(np.int64) - (way * steps > 300))
        if turns.max() - turns.min() <= 1 or min(ahead, back) == 0:
            return turns
    # Rows in no order say nothing, so the data are taken to start after their one long pause.
    distinct = np.unique(days)
    pauses = np.diff(distinct, prepend=distinct[-1] - 366)
    start = distinct[pauses.argmax() if pauses.max() > 90 else 0]
    return (days < start).astype(np.int64)


def _assumed(dates: list[tuple[int, date]], years: Years) -> int:
    """The year that follows on from what is stored, or else the latest that is not yet to come."""
    if end := years.stored_end:
        first, last = (366 * turn + day.toordinal() for turn, day in (dates[0], dates[-1]))
        behind = end.replace(year=LEAP_YEAR).toordinal() - first
        if not years.may_overlap:
            return end.year + (behind > 183)
        # The year that brings these days nearest to the stored end.
        return end.year + min(
            range(1, -dates[-1][0] - 2, -1),
            key=lambda later: max(366 * later - behind, behind - 366 * later - (last - first), 0),
        )
    tomorrow = date.today() + timedelta(1)
    for year in range(tomorrow.year, tomorrow.year - 9 - dates[-1][0], -1):
        moved = [_moved(day, year + turn) for turn, day in dates]
        if all(day and day <= tomorrow for day in moved):
            return year
    return tomorrow.year - dates[-1][0] - 1


def _moved(day: date, year: int) -> date | None:
    try:
        return day.replace(year=year + day.year - LEAP_YEAR)  # a zone can cross New Year
    except ValueError:
        return None
