"""From the time on a wall clock to UTC. An hour that repeats is told apart by the rows' order."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from typing import Literal

import polars as pl

from squishdb.ingest.messages import notice, warn
from squishdb.text import counted

Stored = Callable[[datetime, datetime], pl.Series]
"""The times that the database holds between two others."""

_SET_BACK = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "Australia/Sydney"),
    *("Pacific/Auckland", "America/Santiago", "America/Sao_Paulo", "America/Mexico_City"),
    *("America/Havana", "America/Asuncion", "Africa/Cairo", "Asia/Jerusalem", "Asia/Beirut"),
)
"""Between them, these repeat nearly all hours that any zone does."""
_WALL, _EARLY, _LATE, _TWICE = (pl.col(name) for name in ("wall", "early", "late", "twice"))
_HOUR, _WEEK = timedelta(hours=1), timedelta(days=7)


def in_utc(
    walls: pl.Series, zone: str, which: Literal["earliest", "latest"] = "earliest"
) -> pl.Series:
    """A time that the clocks skip becomes the one that they jump to, which keeps the order."""
    times = walls.dt.replace_time_zone(zone, ambiguous=which, non_existent="null")
    times = times.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    if len(skipped := (times.is_null() & walls.is_not_null()).arg_true()):
        later = walls[skipped].dt.truncate("15m") + timedelta(minutes=15)
        times.scatter(skipped, in_utc(later, zone))
    return times


def placed(rows: pl.DataFrame, zone: str, stored: Stored) -> pl.Series:
    """The times in UTC of rows with a `wall` time, a `key` and a `source`, in the input's order."""
    rows = _both_ways(rows, zone)
    _warn_of_skipped(rows["wall"], zone)
    times, unordered = rows["early"].clone(), 0
    for near in _repeated_hours(rows):
        hour = near.filter(_TWICE)
        known = stored(*hour.select(_EARLY.min() - _HOUR, _LATE.max() + _HOUR).row(0))
        for source in near.partition_by("source"):
            found = _passes(source, known)
            unordered += found["second"].null_count()
            chosen = found.select(pl.when("second").then(_LATE).otherwise(_EARLY)).to_series()
            times.scatter(found["place"], chosen)
            known = pl.concat([known, chosen])
    if twice := int(rows["twice"].sum()):
        way = "The order of the rows tells the first pass from the second"
        if unordered:
            way = f"The rows of {unordered:,} are in no order, so they are taken as the first pass"
        notice(f"An hour that repeats in {zone} holds {counted(twice, 'time')}. {way}.")
    return times


def note_repeated_hour(rows: pl.DataFrame, name: str) -> None:
    """For such rows without a zone: whether they go back in time where some clocks do."""
    hours = _hours_that_go_back(rows)
    for zone in _SET_BACK if len(hours) else ():
        is_twice = in_utc(hours, zone) != in_utc(hours, zone, "latest")
        twice, hours = hours.filter(is_twice), hours.filter(~is_twice)
        for hour in twice:
            near = _both_ways(rows.filter(_WALL.is_between(hour - _WEEK, hour + _WEEK)), zone)
            sources = near.partition_by("source")
            if any(_passes(each, hours.clear())["turns"].any() for each in sources):
                notice(
                    f"{name}: on {hour:%Y-%m-%d} the hour from {hour:%H:%M} comes twice, as when "
                    "clocks are set back, so sorting by time mixes its events. Name the zone of "
                    f"the times, as with --zone {zone}, to keep their order."
                )
                return


def _hours_that_go_back(rows: pl.DataFrame) -> pl.Series:
    """A quick first look. From one key to the next, it counts only if nearly no other step does."""
    steps = rows["wall"].diff().dt.total_seconds()
    steps = -steps if steps.sign().sum() < -1 else steps
    is_rare = (steps < -300).sum() <= 1 + len(steps) // 1000
    is_back = steps.is_between(-3600, -5) & (is_rare | (rows["key"] == rows["key"].shift()))
    return rows["wall"].filter(is_back).dt.truncate("1h").unique().sort()


