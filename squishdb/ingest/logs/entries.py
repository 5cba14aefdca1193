"""From a log's lines to its entries: a line with a header, and the stack trace that follows it."""

from collections.abc import Collection, Iterator

import polars as pl

from squishdb.ingest import limits
from squishdb.ingest.logs import MESSAGE, TEXT
from squishdb.ingest.logs.headers import Header
from squishdb.ingest.logs.records import Records
from squishdb.ingest.messages import notice, quoted, warn
from squishdb.ingest.sources.decoding import Text, split_lines
from squishdb.text import counted, printable

TRACE = (
    r"^(?:[ \t]+[^ \t]|at [^ ]+\(|Caused by|Traceback \(|During handling of|The above exception"
    r"|Exception in thread|goroutine [0-9]|panic: |Stack trace:|#[0-9]+ |\.\.\. [0-9]+ "
    r"|[\]})][,;]?$|[A-Za-z0-9_.$]*(?:Error|Exception|Throwable|Warning|Interrupt|Exit)(?::|$))"
)
NOISE = r"\x1b\[[0-9;]*m|\x00+"
"""Colours, and the zeros that a crash leaves in a file."""

_LINE = "\0line"
"""No field has this name."""


class Entries:
    def __init__(self, text: Text, layout: Header | Records) -> None:
        self._text, self._layout = text, layout
        self._joined = self._unfit = 0
        self._first_unfit = ""

    def batches(self, wanted: Collection[str]) -> Iterator[tuple[pl.Series, pl.DataFrame]]:
        """The numbers of the entries' first lines, and their `wanted` fields, such as `TEXT`."""
        fields = [name for name in wanted if name != TEXT]
        held: list[pl.DataFrame] = []
        for first, block in self._text.blocks(limits.LINE):
            rows = self._cut(first, block, fields)
            # The last entry may go on in the next block.
            starts = rows[MESSAGE].is_not_null().arg_true()
            if len(starts):
                yield self._entries(pl.concat([*held, rows[: starts[-1]]]))
                held = []
            held.append(rows[starts[-1] :] if len(starts) else rows)
        if held:
            yield self._entries(pl.concat(held))
        self._report()

    def _cut(self, first: int, block: str, fields: list[str]) -> pl.DataFrame:
        lines = split_lines(first, block)
        if "\x1b" in block:
            lines = lines.with_columns(pl.col("text").str.replace_all(NOISE, ""))
        lines = lines.filter(pl.col("text").str.contains(r"[^ \t]"))
        cells = self._layout.cut(lines["text"], fields)
        return cells.with_columns(lines["line"].alias(_LINE), lines["text"].alias(TEXT))

    def _entries(self, rows: pl.DataFrame) -> tuple[pl.Series, pl.DataFrame]:
        if rows[MESSAGE].has_nulls():
            rows = self._with_traces(rows)
        return rows[_LINE].alias("line"), rows.drop(_LINE)

    def _with_traces(self, rows: pl.DataFrame) -> pl.DataFrame:
        text, starts = pl.col("text"), rows[MESSAGE].is_not_null()
        loose = pl.DataFrame({"entry": starts.cum_sum(), "line": rows[_LINE], "text": rows[TEXT]})
        loose = loose.filter(~starts)
        # Python ends a trace with the exception, and Java starts it so; either can have any name.
        after_frame = text.shift().str.contains(r"^[ \t]") & (pl.col("entry").diff() == 0)
        sure = text.str.contains(TRACE) | (after_frame & text.str.contains(r"^[\w.]+(: |$)"))
        belongs = (pl.col("line") <= pl.when(sure).then("line").max().over("entry")).fill_null(
            False
        )
        loose = loose.with_columns(belongs=belongs & (pl.col("entry") > 0))
        unfit, traces = loose.filter(~pl.col("belongs")), loose.filter("belongs")
        if len(unfit) and not self._unfit:
            self._first_unfit = f"line {unfit['line'][0]}, {quoted(unfit['text'][0][:100])}"
        self._unfit += len(unfit)
        self._joined += len(traces)
        traces = traces.group_by("entry").agg(text.str.join("\n"))
        rows = rows.filter(starts)
        more = pl.repeat(None, len(rows), dtype=pl.String, eager=True)
        more.scatter(traces["entry"] - 1, traces["text"])
        whole = pl.concat_str(MESSAGE, more, separator="\n", ignore_nulls=True)
        return rows.with_columns(whole.str.strip_chars_start().alias(MESSAGE))

    def _report(self) -> None:
        name = self._text.name
        if self._joined:
            lines = counted(self._joined, "line")
            notice(f"{name}: stack traces are joined to the line before them ({lines}).")
        if self._unfit:
            warn(
                printable(
                    f"Warning: {name}: left out {counted(self._unfit, 'line')} with neither the "
                    f"log's header nor the look of a stack trace. The first is {self._first_unfit}."
                )
            )
