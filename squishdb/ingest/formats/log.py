"""Raw log lines. The fields of their header are columns, and what follows it is the `message`."""

from collections.abc import Iterator, Sequence

import polars as pl

from squishdb.ingest.formats.shared.format import FileFormat, Input
from squishdb.ingest.logs import FILE, LINE, MESSAGE, TEMPLATE, TEXT
from squishdb.ingest.logs.entries import Entries
from squishdb.ingest.logs.headers import ACCESS, Header
from squishdb.ingest.logs.layouts import BARE, is_convincing, layout_of, may_be_log, sample_lines
from squishdb.ingest.masks import masked
from squishdb.ingest.messages import notice
from squishdb.ingest.table import Table

_SAMPLE = 2000
"""Lines."""


def looks_like_log(source: Input, *, event_named: bool) -> bool:
    """JSON with a column of events is a table, whether or not it has messages too."""
    if not may_be_log(source.text):
        return False
    lines = sample_lines(source.text, _SAMPLE)
    layout = layout_of(lines, source.hints.headers)
    if layout is None:
        return False
    if isinstance(layout, Header):
        return is_convincing(layout, lines, source.hints.headers)
    is_table = event_named or any(map(source.hints.names_event, layout.constant))
    return layout.sure and not (layout.is_json and is_table)


def read_log(source: Input, **_: object) -> Table:
    """Only an access log comes with its `TEMPLATE`. The others' depend on all logs of an ingest."""
    text, earlier = source.text, source.hints.headers
    text.mixed = True
    lines = sample_lines(text, _SAMPLE)
    layout = layout_of(lines, earlier) or BARE
    if isinstance(layout, Header) and layout.pattern not in earlier:
        earlier.append(layout.pattern)
    if not layout.time:
        notice(f"{text.name}: the lines have no date, so events keep their order.")
    fields = [name for name in layout.fields if name not in (TEMPLATE, FILE, LINE, TEXT)]
    added = [FILE, LINE, TEXT, *[TEMPLATE] * (layout == ACCESS)]
    columns = [*fields, *added]

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        names = {columns[i] for i in wanted}
        needed = (names - {FILE, LINE, TEMPLATE}) | ({"path"} if TEMPLATE in names else set())
        for numbers, rows in Entries(text, layout).batches(sorted(needed)):
            rows = rows.with_columns(pl.lit(text.name).alias(FILE), numbers.alias(LINE))
            if TEMPLATE in names:
                rows = rows.with_columns(_pages(rows["path"]).alias(TEMPLATE))
            yield pl.DataFrame([numbers, *(rows[columns[i]].alias(str(i)) for i in wanted)])

    texts = pl.Series(lines, dtype=pl.String).str.head(10_000)
    first = layout.cut(texts, fields).with_columns(texts.alias(TEXT)).drop_nulls(MESSAGE)
    sample = [list(filter(None, first.get_column(name, default=[]))) for name in columns]
    alias = () if isinstance(layout, Header) else (layout.message_key or "",)
    return Table(
        text.name,
        "log",
        "line",
        columns,
        sample,
        read,
        defaults={"event": (TEMPLATE,), "time": (layout.time,) if layout.time else ()},
        types={name: {str} for name in (MESSAGE, FILE, TEXT)},
        made_up=(TEMPLATE, *added, *(name for name in alias if name != MESSAGE)),
    )


def _pages(paths: pl.Series) -> pl.Series:
    """The first step leaves few distinct ones to the second."""
    plain = paths.str.head(2000).str.replace("[?#].*", "").str.replace_all("/[0-9]+(/|$)", "/0${1}")
    return masked(plain.replace("", "/")).fill_null("(bad request)")


FORMAT = FileFormat("log", ("like",), read=read_log)
