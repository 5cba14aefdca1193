"""Reading a whole column of times.

A time becomes a *tick*, a 128-bit integer, so that no digit given is lost before sorting. On the
clock `instant` it counts nanoseconds since 1970 UTC. On the clock `number` it is a plain number
times 10^18, which orders events and means nothing else.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from squishdb.errors import InputError, OptionError
from squishdb.ingest.messages import cause, notice, quoted
from squishdb.ingest.times import years, zones
from squishdb.ingest.times.dates import ORDERS, WEEKDAY, days_since_1970
from squishdb.ingest.times.separators import first_values, with_separators

Clock = Literal["instant", "number"]

SECOND = 10**9
_DAY = 86_400 * SECOND
_ONE = 10**18
_UNITS = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}
_OLD_ERAS = {
    "ticks": (-719_162 * _DAY, ".NET ticks"),
    "filetime": (-134_774 * _DAY, "Windows file times"),
}
"""They count 100 ns from the year 1, and from 1601."""
_NUMBERS = (*_UNITS, *_OLD_ERAS, "excel", "number")
YEAR_1, _YEAR_10000 = -719_162 * _DAY, 2_932_897 * _DAY

_NUMBER = r"^[+-]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?$"
_ISO = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-5][0-9](\.[0-9]{1,6})?"
_DATE = (
    r"[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}"
    r"|[0-9]{1,2}[-/.][0-9]{1,2}[-/.](?:[0-9]{4}|[0-9]{2})"
    r"|[0-9]{1,2}(?:st|nd|rd|th|\.)?[-/ ]?[A-Za-z]{3,9}[.,]?[-/ ]?(?:[0-9]{4}|[0-9]{2})"
    r"|[A-Za-z]{3,9}\.?[-/ ]+[0-9]{1,2}(?:st|nd|rd|th)?,?[-/ ][0-9]{4}"
    r"|[0-9]{4}[-/ ][A-Za-z]{3,9}[-/ ][0-9]{1,2}|[0-9]{4}-[0-9]{2}|[0-9]{8}"
)
_WRITTEN = (
    rf"^(?P<date>{_DATE})?(?:(?:^|[Tt_:-]|,?\s+(?:at )?)"
    r"(?P<hour>[0-9]{1,2})[:.]?(?P<minute>[0-5][0-9])"
    r"(?:[:.]?(?P<second>[0-5][0-9]|60)(?:[.,](?P<fraction>[0-9]+))?)?"
    r"\s*(?:(?P<half>[AaPp])\.?[Mm]\b\.?)?\s*(?P<zone>[-+A-Za-z\[].*)?)?$"
)
_YEAR_LAST = r"^([A-Za-z]{3} +[0-9]{1,2}) ([0-9]{2}:.+) ([0-9]{4})$"

_IN_UTC = pl.lit(None, pl.Categorical)
_NO_ZONE = pl.lit("", pl.Categorical)


@dataclass
class Conventions:
    """What times leave open, as a user or an earlier ingest has settled it. Reading adds to it."""

    zone: str | None = None
    """Of the times that name none."""
    names: dict[str, int] = field(default_factory=dict)
    """For names such as `CST`, their seconds from UTC."""
    order: str | None = None
    """Of day, month and year."""


def look_like_dates(values: Sequence[str]) -> bool:
    start = re.compile(rf"\s*(?![0-9]{{8}}(?!T)|[0-9]{{4}}-[0-9]+$)(?:{_DATE})(?![0-9.])")
    dated = sum(bool(start.match(re.sub(WEEKDAY, "", value))) for value in values)
    return 2 * dated > len(values) or years.lack_years([v for v in values if ":" in v] or [""])


def ticks_of(times: pl.Series) -> pl.Series:
    """The ticks of a column of datetimes."""
    assert isinstance(times.dtype, pl.Datetime)
    return _in_range(times.to_physical() * _int128(_UNITS[times.dtype.time_unit]))


def as_datetime(ticks: pl.Expr) -> pl.Expr:
    return (ticks // 1000).cast(pl.Int64).cast(pl.Datetime("us"))


def from_datetimes(times: pl.Series) -> pl.DataFrame:
    """As `parse`."""
    assert isinstance(times.dtype, pl.Datetime)
    return pl.select(tick=ticks_of(times), zone=_IN_UTC if times.dtype.time_zone else _NO_ZONE)


def parse(
    texts: pl.Series, format: str | None, name: str, known: years.Years, usual: Conventions
) -> tuple[pl.DataFrame, Clock]:
    """Each text's `tick`, which is null if it is no time, and its `zone`; and their clock.

    A tick without a zone is in UTC. Any other is still the time on the wall, in an IANA zone or,
    if that is "", in one that the text does not name.
    """
    if format in (None, *ORDERS):
        texts = with_separators(texts, format)
    if (times := _without_years(texts, format, name, usual)) is not None:
        days = years.days_to_add((times["tick"] // _int128(_DAY)).cast(pl.Int64), known)
        times = times.with_columns(times["tick"] + days.cast(pl.Int128) * _int128(_DAY))
        return _with_offsets(times, usual), "instant"
    if known.first:
        raise OptionError(f"--year is for dates that have no year, and {name} has none such.")
    if format in _NUMBERS:
        return _from_numbers(texts, format, name)
    if format and format not in ORDERS:
        return _with_offsets(_by_pattern(texts, format), usual), "instant"
    numbers = sum(part.str.contains(_NUMBER).sum() for part in _slices(texts))
    if not format and numbers and 2 * numbers > texts.str.contains("[0-9]").sum():
        return _from_numbers(texts, None, name)
    return _with_offsets(_from_written(texts, format, name, usual), usual), "instant"


def _with_offsets(times: pl.DataFrame, usual: Conventions) -> pl.DataFrame:
    """Of times whose `zone` is as it was written."""
    written = times["zone"].unique().drop_nulls().to_list()
    if not any(written):
        return times
    found = zones.meanings(list(filter(None, written)), usual.zone, usual.names) | {"": ""}
    seconds = {text: 0 if isinstance(each, str) else each for text, each in found.items()}
    regions = {text: each for text, each in found.items() if isinstance(each, str)}
    zone = pl.col("zone").cast(pl.String)
    offset = zone.fill_null("").replace_strict(seconds, return_dtype=pl.Int64) * SECOND
    times = times.select(
        pl.col("tick") - offset.cast(pl.Int128),
        zone.replace_strict(regions, default=None, return_dtype=pl.String).cast(pl.Categorical),
    )
    return times.with_columns(_in_range(times["tick"]))


def _without_years(
    texts: pl.Series, format: str | None, name: str, usual: Conventions
) -> pl.DataFrame | None:
    """If the times have no year, them in a leap year."""
    if format in (None, *ORDERS):
        if not years.lack_years(first_values(texts)):
            return None
        order = "month-first" if format == "year-first" else format
        runs = texts.rle().struct.field("value")  # a busy log has many lines a second
        dated = _read_in_slices(runs, years.in_leap_year)
        return _from_written(dated, order, name, usual)[texts.rle_id()]
    if not format or not years.pattern_lacks_year(format):
        return None
    pattern = "%Y " + re.sub("^%[aA],? +", "", format)  # a weekday would contradict the year
    dated = _read_in_slices(texts, lambda x: f"{years.LEAP_YEAR} " + x.str.replace(WEEKDAY, ""))
    return _by_pattern(dated, pattern)


def _slices(texts: pl.Series) -> Iterator[pl.Series]:
    """Working on a part at a time keeps the memory low."""
    for start in range(0, len(texts), 500_000):
        yield texts.slice(start, 500_000).str.strip_chars()


def _read_in_slices(texts: pl.Series, read: Callable[[pl.Series], pl.Series]) -> pl.Series:
    return pl.concat([read(part) for part in _slices(texts)])


def _int128(factor: int) -> pl.Series:
    """Polars has no arithmetic between a 128-bit series and a Python integer."""
    return pl.Series([factor], dtype=pl.Int128)


def _in_range(ticks: pl.Series) -> pl.Series:
    low, high = pl.lit(YEAR_1, pl.Int128), pl.lit(_YEAR_10000, pl.Int128)
    return pl.select(pl.when(pl.lit(ticks).is_between(low, high, "left")).then(ticks)).to_series()


def _by_pattern(texts: pl.Series, format: str) -> pl.DataFrame:
    ticks = _read_in_slices(texts, lambda part: _from_pattern(part, format))
    if re.search(r"%([:#]*z|[s+])|(?<!%)Z|UTC|GMT", format):
        return pl.select(tick=ticks, zone=_IN_UTC)
    if "%Z" not in format:
        return pl.select(tick=ticks, zone=_NO_ZONE)
    # Polars passes over whatever stands there.
    named = rf"(?:^|[^A-Za-z])((?:UTC|GMT)[+-][0-9:]+|{zones.NAMES}|Z)(?:[^A-Za-z]|$)"
    zone = texts.str.extract(named).fill_null(texts.str.extract(r"(\S*)\s*$"))
    return pl.select(tick=ticks, zone=zone.cast(pl.Categorical))


def _from_pattern(texts: pl.Series, format: str) -> pl.Series:
    if "%" not in format:
        raise OptionError(
            f"--time-format {quoted(format)} is neither a pattern such as '%d/%m/%Y %H:%M' nor "
            f"one of {', '.join((*ORDERS, *_NUMBERS[:-1]))} and number."
        )
    # Polars takes %f for a count of nanoseconds, and Python for the digits after a mark.
    pattern = re.sub(r"[.,:]%f", "%.f", format).replace("%z", "%#z")
    if "%f" in pattern:
        raise OptionError("In --time-format, write %3f, %6f or %9f for a fraction without a dot.")
    if re.search("[,:]%f", format):
        texts = texts.str.replace(r"(\d[:.]\d\d[:.]\d\d)[,:](\d)", "$1.$2")
    try:
        coarse = texts.str.to_datetime(pattern, time_unit="us", strict=False)
        ticks = ticks_of(coarse)
        if "f" not in pattern:
            return ticks
        near = texts.set(~coarse.dt.year().is_between(1678, 2261).fill_null(False), None)
        return ticks_of(near.str.to_datetime(pattern, time_unit="ns", strict=False)).fill_null(
            ticks
        )
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise OptionError(
            f"--time-format {quoted(format)} cannot be used: {cause(error)}."
        ) from None


def _from_numbers(texts: pl.Series, unit: str | None, name: str) -> tuple[pl.DataFrame, Clock]:
    # 1,500 could be a thousand and a half, unless another value shows a decimal comma.
    comma = texts.str.contains(r",([0-9]{1,2}|[0-9]{4,})\s*$").any()

    def read(part: pl.Series) -> pl.Series:
        part = part.str.replace(",", ".", literal=True) if comma else part
        part = part.set(~part.str.contains(_NUMBER).fill_null(False), None)
        return part.cast(pl.Decimal(38, 18), strict=False).to_physical()

    numbers = _read_in_slices(texts, read)
    unit = unit or _guess_unit(texts, numbers, name)
    if unit == "number":
        return pl.select(tick=numbers, zone=_IN_UTC), "number"
    if unit == "excel":  # a serial number is a float, good to a millisecond
        days = numbers.cast(pl.Float64) / _ONE - 25_569
        ticks = (days * 86_400_000).round().cast(pl.Int128) * _int128(10**6)
    elif unit in _OLD_ERAS:
        ticks = numbers // _int128(_ONE // 100) + _int128(_OLD_ERAS[unit][0])
    elif unit in _UNITS:
        ticks = numbers // _int128(_ONE // _UNITS[unit])
    else:
        return _by_pattern(texts, unit), "instant"
    zone = _NO_ZONE if unit in ("excel", "ticks") else _IN_UTC
    return pl.select(tick=_in_range(ticks), zone=zone), "instant"


def _guess_unit(texts: pl.Series, numbers: pl.Series, name: str) -> str:
    """What makes all the numbers times of our era, if anything does. The order is the same."""
    values = numbers.drop_nulls().cast(pl.Float64) / _ONE
    day = r"^\s*(19|20)[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])"
    kinds = {
        pattern: (texts.str.contains(rf"{day}{rest}\s*$").sum(), "dates without separators")
        for pattern, rest in (
            ("%Y%m%d", ""),
            ("%Y%m%d%H%M", "[0-2][0-9][0-5][0-9]"),
            ("%Y%m%d%H%M%S", "[0-2][0-9]([0-5][0-9]){2}"),
        )
    }
    for unit, (start, meaning) in _OLD_ERAS.items():  # as ns, ticks would all be near 1990
        kinds[unit] = (values / 1e7 + start / SECOND).is_between(3e8, 4.2e9).sum(), meaning
    for unit, nanoseconds in _UNITS.items():
        seconds = values * (nanoseconds / SECOND)
        kinds[unit] = seconds.is_between(3e8, 4.2e9).sum(), f"{unit} since 1970"
    epochs = [unit for unit in _UNITS if kinds[unit][0]]
    kinds["excel"] = values.is_between(32_874, 54_789).sum(), "Excel's serial dates"
    for unit, (count, meaning) in kinds.items():
        if count == len(values):
            notice(f"Times are read as {meaning}; --time-format names another reading.")
            return unit
    if sum(kinds[unit][0] for unit in epochs) == len(values):
        raise InputError(
            f"The times in {name} look like a mix of {' and '.join(epochs)} since 1970. Bring "
            "them to one unit, or pass --time-format number to sort them as they are."
        )
    notice(
        "Times are plain numbers: they order the events, and event_time stays empty. If they have "
        "a unit, pass --time-format s, ms, us, ns or excel."
    )
    return "number"


def _from_written(
    texts: pl.Series, order: str | None, name: str, usual: Conventions
) -> pl.DataFrame:
    parts = pl.concat([_split(part) for part in _slices(texts)])
    dates = parts["date"].unique().drop_nulls().cast(pl.String).sort().to_list()
    order = order or _choose_order(dates, name, usual)
    days = {date: days_since_1970(date, order) for date in dates if date}
    if dates == [""]:
        notice("Times have no date, so all are taken to be on one day, 1970-01-01.")
        days[""] = 0
    if not usual.zone and parts["zoned"].drop_nulls().n_unique() > 1:
        notice("Some times have a zone and others have none. Those are taken as UTC, or in --zone.")
    day = pl.col("date").replace_strict(days, default=None, return_dtype=pl.Int64) if days else None
    midnight = pl.when(pl.col("date").is_null()).then(0).otherwise(day).cast(pl.Int128) * _DAY
    return parts.select("zone", tick=_in_range(parts.select(midnight + pl.col("tick")).to_series()))


def _split(texts: pl.Series) -> pl.DataFrame:
    """Each time's `date` and its `tick` from that midnight, or no date and the whole tick; and
    its `zone` as it is written."""
    for end, zone in (("$", ""), ("Z$", "Z"), (r"[+-][0-9]{2}(:?[0-9]{2})?$", "%#z")):
        if texts.count() and texts.str.contains(_ISO + end).all():  # the usual case, and quick
            digits = "%.f" if texts.str.contains(".", literal=True).any() else ""
            pattern = f"%Y-%m-%d{texts.drop_nulls()[0][10]}%H:%M:%S{digits}{zone}"
            recur = texts.head(20_000).n_unique() < 10_000  # else remembering them costs time
            times = texts.str.to_datetime(pattern, time_unit="us", strict=False, cache=recur)
            if times.count() == texts.count():
                no_date = pl.lit(None, pl.Categorical)
                return pl.select(
                    tick=ticks_of(times),
                    zone=_IN_UTC if zone else _NO_ZONE,
                    date=no_date,
                    zoned=bool(zone),
                )
    if texts.str.contains("^[A-Za-z]").any():
        texts = texts.str.replace(WEEKDAY, "").str.replace(_YEAR_LAST, "$1 $3 $2")
    parts = texts.str.extract_groups(_WRITTEN).struct.unnest()
    hour, minute, second = (
        pl.col(part).cast(pl.Int64).fill_null(0) for part in ("hour", "minute", "second")
    )
    half = pl.col("half").str.to_lowercase()
    hours = (
        pl.when(half.is_null() & ((hour < 24) | (hour + minute + second == 24)) & (hour < 25))
        .then(hour)
        .when(half.is_not_null() & (hour <= 12))
        .then(hour % 12 + 12 * (half == "p"))
    )
    fraction = pl.col("fraction").str.pad_end(9, "0").str.head(9).cast(pl.Int64).fill_null(0)
    tick = (hours * 3600 + minute * 60 + second) * SECOND + fraction
    valid = pl.col("date").is_not_null() | (pl.col("hour").is_not_null() & texts.str.contains(":"))
    return parts.select(
        tick=pl.when(valid).then(tick).cast(pl.Int128),
        zone=pl.col("zone").fill_null("").cast(pl.Categorical),
        date=pl.when(valid).then(pl.col("date").fill_null("")).cast(pl.Categorical),
        zoned=pl.when(pl.col("hour").is_not_null()).then(pl.col("zone").is_not_null()),
    )


def _choose_order(dates: list[str], name: str, usual: Conventions) -> str:
    """The one order of day, month and year that fits all dates which fit any."""
    open_ = [date for date in dates if re.fullmatch(r"\d\d?([-/.])\d\d?[-/.]\d+", date)]
    orders = ORDERS[:2] if any("." in date for date in open_) else ORDERS
    days = {order: [days_since_1970(date, order) for date in open_] for order in orders}
    valid = [i for i in range(len(open_)) if any(days[order][i] is not None for order in orders)]
    fitting = [order for order in orders if all(days[order][i] is not None for i in valid)]
    if not fitting:
        day, month = (next(open_[i] for i in valid if days[o][i] is None) for o in ORDERS[:2])
        raise InputError(
            f"The dates in {name} are in no one order: {quoted(day)} is not day-first and "
            f"{quoted(month)} is not month-first. Mend them, or say which is right with "
            "--time-format day-first or month-first."
        )
    if usual.order in fitting:
        return str(usual.order)
    for i in valid:
        if len({days[order][i] for order in fitting}) > 1:
            raise InputError(
                f"The dates in {name}, such as {quoted(open_[i])}, could be "
                f"{' or '.join(fitting)}. Say which with --time-format {fitting[0]}, or give a "
                "pattern such as '%d/%m/%Y %H:%M'."
            )
    if valid:
        notice(f"Dates are read {fitting[0]}, the one order that fits them all.")
    if valid and len(fitting) == 1:
        usual.order = fitting[0]
    return fitting[0]
