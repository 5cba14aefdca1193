"""Extents (section 4.4), by the query that the view `extents` runs on a stored cover."""

import polars as pl

from squishdb.engine import Connection, fetch, query, register
from squishdb.model.data import Data
from squishdb.search.occurrences import Occurrences


def extents(sql: Connection, data: Data, cover: Occurrences) -> pl.DataFrame:
    """The `first` place, `length` and `occurrences` of each extent, in order."""
    sequence = data.sequence_at(cover.firsts)
    spans = pl.DataFrame({"sequence": sequence, "start_pos": cover.firsts, "end_pos": cover.lasts})
    register(sql, squish_spans=spans)
    length = pl.col("end_pos") - pl.col("start_pos") + 1
    found = fetch(sql, query("extents")).select("occurrences", first="start_pos", length=length)
    return found.sort("first")
