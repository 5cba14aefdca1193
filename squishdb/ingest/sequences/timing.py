"""The times of all sources, as ticks in UTC."""

from dataclasses import dataclass

import polars as pl

from squishdb.errors import InputError, OptionError
from squishdb.ingest.times import local
from squishdb.ingest.times.ticks import Clock, Conventions, as_datetime, parse, ticks_of
from squishdb.ingest.times.years import Years

_TICK, _ZONE = pl.col("tick"), pl.col("zone")


@dataclass(frozen=True)
class Timing:
    years: Years
    usual: Conventions
    stored: local.Stored

    def with_ticks(
        self, rows: pl.DataFrame, format: str | None, name: str
    ) -> tuple[pl.DataFrame, Clock | None]:
        """A row has its `time` as text or, from a source that has types, a `tick` and a `zone`."""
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
        if clock == "instant":
            rows = rows.with_columns(self._in_utc(rows, name))
        return rows.drop("zone", strict=False), clock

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
