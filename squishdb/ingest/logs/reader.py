"""How one log is read: the wrapper comes off, and then the layout inside gives the fields."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from squishdb.ingest.logs import MESSAGE, NOISE, STREAM, TEXT, traces
from squishdb.ingest.logs.access import ACCESS_LOGS
from squishdb.ingest.logs.headers import JAVA
from squishdb.ingest.logs.layouts import NO_HEADER, Layout, java_records, layout_of
from squishdb.ingest.logs.w3c import W3cLayout, w3c_layout
from squishdb.ingest.logs.wrappers import Journal, Wrapper, numbered, wrapper_of
from squishdb.ingest.sources.decoding import Text


@dataclass(frozen=True)
class Reader:
    name: str
    wrapper: Wrapper | None
    layout: Layout

    @cached_property
    def _inner_names(self) -> dict[str, str]:
        """The layout's name for each of its fields. A wrapper's fields keep theirs."""
        taken = {*self.wrapper.fields, self.wrapper.text_key} if self.wrapper else set()
        return {f"inner_{name}" if name in taken else name: name for name in self.layout.fields}

    @property
    def fields(self) -> list[str]:
        outer = self.wrapper.fields if self.wrapper else []
        return list(dict.fromkeys([*outer, *self._inner_names, *self._text_key]))

    @property
    def _text_key(self) -> list[str]:
        """The journal's is left out, since it differs from `message` only in case."""
        key = self.wrapper.text_key if self.wrapper else None
        return [key] if key and key.lower() != MESSAGE else []

    @property
    def aliases(self) -> list[str]:
        """The fields that only repeat others."""
        if isinstance(self.layout, W3cLayout):
            return [*self._text_key, *self.layout.added]
        key = getattr(self.layout, "message_key", None)
        return [*self._text_key, *([key] if key and key != MESSAGE else [])]

    @property
    def time(self) -> str | None:
        """A wrapper's always has a year and a zone, and every line has it."""
        return (self.wrapper or self.layout).time

    @property
    def is_access_log(self) -> bool:
        if isinstance(self.layout, W3cLayout):
            return "path" in self.layout.fields
        return self.layout in ACCESS_LOGS

    @property
    def keeps_every_line(self) -> bool:
        """A wrapper gives a time to a line without a header, but no page."""
        return bool(self.wrapper) and not self.is_access_log

    def rows(
        self,
        blocks: Iterable[pl.DataFrame],
        wanted: Collection[str],
        leave_out: Callable[[pl.DataFrame], None] = lambda _: None,
        longest: int | None = None,
    ) -> Iterator[pl.DataFrame]:
        """Blocks of `NUMBER` and `TEXT`, with `wanted` fields and the message as `Header.cut` has.

        `leave_out` gets the lines that lack the wrapper. Others are cut to `longest` characters.
        """
        layout = self.layout
        if isinstance(layout, W3cLayout):
            layout = W3cLayout(layout.columns)  # it remembers the lines that it has seen
        if self.wrapper:
            outer = [name for name in wanted if name in self.wrapper.fields]
            blocks = _inside(
                self.wrapper, self.wrapper.unwrapped(blocks, outer, self.name), leave_out
            )
        if layout == JAVA:
            blocks = java_records(blocks, self.name)
        inner = {name: own for name, own in self._inner_names.items() if name in (*wanted, MESSAGE)}
        for rows in filter(len, blocks):
            if longest:
                rows = rows.with_columns(pl.col(TEXT).str.head(longest))
            if (
                self.wrapper and layout == NO_HEADER
            ):  # which lines are messages is for `traces` to say
                cells = rows[TEXT].clear(len(rows)).to_frame(MESSAGE)
            else:
                cells = layout.cut(rows[TEXT], list(inner.values()))
            rows = rows.with_columns(
                *(cells[own].alias(name) for name, own in inner.items() if name != TEXT),
                *(rows[TEXT].alias(name) for name in self._text_key if name in wanted),
            )
            is_w3c = isinstance(layout, W3cLayout)
            yield rows.filter(~pl.col(TEXT).str.starts_with("#")) if is_w3c else rows

    def sample(self, lines: Sequence[str]) -> pl.DataFrame:
        """All fields of those of the lines that start an entry."""
        blocks = list(self.rows([numbered(lines)], self.fields, longest=10_000))
        if not blocks:
            return pl.DataFrame()
        rows = pl.concat(blocks)
        if self.keeps_every_line:
            is_trace = pl.col(TEXT).str.contains(traces.TRACE)
            rows = rows.with_columns(pl.col(MESSAGE).fill_null(pl.when(~is_trace).then(TEXT)))
        return rows.drop_nulls(MESSAGE)


def reader_of(text: Text, lines: Sequence[str], earlier: Sequence[str]) -> Reader:
    """Going by a sample of `lines`. For `earlier`, see `layout_of`."""
    wrapper = wrapper_of(lines)
    candidates = [lines]
    if wrapper:
        rows = pl.concat(_inside(wrapper, wrapper.unwrapped([numbered(lines)], [], text.name)))
        streams = rows.partition_by(STREAM)
        candidates = [[line for stream in streams for line in stream[TEXT]]]
        # A program often logs to one stream, while its libraries print to the other.
        if len(streams) > 1 and not isinstance(wrapper, Journal):
            candidates += [each[TEXT].to_list() for each in sorted(streams, key=len, reverse=True)]
    layouts = (w3c_layout(each, text.file) or layout_of(each, earlier) for each in candidates)
    return Reader(text.name, wrapper, next(filter(None, layouts), NO_HEADER))


def _inside(
    wrapper: Wrapper,
    blocks: Iterable[pl.DataFrame],
    leave_out: Callable[[pl.DataFrame], None] = lambda _: None,
) -> Iterator[pl.DataFrame]:
    """Without colours, and without the lines that are blank or had no wrapper."""
    text = pl.col(TEXT)
    for rows in blocks:
        leave_out(rows.filter(pl.col(STREAM).is_null()))
        rows = rows.drop_nulls(STREAM).with_columns(text.str.replace_all(NOISE, ""))
        # An entry of the journal says something by its fields, even without a message.
        yield rows if isinstance(wrapper, Journal) else rows.filter(text.str.contains(r"\S"))
