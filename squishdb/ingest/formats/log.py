"""Raw log lines. The fields of their header are columns, and what follows it is the `message`."""

from collections.abc import Iterator, Sequence

import polars as pl

from squishdb.ingest.formats.shared.format import FileFormat, Input
from squishdb.ingest.logs import FILE, LINE, MESSAGE, TEMPLATE, TEXT
from squishdb.ingest.logs.entries import Entries
from squishdb.ingest.logs.headers import Header
from squishdb.ingest.logs.layouts import NO_HEADER, is_convincing, may_be_log, sample_lines
from squishdb.ingest.logs.reader import SAMPLE, reader_of
from squishdb.ingest.logs.records import Records
from squishdb.ingest.messages import notice
from squishdb.ingest.table import Table


def looks_like_log(source: Input, event_columns: Sequence[str]) -> bool:
    """JSON with a column of events is a table, whether or not it has messages too."""
    if not may_be_log(source.text):
        return False
    lines = sample_lines(source.text, SAMPLE)
    reader = reader_of(source.text, lines, source.hints.headers)
    wrapper, layout = reader.wrapper, reader.layouts.get("")
    event_named = bool(event_columns) and TEMPLATE not in event_columns
    if wrapper:
        of_wrapper = {*wrapper.fields, wrapper.text_key}.issuperset(event_columns)
        return not (wrapper.text_key and event_named and of_wrapper)
    if isinstance(layout, Header):
        return layout != NO_HEADER and is_convincing(layout, lines, source.hints.headers)
    if isinstance(layout, Records):
        is_table = event_named or any(map(source.hints.names_event, layout.keys_in_every_line))
        return layout.is_clearly_log and not (layout.is_json and is_table)
    return True


def read_log(source: Input, **_: object) -> Table:
    """Only an access log's lines have a `TEMPLATE`. The others' depend on all logs of an ingest."""
    text, earlier = source.text, source.hints.headers
    text.mixed = True
    lines = sample_lines(text, SAMPLE)
    reader = reader_of(text, lines, earlier)
    for layout in reader.layouts.values():
        if isinstance(layout, Header) and layout.pattern not in earlier:
            earlier.append(layout.pattern)
    first = reader.sample(lines)
    time = (
        reader.time if reader.time and reader.time in first and first[reader.time].count() else None
    )
    if not time:
        notice(f"{text.name}: the lines have no date, so events keep their order.")
    added = (FILE, LINE, TEXT, TEMPLATE)
    columns = [*(name for name in reader.fields if name not in added), *added]

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        needed = sorted({columns[i] for i in wanted} - {FILE, LINE, TEXT})
        for numbers, rows in Entries(reader, time, source.hints.may_grow).batches(needed):
            rows = rows.with_columns(pl.lit(text.name).alias(FILE), numbers.alias(LINE))
            yield pl.DataFrame([numbers, *(rows[columns[i]].alias(str(i)) for i in wanted)])

    sample = [list(filter(None, first.get_column(name, default=[]))) for name in columns]
    return Table(
        text.name,
        "log",
        "line",
        columns,
        sample,
        read,
        defaults={"event": (TEMPLATE,), "time": (time,) if time else ()},
        types={name: {str} for name in (MESSAGE, FILE, TEXT)},
        made_up=(*added, *reader.aliases),
    )


FORMAT = FileFormat("log", ("like",), read=read_log)
