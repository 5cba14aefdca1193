"""`--count`: making as many copies of each sequence as its rows stand for."""

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.messages import notice, quoted
from squishdb.ingest.sequences.collect import Events


def copy_sequences(events: Events, stored: int, name: str) -> None:
    """Of rows in order of key, which are added to `stored` events.

    Copies are called `key#1`, `key#2`, or without a key are numbered like all such sequences.
    """
    _drop_total(events, name)
    count = pl.col("count")
    originals = events.rows.group_by("key", maintain_order=True).agg(
        count.min(), most=count.max(), length=pl.len().cast(pl.Int64)
    )
    if len(mixed := originals.filter(count != pl.col("most"))):
        key, least, most, _ = mixed.row(0)
        raise InputError(
            f"{name}: the rows of the sequence {quoted(events.keys[key])} have the counts "
            f"{least:,.0f} and {most:,.0f}. --count says how often a whole sequence occurred, so "
            "they must agree. Name another key with --sequence, or leave out --count."
        )
    total = int(events.rows["count"].sum())
    limits.check_events(stored + total, f"{name}, with {total:,} events by --count,")
    if not total:
        raise InputError(f"{name} holds no events: all its counts are 0.")
    if never := len(originals.filter(count == 0)):
        notice(f"{name}: sequences with a count of 0 are left out ({never:,}).")
    end = pl.col("length").cum_sum()
    copies = (
        originals.select("key", "count", start=end - pl.col("length"), end=end)
        .filter(count > 0)
        .with_columns(copy=pl.int_ranges(1, count.cast(pl.Int64) + 1))
        .explode("copy", empty_as_null=False)
        .with_row_index("new_key")
    )
    if events.numbered_after is None:
        events.keys = events.keys.gather(copies["key"]) + "#" + copies["copy"].cast(pl.String)
    else:
        numbers = copies["new_key"].cast(pl.Int64) + events.numbered_after + 1
        events.keys = numbers.cast(pl.String)
    places = copies.select("new_key", row=pl.int_ranges("start", "end", dtype=pl.UInt32))
    places = places.explode("row", empty_as_null=False)
    events.rows = events.rows.drop("count")[places["row"]].with_columns(key=places["new_key"])


def _drop_total(events: Events, name: str) -> None:
    """A report's row `Total` is no path, if its count is the sum of the others."""
    labels = events.symbols.str.contains(r"(?i)^((grand )?totals?|sum):?$").arg_true()
    if labels.is_empty():
        return
    count, key = pl.col("count"), pl.col("key")
    all_counts = count.filter(key.is_first_distinct()).sum()
    is_total = pl.col("event").is_in(labels.implode()) & key.is_unique() & (2 * count == all_counts)
    if len(rest := events.rows.filter(~is_total)) == len(events.rows) - 1:
        notice(f"{name}: the row that gives the total of the counts is left out.")
        events.rows = rest