def _both_ways(rows: pl.DataFrame, zone: str) -> pl.DataFrame:
    early, late = (in_utc(rows["wall"], zone, which) for which in ("earliest", "latest"))
    return rows.with_row_index("place").with_columns(early=early, late=late, twice=early != late)


def _warn_of_skipped(walls: pl.Series, zone: str) -> None:
    times = walls.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
    skipped = walls.filter(times.is_null()).drop_nulls()
    # Where clocks jump at midnight, a date alone is such a time.
    if len(skipped := skipped.filter(skipped != skipped.dt.truncate("1d"))):
        warn(
            f"Warning: the clocks of {zone} skip {skipped[0]} (times like that: {len(skipped):,}), "
            "so it is read as the time that they jump to. The times may be in another zone."
        )


def _repeated_hours(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """For each, the rows that lie near it."""
    for day in rows.filter(_TWICE)["wall"].dt.truncate("1d").unique().sort():
        yield rows.filter(_WALL.is_between(day - _WEEK, day + _WEEK))


def _passes(rows: pl.DataFrame, known: pl.Series) -> pl.DataFrame:
    """Of one source's rows near a repeated hour, those within it.

    `second` says that a row is of the second pass, and is null if the rows have no order. `turns`
    says that its own rows show this by going back. Rows that do not may still repeat, or go on
    from, the `known` times of the database and of earlier sources.
    """
    found = _in_order(rows.with_columns(key=0), 0)
    is_whole = found["second"].count() == len(found) > 0
    if not is_whole:
        keys = rows.filter(_TWICE)["key"].implode()
        found = _in_order(rows.filter(pl.col("key").is_in(keys)), 0.05)
    is_first, is_second = (each.is_in(known.implode()) for each in (_EARLY, _LATE))
    goes_on = is_second & ~is_first
    if is_whole and not rows.select((_WALL.filter(_TWICE).min() > _WALL).any()).item():
        latest = pl.lit(known.max(), pl.Datetime("us"))
        follows = ~is_first.first() & latest.is_between(_EARLY.first(), _LATE.max())
        # A busy log that starts here and goes on would otherwise have an hour of silence.
        leaves = len(found) >= 10 and not rows["twice"].all()
        goes_on = goes_on | follows.fill_null(False) | leaves
    second = pl.when("turns").then("second").when(pl.col("second").is_not_null())
    return found.with_columns(second=second.then(goes_on.cum_max().over("key")))


def _in_order(rows: pl.DataFrame, disorder: float) -> pl.DataFrame:
    """Each key's rows in the repeated hour, oldest first, with `second` and `turns`.

    The other rows show which way the source runs, and how far a line may lag behind. If a greater
    share of them than `disorder` goes back by minutes, the order says nothing.
    """
    step, is_near = _WALL.diff().dt.total_seconds(), _TWICE & _TWICE.shift()
    steps = rows.select(pl.when(~is_near).then(step).over("key")).to_series().drop_nulls()
    if steps.sign().sum() < 0:
        rows, steps = rows.reverse(), -steps
    is_ordered = (steps < -300).sum() <= disorder * len(steps)
    lag = max([5, *(-steps.filter(steps.is_between(-300, 0))).top_k(1)])
    falls = (step < -lag).fill_null(False)
    # Lines that lag behind the change make the clock seem to go back several times.
    is_clear = ((step < -300).sum() <= 1) | ((step < -300) == (step < -3000)).all()
    changes = falls & ((step < -3000) | (step == step.min()))
    second = (changes.cum_sum() > 0) & (
        (changes.cum_sum() == changes.sum()) | (_WALL.dt.minute() < 30)
    )
    return rows.filter(_TWICE).with_columns(
        second=pl.when(is_clear & is_ordered).then(second).over("key"),
        turns=(is_clear & is_ordered & falls.any()).over("key"),
    )
