"""How one log is read: the wrapper comes off, and then the layout inside gives the fields."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from squishdb.ingest.logs import (
    MESSAGE,
    NOISE,
    SERVICE,
    STREAM,
    TEMPLATE,
    TEXT,
    access,
    timestamps,
    traces,
)
from squishdb.ingest.logs.headers import JAVA, Header
from squishdb.ingest.logs.layouts import NO_HEADER, Layout, java_records, layout_of
from squishdb.ingest.logs.w3c import W3cLayout, w3c_layout
from squishdb.ingest.logs.wrappers import Journal, Wrapper, numbered, wrapper_of
from squishdb.ingest.sources.decoding import Text

SAMPLE = 2000
"""Lines."""


@dataclass(frozen=True)
class Reader:
    text: Text
    wrapper: Wrapper | None
    layouts: dict[str, Layout]
    """For each `SERVICE` in the sample. Most logs have only one, without a name."""
    earlier: Sequence[str]
    has_full_times: bool = False
    """Whether any service's times are `_comparable`."""

    @property
    def _shares_time(self) -> bool:
        """Whether the services' own times make up the field `time`."""
        return bool(self.wrapper and not self.wrapper.time)

    def _names(self, layout: Layout) -> dict[str, str]:
        """The layout's name for each of its fields. A wrapper's fields keep theirs."""
        taken = {*self.wrapper.fields, self.wrapper.text_key} if self.wrapper else set()
        names = {f"inner_{name}" if name in taken else name: name for name in layout.fields}
        return names | ({"time": layout.time} if self._shares_time and layout.time else {})

    @cached_property
    def fields(self) -> list[str]:
        outer = self.wrapper.fields if self.wrapper else []
        inner = (name for layout in self.layouts.values() for name in self._names(layout))
        return list(dict.fromkeys([*outer, *inner, *self._text_key]))

    @property
    def _text_key(self) -> list[str]:
        """The journal's is left out, since it differs from `message` only in case."""
        key = self.wrapper.text_key if self.wrapper else None
        return [key] if key and key.lower() != MESSAGE else []

    @property
    def aliases(self) -> list[str]:
        """The fields that only repeat others."""
        names = self._text_key
        for layout in self.layouts.values():
            names += getattr(layout, "added", [getattr(layout, "message_key", None)])
        return [name for name in names if name and name != MESSAGE]

    @property
    def time(self) -> str | None:
        """A wrapper's always has a year and a zone, and every line has it."""
        if self._shares_time:
            return "time" if "time" in self.fields else None
        return (self.wrapper or self.layouts[""]).time

    @property
    def keeps_every_line(self) -> bool:
        """A wrapper makes an event of a line without a header, but no page."""
        return bool(self.wrapper) and not all(map(_is_access_log, self.layouts.values()))

    def rows(
        self,
        blocks: Iterable[pl.DataFrame],
        wanted: Collection[str],
        leave_out: Callable[[pl.DataFrame], None] = lambda _: None,
        longest: int | None = None,
    ) -> Iterator[pl.DataFrame]:
        """Blocks of `NUMBER` and `TEXT`, with `wanted` fields and the message as `Header.cut` has.

        `leave_out` gets the lines that lack the wrapper. Others are cut to `longest` characters.
        Only the lines of an access log have a `TEMPLATE`.
        """
        layouts = {  # W3C's remembers the lines that it has seen
            service: W3cLayout(each.columns) if isinstance(each, W3cLayout) else each
            for service, each in self.layouts.items()
        }
        if self.wrapper:
            blocks = _inside(self.wrapper, blocks, wanted, self.text.name, leave_out)
        if JAVA in layouts.values():
            blocks = java_records(blocks, self.text.name)
        for rows in filter(len, blocks):
            if longest:
                rows = rows.with_columns(pl.col(TEXT).str.head(longest))
            parts = []
            for service, part in _services(rows.with_row_index("\0place")).items():
                if service not in layouts:
                    layouts[service] = _layout(self.text, part.head(SAMPLE), self.earlier)
                parts.append(self._with_fields(part, layouts[service], sorted({MESSAGE, *wanted})))
            yield (pl.concat(parts).sort("\0place") if parts[1:] else parts[0]).drop("\0place")

    def _with_fields(self, rows: pl.DataFrame, layout: Layout, wanted: list[str]) -> pl.DataFrame:
        inner = {name: own for name, own in self._names(layout).items() if name in wanted}
        has_pages = TEMPLATE in wanted and _is_access_log(layout)
        needed = [*inner.values(), *access.event_fields(layout.fields) * has_pages]
        cells = layout.cut(rows[TEXT], list(dict.fromkeys(needed)))
        found = {name: cells[own] for name, own in inner.items() if name not in (TEXT, TEMPLATE)}
        found |= dict.fromkeys(self._text_key, rows[TEXT])
        if self.wrapper and layout == NO_HEADER:  # which lines are messages is for `traces` to say
            del found[MESSAGE]
        if has_pages:
            found[TEMPLATE] = access.events(cells).set(cells[MESSAGE].is_null(), None)
        if self.has_full_times and "time" in found:
            found["time"] = _comparable(found["time"])
        missing = pl.lit(None, pl.String)
        rows = rows.with_columns(found.get(n, missing).alias(n) for n in wanted if n not in rows)
        is_w3c = isinstance(layout, W3cLayout)
        return rows.filter(~pl.col(TEXT).str.starts_with("#")) if is_w3c else rows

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

    def unwrapped() -> Reader:
        return Reader(text, None, {"": _layout(text, numbered(lines), earlier)}, earlier)

    if not (wrapper := wrapper_of(lines)):
        return unwrapped()
    rows = pl.concat(_inside(wrapper, [numbered(lines)], [], text.name))
    services = _services(rows) or {"": rows}
    by_stream = not isinstance(wrapper, Journal)
    layouts = {name: _layout(text, part, earlier, by_stream) for name, part in services.items()}
    if wrapper.fields == ["time"] and isinstance(inner := layouts[""], Header):
        # The time is the program's own if it is the only one, and more of a header comes with it.
        is_wrapped = {"time", "clock"} & {*inner.fields} or rows[TEXT].str.contains(
            traces.TRACE
        ).any()
        if not is_wrapped and len((plain := unwrapped()).fields) > len(inner.fields) + 1:
            return plain
    has_full_times = not wrapper.time and any(
        _comparable(each.cut(services[name][TEXT], [each.time])[each.time]).count()
        for name, each in layouts.items()
        if each.time
    )
    return Reader(text, wrapper, layouts, earlier, has_full_times)


