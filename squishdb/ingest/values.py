"""The types of the columns that are kept or queried. Text gets one only if all its values fit."""

import re
from collections.abc import Collection, Iterator, Sequence

import polars as pl

from squishdb.ingest.table import as_json, as_text
from squishdb.ingest.times.local import in_utc

_MISSING = ["NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL", "None", r"\N"]
_WHOLE = r"^(0|-?[1-9][0-9]*)$"
_REAL = r"^-?(0|[1-9][0-9]*)(\.[0-9]+([eE][+-]?[0-9]{1,2})?|[eE][+-][0-9]{1,2})?$"
_DAY = r"^[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}"
_CLOCK = r"[T ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]{1,6}0*)?)?"
_ZONE = r" ?(Z|UTC|[+-][0-9]{2}(:?[0-9]{2})?)"
_IDENTIFIER = re.compile(r"(?i:(^|[\W_])(id|key|code|version))$|[a-z]I[dD]$")


def typed(values: pl.Series, declared: Collection[type] = (), *, exact: bool = False) -> pl.Series:
    """Text as whole numbers, reals, booleans, dates or times, unless its source declares text.

    `007` is no number. Among numbers `NA` is missing, unless the values must stay `exact` enough
    to be written as keys or events again.
    """
    if values.dtype != pl.String:
        return values
    values = values.set(values == "", None)
    if str in declared or not values.count():
        return values
    if float in declared:
        reals = values.str.strip_chars().cast(pl.Float64, strict=False)
        return reals if reals.count() == values.count() else values
    head = _present(values.drop_nulls().head(200), exact)
    if head.count() and _converted(head, exact) is None:  # spares most text the whole pass
        return values
    present = _present(values, exact)
    found = _converted(present, exact) if present.count() else None
    return values if found is None else found.alias(values.name)


def _present(texts: pl.Series, exact: bool) -> pl.Series:
    texts = texts.str.strip_chars()
    return texts.set(texts.is_in([""] if exact else ["", *_MISSING]).fill_null(False), None)


def _converted(texts: pl.Series, exact: bool) -> pl.Series | None:
    return next((each for each in _readings(texts, exact) if each.count() == texts.count()), None)


def _readings(texts: pl.Series, exact: bool) -> Iterator[pl.Series]:
    first = texts.drop_nulls().head(200)

    def fit(pattern: str) -> bool:
        return all(part.str.contains(pattern).all() for part in (first, texts))

    if fit(_WHOLE):
        yield texts.cast(pl.Int64, strict=False)
    elif fit(_REAL):
        reals = texts.cast(pl.Float64, strict=False)
        if not _IDENTIFIER.search(texts.name) and _survive(texts, reals, exact):
            yield reals
    elif fit("^(true|false)$" if exact else "(?i)^(true|false)$"):
        yield texts.str.to_lowercase() == "true"
    elif fit(_DAY + "$"):
        days = texts if exact else texts.str.replace_all("/", "-", literal=True)
        yield days.str.to_date("%Y-%m-%d", strict=False)
    elif (zoned := fit(f"{_DAY}{_CLOCK}{_ZONE}$")) or fit(f"{_DAY}{_CLOCK}$"):
        pattern = "%Y-%m-%d %H:%M:%S%.f" + "%#z" * zoned
        yield _times(texts, pattern)
        even = texts.str.replace_many(["/", " UTC", "UTC", "T"], ["-", "Z", "Z", " "])
        yield _times(even.str.replace(r"^(.{16})($|[^:])", "${1}:00${2}"), pattern)


def _survive(texts: pl.Series, reals: pl.Series, exact: bool) -> bool:
    """Whether reals hold all that their texts say. They have room for 15 digits, or 17 at best."""
    if exact:
        return (reals.cast(pl.String).str.strip_suffix(".0") == texts.str.strip_suffix(".0")).all()
    long = texts.filter(texts.str.len_bytes() > 16)
    digits = long.str.replace(r"[eE].*", "").str.replace_all(r"^[-0.]+|\.", "").str.len_bytes()
    return ((digits <= 15) | ((digits <= 17) & long.str.contains(".", literal=True))).all()


def _times(texts: pl.Series, pattern: str) -> pl.Series:
    return texts.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)


def stored_times(values: pl.Series, zone: str | None) -> pl.Series:
    """Times in UTC, and with no zone in their type. Those that had none are in `zone`."""
    if not isinstance(values.dtype, pl.Datetime):
        return values
    if zone and not values.dtype.time_zone:
        return in_utc(values, zone)
    return values.to_physical().cast(pl.Datetime(values.dtype.time_unit))


def plain_values(values: pl.Series) -> pl.Series:
    """A column in a type that every DuckDB client reads. Objects are JSON."""
    kind = values.dtype
    if isinstance(kind, pl.Datetime):
        return values.dt.cast_time_unit("us")
    if isinstance(kind, pl.Duration):
        return values.dt.cast_time_unit("us")
    if kind in (pl.Categorical, pl.Enum, pl.Null, pl.Int128, pl.UInt128):
        return values.cast(pl.String)
    if kind == pl.Float16:
        return values.cast(pl.Float32)
    if isinstance(kind, pl.List) and (kind.inner == pl.String or kind.inner.is_numeric()):
        return values
    return _as_texts(values) if kind.is_nested() or kind == pl.Object else values


def _as_texts(values: pl.Series) -> pl.Series:
    if not values.dtype.is_nested() and values.dtype not in (pl.Object, pl.Binary, pl.Duration):
        return values.cast(pl.String)
    texts = [
        as_json(value) if isinstance(value, list | dict) else as_text(value)
        for value in values.to_list()
    ]
    return pl.Series(values.name, texts, pl.String)


def stacked(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Frames one below the other. A column of several types becomes numbers, or else text."""
    kinds: dict[str, set[pl.DataType]] = {}
    for frame in frames:
        for column in frame:
            kinds.setdefault(column.name, set()).update([column.dtype] if column.count() else [])

    def fitted(column: pl.Series) -> pl.Series:
        found = kinds[column.name]
        if not column.count():
            return pl.repeat(None, len(column), eager=True).alias(column.name)
        alike = len(found) == 1 or all(kind.is_numeric() for kind in found)
        return column if alike else _as_texts(column)

    even = [pl.DataFrame([fitted(column) for column in frame]) for frame in frames]
    whole = pl.concat(even, how="diagonal_relaxed", rechunk=False)
    return whole.cast({pl.Null: pl.String})


def sortable(values: pl.Series) -> pl.Series:
    """Values that sort as people expect: 9 before 10, and e9 before e10."""
    values = typed(values)
    if values.dtype != pl.String:
        return values
    values = values.str.strip_chars()
    numbers = values.cast(pl.Decimal(38, 12), strict=False)
    if numbers.count() == values.count():
        return numbers
    if values.str.len_bytes().drop_nulls().n_unique() == 1:  # such as ULIDs, which sort as text
        return values
    padded = values.str.replace_all("[0-9]+", "0" * 24 + "$0")
    return padded.str.replace_all("0*([0-9]{24,})", "$1")
