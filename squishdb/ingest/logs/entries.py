"""From a log's lines to its entries: a line with a header, and the stack trace that follows it."""

from collections.abc import Collection, Iterable, Iterator

import polars as pl

from squishdb.ingest import limits
from squishdb.ingest.logs import MESSAGE, NOISE, NUMBER, STREAM, TEXT, traces
from squishdb.ingest.logs.headers import Header
from squishdb.ingest.logs.reader import Reader
from squishdb.ingest.logs.records import Records
from squishdb.ingest.logs.wrappers import REMARK, Journal
from squishdb.ingest.messages import notice, quoted, warn
from squishdb.ingest.sources.decoding import ends_as_usual, split_lines
from squishdb.text import counted, printable

_INTERLEAVED = 1000
"""How many lines of other streams can lie between two lines of a trace."""


class Entries:
    def __init__(self, reader: Reader, time: str | None, may_grow: bool) -> None:
        self._text, self._reader, self._may_grow = reader.text, reader, may_grow
        self._time = time if reader.wrapper or isinstance(reader.layouts[""], Header) else None
        """The field of the time, if a line may lack it."""
        self._last_times = pl.DataFrame(schema={"stream": pl.String, "time": pl.String})
        self._joined = self._unfit = self._empty = self._remarks = self._timeless = 0
        self._first_unfit: tuple[int, str] | None = None

    def batches(self, wanted: Collection[str]) -> Iterator[tuple[pl.Series, pl.DataFrame]]:
        """The numbers of the entries' first lines, and their `wanted` fields, such as `TEXT`."""
        held: list[pl.DataFrame] = []
        for block in self._reader.rows(self._blocks(), wanted, self._leave_out):
            held.append(block)
            if self._reader.keeps_every_line or block[MESSAGE].count():
                ready, owners, rest = self._split(pl.concat(held))
                held = [rest]
                if len(ready):
                    yield self._entries(ready, owners)
        if held:
            rows = pl.concat(held)
            yield self._entries(rows, self._owners(rows))
        self._report()

    def _blocks(self) -> Iterable[pl.DataFrame]:
        for first, block in self._text.blocks(limits.LINE):
            lines = split_lines(first, block).rename({"line": NUMBER, "text": TEXT})
            if "\x1b" in block:
                lines = lines.with_columns(pl.col(TEXT).str.replace_all(NOISE, ""))
            if self._may_grow and self._text.ends_in_line:
                lines = self._without_cut_line(lines)
            yield lines.filter(pl.col(TEXT).str.contains(r"[^ \t]"))

    def _without_cut_line(self, lines: pl.DataFrame) -> pl.DataFrame:
        """Half a line would be stored as an event that the next merge does not know again."""
        if ends_as_usual(lines[TEXT]):
            return lines
        notice(
            f"{self._text.name}: line {lines[NUMBER][-1]} has no end yet, and is left for the next "
            "merge. If it is whole, add a line feed."
        )
        return lines[:-1]

    def _split(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series | None, pl.DataFrame]:
        """The rows of finished entries, their owners if any is a trace, and the other rows.

        The last entry may go on in the next block, and so may the last of another stream.
        """
        if not (self._reader.wrapper or rows[MESSAGE].has_nulls()):
            return rows[:-1], None, rows[-1:]
        owners = self._owners(rows)
        first_held = (owners[:-_INTERLEAVED] if self._reader.wrapper else owners).max() or 0
        ready = owners.fill_null(pl.int_range(len(rows), eager=True)) < first_held
        places = ready.cum_sum() - 1
        return rows.filter(ready), places.gather(owners.filter(ready)), rows.filter(~ready)

    def _owners(self, rows: pl.DataFrame) -> pl.Series:
        return traces.owners(rows, keep_others=self._reader.keeps_every_line)

    def _entries(
        self, rows: pl.DataFrame, owners: pl.Series | None
    ) -> tuple[pl.Series, pl.DataFrame]:
        if owners is not None and rows[MESSAGE].has_nulls():
            rows = self._with_traces(rows, owners)
        has_records = any(isinstance(each, Records) for each in self._reader.layouts.values())
        if has_records or isinstance(self._reader.wrapper, Journal):
            self._empty += int((rows[MESSAGE] == "").sum())
        if self._time and self._time in rows:
            rows = rows.with_columns(self._filled(rows, self._time).alias(self._time))
        return rows[NUMBER].alias("line"), rows

    def _filled(self, rows: pl.DataFrame, name: str) -> pl.Series:
        """A line without a time gets that of its neighbour, if possible in its own stream."""
        self._timeless += rows[name].null_count()
        new = rows.select(stream=STREAM if STREAM in rows else pl.lit(""), time=pl.col(name))
        times, time = pl.concat([self._last_times, new]), pl.col("time")
        self._last_times = times.drop_nulls().unique("stream", keep="last", maintain_order=True)
        if new["time"].has_nulls():
            near = time.forward_fill().backward_fill()
            times = times.select(pl.coalesce(near.over("stream"), near))
        return times["time"].tail(len(rows))

    def _with_traces(self, rows: pl.DataFrame, owners: pl.Series) -> pl.DataFrame:
        starts = (owners == pl.int_range(len(rows), eager=True)).fill_null(False)
        self._leave_out(rows.filter(owners.is_null()))
        lines = pl.DataFrame({"owner": owners, "text": rows[TEXT]}).filter(~starts).drop_nulls()
        self._joined += len(lines)
        lines = lines.group_by("owner").agg(pl.col("text").str.join("\n"))
        more = pl.repeat(None, len(rows), dtype=pl.String, eager=True)
        more.scatter(lines["owner"], lines["text"])
        whole = pl.concat_str(pl.coalesce(MESSAGE, TEXT), more, separator="\n", ignore_nulls=True)
        return rows.with_columns(whole.str.strip_chars_start().alias(MESSAGE)).filter(starts)

    def _leave_out(self, rows: pl.DataFrame) -> None:
        if self._reader.wrapper:
            self._remarks += len(rows) - len(
                rows := rows.filter(~pl.col(TEXT).str.contains(REMARK))
            )
        if len(rows):
            first = rows[NUMBER][0], rows[TEXT][0][:100]
            self._first_unfit = min(self._first_unfit or first, first)
            self._unfit += len(rows)

    def _report(self) -> None:
        name = self._text.name
        if self._joined:
            lines = counted(self._joined, "line")
            notice(f"{name}: stack traces are joined to the line before them ({lines}).")
        if self._remarks:
            notice(f"{name}: left out {counted(self._remarks, 'line')} that Compose wrote itself.")
        if self._timeless:
            way = " With --timestamps, Docker and kubectl give each its own."
            notice(
                f"{name}: a line without a full time gets that of the line before it "
                f"({counted(self._timeless, 'line')}).{way * bool(self._reader.wrapper)}"
            )
        if self._empty:
            notice(f"{name}: found {counted(self._empty, 'record')} with no message.")
        if self._first_unfit:
            number, text = self._first_unfit
            warn(
                printable(
                    f"Warning: {name}: left out {counted(self._unfit, 'line')} with neither the "
                    f"log's header nor the look of a stack trace. The first is line {number}, "
                    f"{quoted(text)}."
                )
            )
