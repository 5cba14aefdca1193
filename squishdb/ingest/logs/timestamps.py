"""The ways in which logs write times, and rewriting them in one that ingest reads quickly."""

import re
from collections.abc import Iterable, Sequence
from datetime import date

import polars as pl

from squishdb.ingest.times import zones
from squishdb.ingest.times.dates import MONTHS, ORDERS, days_since_1970

_NAME = "|".join(sorted({name.title() for name in MONTHS}, key=lambda name: (-len(name), name)))
_NAMED = rf"(?P<month>{_NAME})"
_WEEKDAY = "(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?"
_YEAR, _DAY = "(?P<year>(?:19|20)[0-9]{2})", "(?P<day>[0-3]?[0-9])"
_MONTH_DAY_DIGITS = "(?P<month>0[1-9]|1[0-2])(?P<day>[0-3][0-9])"
_FRACTION = "(?P<fraction>[.,:][0-9]{1,9})?"
_CLOCK = (
    "(?P<hour>[0-2]?[0-9])[:.](?P<minute>[0-5]?[0-9])[:.](?P<second>[0-6]?[0-9])"
    f"{_FRACTION}(?P<half> ?[AP]M)?"
)
_PLAIN_ZONES = "Z| ?[+-][01][0-9]:?[0-9]{2}| (?:UTC|GMT|CES?T|[EMP][SD]T)"
_ALL_ZONES = (
    "Z| ?[+-][01][0-9]:?[0-9]{2}| ?[+-](?:0[0-9]|1[0-4])"
    f"| (?:UTC|GMT)[+-][01]?[0-9](?::?[0-9]{{2}})?| (?:{zones.NAMES})"
)
"""`WEST` and `-12` can as well start a message, so these count only where all lines have one."""
_ZONE = f"(?P<zone>{_PLAIN_ZONES})?"
_AFTER_CLOCK = re.compile(
    rf"[0-9]:[0-9]{{2}}:[0-9]{{2}}(?:[.,:][0-9]+)?(?: ?[AP]M)?(?:({_ALL_ZONES})(?![\w.=/-]))?"
)
_AMBIGUOUS_DATE = "(?P<date>[0-9]{1,2}[-/.][0-9]{1,2}%s),?[ -]"

SYSLOG = f"{_WEEKDAY}{_NAMED} +{_DAY} {_CLOCK}"
ISO = f"{_YEAR}[-/.](?P<month>[01]?[0-9])[-/.]{_DAY}(?:[T_:-]|,? +| - ){_CLOCK}{_ZONE}"
DATED = (
    ISO,
    f"{_WEEKDAY}{_DAY}[-/ ]{_NAMED}[-/ ]{_YEAR}[: ]{_CLOCK}{_ZONE}",
    f"{_WEEKDAY}{_NAMED} +{_DAY},? {_YEAR},? {_CLOCK}{_ZONE}",
    f"{SYSLOG}{_ZONE} {_YEAR}",
    SYSLOG,
    f"{_YEAR}{_MONTH_DAY_DIGITS}[T _-]{_CLOCK}{_ZONE}",
    f"(?P<year>(?:19|20)?[0-9]{{2}}){_MONTH_DAY_DIGITS}[T _-](?P<hour>[0-2][0-9]):?"
    f"(?P<minute>[0-5][0-9]):?(?P<second>[0-5][0-9]){_FRACTION}{_ZONE}",
    _AMBIGUOUS_DATE % "[-/.](?:[0-9]{4}|[0-9]{2})" + _CLOCK + _ZONE,
    _AMBIGUOUS_DATE % "" + _CLOCK,
    f"{_MONTH_DAY_DIGITS} {_CLOCK}",
    f"{_YEAR}-(?P<month>[01][0-9])-{_DAY}[T ](?P<hour>[0-2][0-9]):(?P<minute>[0-5][0-9])",
)
"""The fuller of two that can start alike comes first."""
EPOCH = r"1[0-9]{9}(?:[0-9]{3}){0,3}(?:\.[0-9]{1,9})?"
TIME_OF_DAY = "[0-2][0-9]:[0-5][0-9]:[0-6][0-9](?:[.,][0-9]{1,9})?"

_PLAIN_ISO = (
    r"^[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-9]{2}([.,][0-9]+)?(Z|[+-][0-9:]+)?$"
)
_MONTH_ABBREVIATIONS = {number: name for name, number in MONTHS.items() if len(name) == 3}


def unnamed(pattern: str) -> str:
    return re.sub(r"\?P<\w+>", "?:", pattern)


def zones_in(lines: Sequence[str]) -> set[str]:
    """What follows the times, if nearly all have a zone and the zones are few."""
    found = [clock[1] for line in lines if (clock := _AFTER_CLOCK.search(line, 0, 250))]
    distinct = set(filter(None, found))
    return distinct if len(distinct) <= 4 and 10 * found.count(None) <= len(found) else set()


def with_all_zones(pattern: str) -> str:
    return pattern.replace(_PLAIN_ZONES, _ALL_ZONES)


