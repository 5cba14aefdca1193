"""The order of each key's events: by time, then by `--then-by`, then as `--ties` says."""

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.columns.reading import THEN
from squishdb.ingest.messages import notice
from squishdb.ingest.sequences.collect import Events

_KEY, _TICK, _SOURCE = pl.col("key"), pl.col("tick"), pl.col("source")


def tie_columns(rows: pl.DataFrame) -> list[str]:
    """Events of one key that agree in these are tied."""
    breakers = [name for name in rows.columns if name.startswith(THEN)]
    return [name for name in ("tick", *breakers, "itemset") if name in rows.columns]


def sort(events: Events, ties: str | None, name: str) -> str:
    """Keys go in order of appearance. Returns the rule that ordered the ties."""
    _number_keys(events)
    rows, columns = events.rows, tie_columns(events.rows)
    by = [_KEY, *(_narrowed(rows) if each == "tick" else pl.col(each) for each in columns)]
    if ties is None and "itemset" in columns and rows["itemset"][-1] < len(rows):
        notice(
            f"{name}: items that share an itemset become events in the order written; "
            "--ties sorted gives equal itemsets one order."
        )
    if ties == "sorted":
        if not columns:
            raise InputError(
                f"{name} has neither times nor itemsets, so no events are simultaneous. Name the "
                "times with --time, or leave out --ties."
            )
        by.append(pl.col("event"))
    elif ties == "reversed":
        by.append(-_place(rows, within_itemsets=True))
    order = _order(rows, by)
    if ties is None and events.clock and "itemset" not in columns:
        backward = _newest_first(rows, order)
        if backward and rows[order].select(is_tied(columns).any()).item():
            notice(
                f"{name} runs from newest to oldest, so events at the same time are reversed too; "
                "--ties input leaves them."
            )
            way = pl.when(_SOURCE.is_in(backward)).then(-1).otherwise(1)
            ties, order = "reversed", _order(rows, [*by, way * _place(rows)])
    events.rows = rows.drop("row", strict=False)[order]
    return ties or "input"


def is_tied(columns: list[str]) -> pl.Expr:
    """Of rows in order: whether one is tied with the one before."""
    return pl.all_horizontal(pl.col(c).eq_missing(pl.col(c).shift()) for c in ("key", *columns))


def _number_keys(events: Events) -> None:
    order = events.rows["key"].unique(maintain_order=True)
    places = pl.zeros(len(events.keys), pl.UInt32, eager=True)
    places.scatter(order, pl.int_range(len(order), dtype=pl.UInt32, eager=True))
    events.keys = events.keys.gather(order)
    events.rows = events.rows.with_columns(key=places.gather(events.rows["key"]))


def _narrowed(rows: pl.DataFrame) -> pl.Expr:
    """64 bits sort much faster, and hold 292 years."""
    narrow = rows.select((_TICK - _TICK.min()).cast(pl.Int64, strict=False)).to_series()
    return _TICK if narrow.has_nulls() else pl.lit(narrow)


def _order(rows: pl.DataFrame, by: list[pl.Expr]) -> pl.Series:
    keys = [each.alias(str(i)) for i, each in enumerate(by)]
    last = any(name.startswith(THEN) for name in rows.columns)
    return rows.select(pl.arg_sort_by(keys, maintain_order=True, nulls_last=last)).to_series()


def _place(rows: pl.DataFrame, *, within_itemsets: bool = False) -> pl.Expr:
    """In the input. The events of one cell share theirs, so that a path is never turned round."""
    if "row" in rows.columns and not (within_itemsets and "itemset" in rows.columns):
        return pl.col("row").cast(pl.Int64)
    return pl.int_range(pl.len())


def _newest_first(rows: pl.DataFrame, order: pl.Series) -> list[int]:
    """The sources whose times fall throughout, or nearly always within each key.

    Some must fall within a key: a list with the newest cases first can have their rows in order.
    """
    step = _TICK - _TICK.shift()
    same = _SOURCE.shift() == _SOURCE
    counts = (
        rows.select("source", rises=same & (step > 0), falls=same & (step < 0))
        .group_by("source")
        .sum()
    )
    falling = counts.filter(pl.col("rises") == 0, pl.col("falls") > 1)["source"]
    if falling.is_empty() and counts.filter(pl.col("falls") >= 5).is_empty():
        return []
    # The start of the sorted rows shows which way the keys run, at little cost.
    first = order.head(200_000 * len(counts))
    same &= _KEY.shift() == _KEY
    within = (
        rows.select("key", "tick", "source")[first]
        .sort(_KEY, pl.lit(first))
        .select("source", rises=same & (step > 0), falls=same & (step < 0))
        .group_by("source")
        .sum()
    )
    enough = pl.when(_SOURCE.is_in(falling.implode())).then(1).otherwise(5)
    clear = within.filter(pl.col("falls") >= enough, pl.col("falls") >= 50 * pl.col("rises"))
    return clear["source"].to_list()
