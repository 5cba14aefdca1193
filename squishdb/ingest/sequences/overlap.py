"""Rows that are in several sources, or in a source and in the database.

Rows are the same if key, time and event are. The second such row of one source is the same as the
second of another, so a row is kept as often as the source that has it most often.
"""

import math

import polars as pl

STORED_TIME = pl.col("tick") // 1000
"""The database holds microseconds."""
_SOURCE, _PLACE, _TIE, _FIRST = (pl.col(name) for name in ("source", "place", "tie", "first"))


def repeated(rows: pl.DataFrame, time: pl.Expr) -> pl.DataFrame:
    """Of rows in order of key and time, those that are tied with one of another source.

    Each has its `place`, its `source`, a number for its `tie`, and the place of the `first` row
    that is the same.
    """
    key = pl.col("key")
    tied = key.eq_missing(key.shift()) & time.eq_missing(time.shift())
    marked = rows.select(
        "source", "event", tie=(~tied).cum_sum(), mixed=tied & _SOURCE.ne_missing(_SOURCE.shift())
    )
    # Nearly every row can be a group, and then sorting costs a fraction of what `over` does.
    alike = pl.col("alike")
    return (
        marked.with_row_index("place")
        .filter(_TIE.is_in(_TIE.filter("mixed").implode()))
        .with_columns(alike=_TIE.cast(pl.UInt64) * 2**32 + pl.col("event").cast(pl.UInt64))
        .sort(alike, _SOURCE, _PLACE)
        .with_columns(nth=place_in_run("alike", "source"))
        .sort(alike, "nth", _PLACE)
        .select("place", "source", "tie", first=_first_of_run(_PLACE, "alike", "nth"))
        .sort(_PLACE)
    )


def place_in_run(*columns: str) -> pl.Expr:
    """From 0, among the neighbouring rows that agree in these columns."""
    place = pl.int_range(pl.len(), dtype=pl.Int32)
    return place - _first_of_run(place, *columns)


def _first_of_run(value: pl.Expr, *columns: str) -> pl.Expr:
    starts = pl.any_horizontal(pl.col(c).ne_missing(pl.col(c).shift()) for c in columns)
    return pl.when(starts).then(value).forward_fill()


def without_repeats(rows: pl.DataFrame, time: pl.Expr) -> pl.DataFrame:
    """Only the first of the rows that are the same.

    Among ties, a row stays before those that follow it in its own source. So `b c` and then `a b c`
    give `a b c`. A row without an `end` takes that of its repeat.
    """
    found = repeated(rows, time)
    is_repeat = _FIRST < _PLACE
    if "end" in rows.columns:
        ends = found.with_columns(rows["end"][found["place"]]).drop_nulls("end")
        ends = ends.unique("first", keep="first")
        rows = rows.with_columns(rows["end"].clone().scatter(ends["first"], ends["end"]))
    # A follower from a later tie lies after the row, and so pulls nothing.
    follower = pl.when(is_repeat).then(_FIRST).backward_fill().over("source")
    pulled = found.with_columns(follower=follower).filter(~is_repeat, pl.col("follower") < _PLACE)
    # A row's path leads to it from a row that stays, and sorts just before that of its follower.
    paths: dict[int, tuple[float, ...]] = {}
    for place, before in pulled.select("place", "follower").iter_rows():
        paths[place] = (*paths.get(before, (before, math.inf))[:-1], place, math.inf)
    order = pl.int_range(len(rows), dtype=pl.Int64, eager=True) * (len(paths) + 1) + len(paths)
    moved = sorted(paths, key=paths.__getitem__)
    order.scatter(moved, [int(paths[p][0]) * (len(paths) + 1) + i for i, p in enumerate(moved)])
    order.scatter(found.filter(is_repeat)["place"], None)
    return rows[order.arg_sort(nulls_last=True).head(order.count())]
