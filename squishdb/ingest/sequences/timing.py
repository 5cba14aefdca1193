"""The times of all sources, as ticks in UTC."""

from dataclasses import dataclass

import polars as pl
import polars.selectors as cs

from squishdb.errors import InputError, OptionError
from squishdb.ingest.times import local
from squishdb.ingest.times.ticks import SECOND, Clock, Conventions, as_datetime, parse, ticks_of
from squishdb.ingest.times.years import Years

END = "end_"
"""Starts the names of the columns that an end is read from."""

_TICK, _END = pl.col("tick"), pl.col("end")
_WRITTEN = {"time": pl.String(), "tick": pl.Int128(), "zone": pl.Categorical()}
_YEAR_9999 = pl.lit(253_370_764_800 * SECOND, pl.Int128)


@dataclass(frozen=True)
class Timing:
    years: Years
    usual: Conventions
    stored: local.Stored

    def with_ticks(
        self, rows: pl.DataFrame, format: str | None, name: str
    ) -> tuple[pl.DataFrame, Clock | None]:
        """A row has its `time` as text or, from a source that has types, a `tick` and a `zone`.
        So has its end, if any."""
        if not any(column.startswith(END) for column in rows.columns):
            rows, clock = self._parsed(rows, format, name)
            if clock == "instant":
                rows = rows.with_columns(self._in_utc(rows, name))
            return rows.drop("zone", strict=False), clock
        # Read as one column, they agree on the order of day and month, the unit and the year.
        both, clock = self._parsed(_interleaved(rows), format, name)
        if clock != "instant":
            raise InputError(
                f"--end needs dates, and the times of {name} are plain numbers. Give their unit "
                "with --time-format s, ms, us or ns."
            )
        starts, ends = both.gather_every(2), both.gather_every(2, 1)
        rows = rows.drop(cs.starts_with(END)).with_columns(starts)
        rows = rows.with_columns(self._in_utc(rows, name))
        return self._with_ends(rows.drop("zone"), ends), clock

    def _parsed(
        self, rows: pl.DataFrame, format: str | None, name: str
    ) -> tuple[pl.DataFrame, Clock | None]:
        clock: Clock | None = "instant" if "tick" in rows.columns else None
        if "time" in rows.columns:
            times, read = parse(rows["time"], format, name, self.years, self.usual)
            if clock and read == "number":
                raise InputError(
                    f"Some of {name} have dates for times, and others plain numbers. Give the "
                    "numbers' unit with --time-format."
                )
            if clock:
                is_typed = _TICK.is_not_null()
                times = rows.select(pl.when(is_typed).then(c.name).otherwise(c) for c in times)
            rows, clock = rows.with_columns(times), read
        elif self.years.first:
            raise OptionError(f"--year is for dates that have no year, and {name} has none such.")
        return rows, clock

    def _in_utc(self, rows: pl.DataFrame, name: str) -> pl.Series:
        ticks = rows["tick"]
        for written in rows["zone"].unique().drop_nulls().sort():
            is_in_it = (rows["zone"] == written).fill_null(False)
            own = rows.select("key", "source", "tick").filter(is_in_it)
            own = own.with_columns(wall=as_datetime(_TICK))
            if zone := written or self.usual.zone:
                shifts = ticks_of(local.placed(own, zone, self.stored)) - ticks_of(own["wall"])
                among = pl.select(pl.when(is_in_it).then(is_in_it.cum_sum() - 1)).to_series()
                ticks = ticks + shifts.gather(among).fill_null(0)
            else:
                local.note_repeated_hour(own, name)
        return ticks

    def _with_ends(self, rows: pl.DataFrame, ends: pl.DataFrame) -> pl.DataFrame:
        """In an hour that repeats, an end is the first such time that is not before its start."""
        rows = rows.with_columns(end=ends["tick"])
        walls = ends.select(as_datetime(_TICK)).to_series()
        for written in ends["zone"].unique().drop_nulls():
            if zone := written or self.usual.zone:
                early, late = (
                    _END + ticks_of(local.in_utc(walls, zone, which)) - ticks_of(walls)
                    for which in ("earliest", "latest")
                )
                moved = pl.when(early >= _TICK).then(early).otherwise(late)
                rows = rows.with_columns(
                    end=pl.when(ends["zone"] == written).then(moved).otherwise(_END)
                )
        text = pl.lit(ends.get_column("time", default=None), pl.String)
        is_placeholder = (_END >= _YEAR_9999) | ((_END < _TICK) & (_END <= 0))
        fault = (
            pl.when(_END.is_null() & _TICK.is_not_null())
            .then('the end "' + text.str.head(60) + '" is not a valid time')
            .when((_END < _TICK) & ~is_placeholder)
            .then(pl.lit("the event ends before it starts"))
        )
        return rows.with_columns(
            fault=pl.coalesce(pl.col("^fault$"), fault), end=pl.when(~is_placeholder).then(_END)
        )


def _interleaved(rows: pl.DataFrame) -> pl.DataFrame:
    """Each row's start, and then its end. An end alone is taken for the start."""
    kinds = {name: kind for name, kind in _WRITTEN.items() if {name, END + name} & {*rows.columns}}
    rows = rows.with_columns(
        pl.lit(None, kind).alias(prefix + name)
        for name, kind in kinds.items()
        for prefix in ("", END)
        if prefix + name not in rows.columns
    )
    has_start = pl.any_horizontal(pl.col(kinds.keys() - {"zone"}).is_not_null())
    starts = rows.select(pl.when(has_start).then(name).otherwise(END + name) for name in kinds)
    ends = rows.select(pl.when(has_start).then(END + name).alias(name) for name in kinds)
    place = pl.int_range(2 * len(rows), eager=True)
    return pl.concat([starts, ends])[place // 2 + place % 2 * len(rows)]
