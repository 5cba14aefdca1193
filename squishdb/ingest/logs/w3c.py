"""W3C's extended format, which IIS and CloudFront write: `#Fields:` lines name the columns."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress

import polars as pl

from squishdb.ingest.logs import MESSAGE
from squishdb.ingest.sources.files import File
from squishdb.ingest.times.dates import days_since_1970

_FIELDS = r"^#Fields:[ \t]*([^ \t,]+(?:[ \t]+[^ \t,]+)+)[ \t]*$"
_DATE = r"^#(?:Start-)?Date:[ \t]*([0-9]+-[0-9A-Za-z]+-[0-9]+)(?:[ \t]+([0-9]{2}))?"
_CELL = r'"(?:[^"]|"")*"|[^ \t]+'
_DATE_TIME = "date_time"
_ALIASES = {
    "address": ("c-ip",),
    "user": ("cs-username",),
    "method": ("cs-method",),
    "path": ("cs-uri-stem", "cs-uri"),
    "status": ("sc-status",),
}
"""The names that these have in other access logs."""


class W3cLayout:
    def __init__(self, columns: Sequence[str]) -> None:
        self.columns = list(dict.fromkeys(columns))
        """Of all `#Fields:` lines."""
        self._aliases = {
            alias: names
            for alias, names in _ALIASES.items()
            if alias not in columns and set(names) & set(columns)
        }
        own_time = next((name for name in columns if name.startswith("timestamp")), None)
        self.time = _DATE_TIME if "time" in columns else own_time
        self.added = [*self._aliases, *[_DATE_TIME] * ("time" in columns)]
        self.fields = list(dict.fromkeys([*self.columns, *self.added, MESSAGE]))
        self._in_force: list[str] = []
        """The directives that the lines so far leave to those after them."""

    def cut(self, lines: pl.Series, wanted: Collection[str]) -> pl.DataFrame:
        """As `Header.cut`, for lines that follow those of the last call."""
        earlier = len(self._in_force)
        lines = pl.concat([pl.Series(self._in_force, dtype=pl.String), lines.alias("")])
        directives = lines.set(~lines.str.starts_with("#"), None)
        columns = directives.str.extract(_FIELDS).forward_fill()
        needed = {"date", "time", "cs-method", "cs-uri-stem", "cs-uri", MESSAGE, *wanted}
        needed.update(name for alias in wanted for name in self._aliases.get(alias, ()))
        cells = {name: lines.clear(len(lines)) for name in needed}
        for names in columns.drop_nulls().unique():
            places = ((columns == names) & directives.is_null()).arg_true()
            for name, values in _cells(lines[places], names.split(), needed):
                cells[name].scatter(places, values)
        self._in_force = [f"#Fields: {names}" for names in columns.tail(1).drop_nulls()]
        if _DATE_TIME in wanted:
            dates = cells["date"]
            if dates.count() < cells["time"].count() or directives.count():
                dates = dates.fill_null(self._dates(directives, cells["time"]))
            cells[_DATE_TIME] = (dates + " " + cells["time"]).fill_null(cells["time"])
        for alias in self._aliases.keys() & wanted:
            cells[alias] = pl.select(pl.coalesce(cells[n] for n in self._aliases[alias]))[:, 0]
        return pl.DataFrame({name: cells[name] for name in (MESSAGE, *wanted)})[earlier:]

    def _dates(self, directives: pl.Series, clocks: pl.Series) -> pl.Series:
        """For entries without a date: that of `#Date:`, and a day more after each midnight."""
        written, hours = directives.str.extract_groups(_DATE).struct.unnest()
        days = {each: days_since_1970(each, "day-first") for each in written.drop_nulls().unique()}
        if not days:
            return written
        rows = pl.DataFrame(
            {
                "day": written.replace_strict(days, default=None, return_dtype=pl.Int32),
                "hour": hours.fill_null(clocks.str.head(2)).cast(pl.Int32, strict=False),
            }
        ).with_columns(run=pl.col("day").is_not_null().cum_sum())
        hour = pl.col("hour").forward_fill()
        midnights = (hour.diff() < -1).fill_null(False).cum_sum().over("run")
        dates = (pl.col("day").forward_fill() + midnights).cast(pl.Date).cast(pl.String)
        rows = rows.select(date=dates, hour=hour.fill_null(0))
        self._in_force.append("#Date: {} {:02}".format(*rows.row(-1)))
        return rows["date"]


def _cells(
    lines: pl.Series, names: list[str], needed: Collection[str]
) -> Iterator[tuple[str, pl.Series]]:
    """Null in a line that has more or fewer cells than there are names."""
    lines = lines.str.strip_chars(" ")
    cells = lines.str.replace_all("\t", " ", literal=True).str.split(" ")
    # Only a cell between tabs or quotes can hold a space.
    if not (fits := cells.list.len() == len(names)).all():
        cells = cells.zip_with(fits, lines.str.split("\t"))
        cells = cells.zip_with(cells.list.len() == len(names), lines.str.extract_all(_CELL))
    fits = cells.list.len() == len(names)

    def column(name: str) -> pl.Series:
        values = cells.list.get(names.index(name), null_on_oob=True)
        if values.str.starts_with('"').any():
            unquoted = values.str.extract('^"(.*)"$').str.replace_all('""', '"', literal=True)
            values = unquoted.fill_null(values)
        return values.set(~fits | values.is_in(["-", ""]).fill_null(False), None)

    found = {name: column(name) for name in names if name in needed}
    if request := [found[name] for name in ("cs-method", *_ALIASES["path"]) if name in found]:
        message = pl.select(pl.concat_str(request, separator=" ", ignore_nulls=True))[:, 0]
    else:
        rest = [i for i, name in enumerate(names) if name not in ("date", "time")]
        message = cells.list.gather(rest, null_on_oob=True).list.join(" ") if rest else lines
    message = found.get(MESSAGE, message).fill_null("").set(~fits, None)
    yield from (found | {MESSAGE: message}).items()


def w3c_layout(lines: Sequence[str], file: File) -> W3cLayout | None:
    """If these start with directives, or have a `#Fields:` line that the next entries fit."""
    if not (columns := _columns(line for line in lines if line.startswith("#F"))):
        return None
    if not any(re.fullmatch("date|time|timestamp.*|(c|s|cs|sc)-.+", name) for name in columns):
        return None
    first = next(i for i, line in enumerate(lines) if re.match(_FIELDS, line))
    start = pl.Series(lines[first : first + 50])
    fitting = W3cLayout(columns).cut(start, [])[MESSAGE].count()
    if first and not lines[0].startswith("#") and 2 * fitting < len(start):
        return None
    return W3cLayout([*columns, *_columns(_fields_lines(file))])


def _columns(directives: Iterable[str]) -> list[str]:
    found = (re.match(_FIELDS, line) for line in dict.fromkeys(directives))
    return [name for each in found if each for name in each[1].split()]


def _fields_lines(file: File) -> Iterator[str]:
    """From the whole file, since a column can be added at any time."""
    rest = b""
    for piece in file.pieces():
        # Without its zeros, UTF-16 is ASCII.
        whole, _, rest = (rest[-65_536:] + piece.replace(b"\0", b"")).rpartition(b"\n")
        for line in re.findall(rb"#Fields:[^\r\n]*", whole):
            with suppress(UnicodeDecodeError):
                yield line.decode()