def misses_zones(pattern: str, found: Iterable[str]) -> bool:
    """Whether a header would take one of these zones for a field or for part of the message."""
    return _PLAIN_ZONES in pattern and not all(re.fullmatch(_PLAIN_ZONES, each) for each in found)


def pattern_of(times: Sequence[str]) -> str | None:
    """The one of `DATED` that most of these are written in."""
    times = times[:50]
    # Times without a zone are spared the long list of names, which is slower to match.
    has_zone = any(
        re.search("[A-Z][A-Za-z]?[A-Z]|[a-z]/[A-Z]|[0-9] ?[+-][0-9]{2}$", t) for t in times
    )
    stamps = map(with_all_zones, DATED) if has_zone else DATED
    fits = (s for s in stamps if 2 * sum(bool(re.fullmatch(s, t)) for t in times) > len(times))
    return next(fits, None)


def ambiguous_dates(times: Sequence[str]) -> list[str]:
    """The distinct dates whose spelling does not say which number is the day."""
    stamp = pattern_of(times)
    if not stamp or "<date>" not in stamp:
        return []
    return sorted({found["date"] for time in times if (found := re.fullmatch(stamp, time))})


def likeliest_order(dates: Sequence[str], before: str | None) -> str:
    """A log's dates are valid, are in the order of those `before`, lie close together, and are
    recent but not yet to come."""
    today = (date.today() - date(1970, 1, 1)).days + 1

    def doubt(order: str) -> tuple[int, ...]:
        found = [days_since_1970(_with_year(each), order) for each in dates]
        days = [day for day in found if day is not None] or [0]
        usual = "day-first" if dates[0].count(".") == 2 else "month-first"
        age = (today - max(days)) // 730
        span = max(days) - min(days)
        return found.count(None), order != before, span, max(days) > today, age, order != usual

    return min(ORDERS, key=doubt)


def _with_year(written: str) -> str:
    return written if len(re.findall("[0-9]+", written)) == 3 else f"{written}/2000"


def normalized(times: pl.Series, stamp: str, order: str) -> pl.Series:
    """As ISO 8601 has them or, without a year, as syslog does. What does not fit stays."""
    if times.str.contains(_PLAIN_ISO).all():
        return times.str.replace(",", ".", literal=True)
    runs = times.rle().struct.field("value")
    parts = runs.str.extract_groups(f"^{stamp}$").struct.unnest()

    def part(name: str, missing: str = "") -> pl.Expr:
        return pl.col(name).fill_null(missing) if name in parts.columns else pl.lit(missing)

    if "date" not in parts.columns:
        parts = parts.with_columns(date=pl.concat_str(part("year"), "month", "day", separator=" "))
    days = {each: _day(each, order) for each in parts["date"].drop_nulls().unique()}
    # After a colon comes a count of milliseconds, which some do not pad.
    fraction = part("fraction")
    digits = fraction.str.slice(1)
    digits = pl.when(fraction.str.starts_with(":")).then(digits.str.zfill(3)).otherwise(digits)
    whole = pl.format(
        "{} {}:{}:{}{}{}{}",
        pl.col("date").replace_strict(days, default=None, return_dtype=pl.String),
        *(part(name, "0").str.zfill(2) for name in ("hour", "minute", "second")),
        pl.when(fraction != "").then("." + digits).otherwise(pl.lit("")),
        part("half"),
        part("zone").str.replace("^ ([+-])", "$1"),
    )
    return parts.select(whole.fill_null(runs)).to_series().gather(times.rle_id()).alias(times.name)


def _day(written: str, order: str) -> str | None:
    if " " in written:
        year, month, day = written.split(" ")
        century = "" if len(year) != 2 else "20" if year < "69" else "19"
        dated, days = bool(year), days_since_1970(f"{century}{year or 2000} {month} {day}", order)
    else:
        dated, days = _with_year(written) == written, days_since_1970(_with_year(written), order)
    if days is None:
        return None
    found = date.fromordinal(date(1970, 1, 1).toordinal() + days)
    return (
        found.isoformat()
        if dated
        else f"{_MONTH_ABBREVIATIONS[found.month].title()} {found.day:02}"
    )


def oldest_first(times: Sequence[str | None]) -> list[int]:
    """The order of times that are `normalized`. Empty unless all are of one kind.

    Those without a year are taken to start after their longest pause.
    """
    known = list(filter(None, times))
    places = range(len(times))
    if len(known) < len(times) or len({time[0].isdigit() for time in known}) != 1:
        return []
    if known[0][0].isdigit():
        return sorted(places, key=lambda i: known[i].replace("T", " ", 1))
    days = [days_since_1970(f"{time[:6]} 2000", "month-first") or 0 for time in known]
    distinct = sorted(set(days))
    start = max(zip(distinct, distinct[-1:] + distinct, strict=False), key=_pause)[0]
    return sorted(places, key=lambda i: ((days[i] - start) % 366, known[i]))


def _pause(days: tuple[int, int]) -> int:
    return (days[0] - days[1]) % 366