def _services(rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    if SERVICE not in rows:
        return {"": rows}
    return {key[0]: part for key, part in rows.partition_by(SERVICE, as_dict=True).items()}


def _layout(
    text: Text, rows: pl.DataFrame, earlier: Sequence[str], by_stream: bool = True
) -> Layout:
    streams = rows.partition_by(STREAM) if STREAM in rows else [rows]
    candidates = [[line for stream in streams for line in stream[TEXT]]]
    # A program often logs to one stream, while its libraries print to the other.
    if len(streams) > 1 and by_stream:
        candidates += [each[TEXT].to_list() for each in sorted(streams, key=len, reverse=True)]
    layouts = (w3c_layout(each, text.file) or layout_of(each, earlier) for each in candidates)
    return next(filter(None, layouts), NO_HEADER)


def _is_access_log(layout: Layout) -> bool:
    return (
        "path" in layout.fields if isinstance(layout, W3cLayout) else layout in access.ACCESS_LOGS
    )


def _comparable(times: pl.Series) -> pl.Series:
    """A service's times in a form that all can share. Null if they do not say which day it is."""
    first = times.drop_nulls().head(50).to_list()
    if first and all(re.fullmatch(timestamps.EPOCH, time) for time in first):
        nanoseconds = times.str.replace(".", "", literal=True).str.pad_end(19, "0").str.head(19)
        return (
            nanoseconds.cast(pl.Int64, strict=False)
            .cast(pl.Datetime("ns", "UTC"))
            .dt.to_string("%FT%T%.fZ")
        )
    stamp = timestamps.pattern_of(first)
    if not stamp or "<year>" not in stamp:
        return times.clear(len(times))
    return timestamps.normalized(times, stamp, "month-first")


def _inside(
    wrapper: Wrapper,
    blocks: Iterable[pl.DataFrame],
    wanted: Collection[str],
    name: str,
    leave_out: Callable[[pl.DataFrame], None] = lambda _: None,
) -> Iterator[pl.DataFrame]:
    """Without colours, and without the lines that are blank or had no wrapper."""
    text = pl.col(TEXT)
    for rows in wrapper.unwrapped(blocks, [f for f in wanted if f in wrapper.fields], name):
        leave_out(rows.filter(pl.col(STREAM).is_null()))
        rows = rows.drop_nulls(STREAM).with_columns(text.str.replace_all(NOISE, ""))
        # An entry of the journal says something by its fields, even without a message.
        yield rows if isinstance(wrapper, Journal) else rows.filter(text.str.contains(r"\S"))
