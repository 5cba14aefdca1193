"""SPMF's sequence format: -1 ends an itemset and -2 a sequence."""

import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.formats.shared.format import FileFormat, Input
from squishdb.ingest.formats.shared.labels import Labels
from squishdb.ingest.formats.shared.words import words
from squishdb.ingest.messages import notice, quoted
from squishdb.ingest.sources.decoding import Text
from squishdb.ingest.table import Table, table_of_sequences

_COMMENT = "^[#%@]"
_UTILITY = r"\[-?[0-9.]+\]|\s*(?i:SUtility):\s*\S*"
_TOKEN = pl.col("event")


def looks_like_spmf(source: Input, **_: object) -> bool:
    sample = re.sub(_UTILITY, "", source.text.sample)
    lines = [line.split() for line in sample.split("\n") if not re.match(_COMMENT, line.strip())]
    lines = list(filter(None, lines))
    ended = sum(
        line[-1] in ("-1", "-2") or line[1:6:2] == ["-1"] * 3 or line[-3:-1] == ["-1", "-2"]
        for line in lines
    )
    return "@ITEM=" in sample or 2 * ended >= max(1, len(lines))


def read_spmf(source: Input, *, labels: Path | None) -> Table:
    batches = _batches(source.text, labels)
    return table_of_sequences(source.text.name, "spmf", batches, ("event", "time"))


def _batches(text: Text, label_file: Path | None) -> Iterator[pl.DataFrame]:
    labels = Labels(label_file, text) if label_file else None
    names = _item_names(text)
    count = utilities = 0
    unended: list[int] = []
    for lines in text.lines():
        lines = lines.filter(~pl.col("text").str.contains(_COMMENT))
        if found := lines["text"].str.contains(r"[0-9]\[|(?i:SUtility)").sum():
            utilities += int(found)
            lines = lines.with_columns(pl.col("text").str.replace_all(_UTILITY, ""))
        unended += lines.filter(~pl.col("text").str.ends_with("-2"))["line"].to_list()
        items = _items(text.name, words(lines, r"<[^<>\s]*>|\S+"))
        if items.is_empty():
            continue
        same = pl.col("itemset").eq_missing(pl.col("itemset").shift())
        items = items.with_columns(same_itemset=same)
        items = items.with_columns(number=pl.col("number").rle_id() + count + 1).drop("itemset")
        count = items["number"][-1]
        if labels:
            yield labels.applied_to(items)
        else:
            yield items.with_columns(_TOKEN.replace(names)) if names else items
    if utilities:
        notice(f"{text.name}: the items' utilities, in brackets, are left out.")
    if 0 < len(unended) < count:
        notice(f"{text.name}, line {unended[0]}: no -2 ends the sequence. Is the file cut short?")


def _item_names(text: Text) -> dict[str, str]:
    found = (lines["text"].str.extract_groups(r"^@ITEM=(\d+)=(.+)") for lines in text.lines())
    return {
        item: name for pairs in found for item, name in pairs.struct.unnest().drop_nulls().rows()
    }


def _items(name: str, tokens: pl.DataFrame) -> pl.DataFrame:
    """The items, each with its sequence's `number`, its `itemset` and, if there is any, `time`."""
    new_line = pl.col("line") != pl.col("line").shift(fill_value=0)
    is_time = _TOKEN.str.contains("^<.+>$")
    tokens = tokens.with_columns(
        number=(new_line | (_TOKEN == "-2")).cum_sum(),
        itemset=(new_line | is_time | _TOKEN.is_in(["-1", "-2"])).cum_sum(),
    )
    if tokens.select(is_time.any()).item():
        time = pl.when(is_time).then(_TOKEN.str.strip_chars("<>")).first().over("itemset")
        tokens = tokens.with_columns(time=time)
    items = tokens.filter(~is_time, ~_TOKEN.is_in(["-1", "-2"]))
    numeric = items["event"].str.contains("^[0-9]+$")
    worded = not numeric.any() and len(items) < len(tokens)  # one dialect has words for items
    if not numeric.all() and not worded:
        bad = items.filter(~numeric)
        raise InputError(
            f"{name}, line {bad['line'][0]}: {quoted(bad['event'][0])} is not an SPMF item, which "
            "is a whole number. Mend it, or name another format with --format."
        )
    return items


FORMAT = FileFormat(
    "spmf",
    ("labels",),
    has_columns=False,
    read=read_spmf,
    suffixes=(".spmf",),
    recognise=looks_like_spmf,
)
