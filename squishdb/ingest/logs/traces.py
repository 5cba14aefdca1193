"""Which of the lines without a header are stack traces, and which entry each belongs to."""

import polars as pl

from squishdb.ingest.logs import MESSAGE, STREAM, TEXT, WRITER
from squishdb.ingest.logs.parts import in_stream

_UNMISTAKABLE = (
    r"[ \t]+[^ \t]|at [^ ]+\(|Caused by|Traceback \(|During handling of|The above exception"
    r"|Exception in thread|goroutine [0-9]|panic: |Stack trace:|#[0-9]+ |\.\.\. [0-9]+ "
    r"|[\]})][,;]?$"
)
_EXCEPTION = r"[A-Za-z0-9_.$]*(?:Error|Exception|Throwable|Warning|Interrupt|Exit)(?::|$)"
TRACE = f"^(?:{_UNMISTAKABLE}|{_EXCEPTION})"

_INDENTED, _NAME = r"^[ \t]", r"^[\w.]+(: |$)"
_ENTRY = "\0entry"


def owners(rows: pl.DataFrame, *, keep_others: bool) -> pl.Series:
    """For each row, the index of the row that starts its entry. Null for one that is in none.

    A row with a `MESSAGE` starts an entry. With `keep_others`, so does any that is no trace.
    """
    rows = rows[[name for name in (MESSAGE, TEXT, STREAM, WRITER) if name in rows.columns]]
    rows, index = rows.with_row_index(), pl.col("index")
    starts = pl.col(MESSAGE).is_not_null()
    rows = rows.with_columns(
        in_stream(pl.when(starts).then(index).forward_fill(), rows).alias(_ENTRY)
    )
    is_trace = pl.repeat(False, len(rows), eager=True)
    is_trace.scatter(_after_headers(rows.filter(~starts)), True)
    if STREAM not in rows.columns:
        return rows.select(pl.when(starts | is_trace).then(_ENTRY)).to_series()
    rows = rows.with_columns(is_trace=_without_header() | is_trace)
    if keep_others:
        starts |= ~pl.col("is_trace") | pl.col(WRITER).is_first_distinct()
    rows = rows.with_columns(start=pl.when(starts).then(index))
    # A trace on standard error can belong to a line on standard output.
    last_start = pl.coalesce(pl.col("start").forward_fill().over(by) for by in (STREAM, WRITER))
    in_entry = pl.col("start").is_not_null() | pl.col("is_trace")
    return rows.select(pl.when(in_entry).then(last_start)).to_series()


def _after_headers(loose: pl.DataFrame) -> pl.Series:
    """The indexes of the lines between a header and the last that looks like part of a trace."""
    text, index = pl.col(TEXT), pl.col("index")
    # Python ends a trace with the exception, and Java starts it so; either can have any name.
    after_frame = text.shift().str.contains(_INDENTED) & (pl.col(_ENTRY).diff() == 0)
    sure = text.str.contains(TRACE) | (after_frame & text.str.contains(_NAME))
    loose = loose.drop_nulls(_ENTRY).sort(_ENTRY, maintain_order=True).with_columns(sure=sure)
    return loose.filter(index <= pl.when("sure").then(index).max().over(_ENTRY))["index"]


def _without_header() -> pl.Expr:
    """Where any line can be a message, `Error: no disk` is a trace only next to its frames."""
    text = pl.col(TEXT)
    before, after = (text.shift(step).over(STREAM) for step in (1, -1))
    indented = text.str.contains(_INDENTED)
    last_margin = pl.when(~indented).then(text.str.starts_with("Traceback (")).forward_fill()
    ends_pythons = last_margin.shift().over(STREAM) & before.str.contains(_INDENTED)
    names_exception = text.str.contains(rf"^(?:{_EXCEPTION}|[\w$]+(?:\.[\w$]+)+(?:: |$))")
    return (
        text.str.contains(f"^(?:{_UNMISTAKABLE})")
        | (ends_pythons & text.str.contains(_NAME))
        | (names_exception & after.str.contains(r"^[ \t]+at "))
        | after.str.contains(r"^\t[^ ]+\.go:[0-9]")
    ).fill_null(False)
