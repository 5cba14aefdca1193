"""The keys of a row. It can have several, in a list or within a text, and then joins each."""

import re
from collections.abc import Sequence

import polars as pl

from squishdb.errors import OptionError
from squishdb.ingest.columns.cells import joined, text_of
from squishdb.ingest.columns.paths import is_list
from squishdb.ingest.messages import listed, notice, quoted
from squishdb.ingest.packed import Packing, unpacked
from squishdb.ingest.table import OBJECT_TYPE, NoRows, Table

_LIST = re.compile(r"""[\[{]\s*(["'].*["']|\d[\d\s,]*)?\s*[\]}]""", re.DOTALL)


class Keys:
    def __init__(self, table: Table, columns: Sequence[int], pattern: str | None) -> None:
        self._table, self._columns, self._pattern = table, columns, pattern
        self._written = [i for i in columns if not pattern and _holds_lists(table, i)]
        self._rows = self._without = self._shared = 0
        self._group = group_of(pattern) if pattern else 0

    def added_to(self, batch: pl.DataFrame) -> pl.DataFrame:
        """With `key`, and a row for each key of a row. Rows that name none are left out."""
        table, rows = self._table, len(batch)
        lists = {i: found for i in self._columns if (found := self._lists(batch, i)) is not None}
        # The key's column can be the event's too, so the parts are set beside the row.
        parts = pl.DataFrame([lists.get(i, batch[str(i)]).alias(str(i)) for i in {*self._columns}])
        if not lists and not self._pattern:
            return batch.with_columns(key=joined(table, parts, self._columns))
        parts = parts.with_row_index("row")
        for i in lists:
            parts = parts.explode(str(i), empty_as_null=False)
        keys = parts.select("row", key=joined(table, parts, self._columns))
        if self._pattern:
            matches = pl.col("key").fill_null("").str.extract_all(self._pattern)
            keys = keys.with_columns(matches).explode("key", empty_as_null=False)
            if self._group:
                keys = keys.with_columns(pl.col("key").str.extract(self._pattern, 1))
            keys = keys.filter(pl.col("key") != "")
        self._rows += rows
        if len(keys) == rows and (keys["row"] == pl.int_range(rows, eager=True)).all():
            return batch.with_columns(keys["key"])
        keys = keys.unique(maintain_order=True)
        if "fault" in batch.columns:  # a broken row must not pass for one without a key
            broken = batch.with_row_index("row").drop_nulls("fault").select("row")
            keys = pl.concat([keys, broken.join(keys, "row", "anti")], how="diagonal")
            keys = keys.sort("row", maintain_order=True)
        self._without += rows - keys["row"].n_unique()
        self._shared += keys.filter(pl.col("row").is_duplicated())["row"].n_unique()
        return batch[keys["row"]].with_columns(keys["key"])

    def _lists(self, batch: pl.DataFrame, column: int) -> pl.Series | None:
        cells = batch[str(column)]
        if is_list(cells):
            cells = cells.arr.to_list() if cells.dtype == pl.Array else cells
            return cells.fill_null([])
        if column in self._written:
            texts = text_of(self._table, batch, column).fill_null("")
            return unpacked(texts, Packing("list"), self._table.name)
        return None

    def report(self) -> None:
        name, columns = self._table.name, listed([self._table.columns[i] for i in self._columns])
        if self._pattern and self._without == self._rows > 0:
            example = "".join(self._table.sample[self._columns[0]][:1])
            raise NoRows(
                f"--sequence-pattern matches nothing in {columns} of {name}, whose values are like "
                f"{quoted(example)}. Mend the pattern, or name another column with --sequence."
            )
        if self._shared:
            notice(f"{name}: rows with several keys join the sequence of each ({self._shared:,}).")
        if self._without:
            notice(f"{name}: rows with no key in {columns} are left out ({self._without:,}).")


def _holds_lists(table: Table, column: int) -> bool:
    values = [value.strip() for value in table.sample[column]]
    return table.columns[column].startswith(OBJECT_TYPE) or (
        all(map(_LIST.fullmatch, values)) and any(re.search("[,'\"]", value) for value in values)
    )


def group_of(pattern: str) -> int:
    """1 if the key is the pattern's first group. Polars' expressions never backtrack."""
    try:
        pl.Series([""]).str.contains(pattern)
        groups = pl.Series([""]).str.extract_groups(pattern).dtype
    except pl.exceptions.PolarsError as error:
        reason = str(error).partition("error: ")[2].rpartition("error: ")[2].partition("\n")[0]
        raise OptionError(
            f"--sequence-pattern {quoted(pattern)} cannot be used: {reason}. Write a regular "
            r"expression such as 'blk_\d+', or 'user=(\w+)' to take a part of the match."
        ) from None
    return int(isinstance(groups, pl.Struct) and len(groups.fields) > 0)
