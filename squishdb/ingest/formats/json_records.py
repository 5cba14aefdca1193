"""JSON and JSON Lines. Numbers stay as they are written, so no digit of a key or time is lost."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.formats.lists import read_lists
from squishdb.ingest.formats.shared.format import FileFormat, Input, Named, Sign
from squishdb.ingest.formats.shared.nesting import are_pairs, flattened
from squishdb.ingest.formats.shared.ocel import is_ocel, may_be_ocel, read_ocel
from squishdb.ingest.formats.shared.spans import (
    AROUND_SPANS,
    OTLP,
    hold_spans,
    span_rows,
    with_span_roles,
)
from squishdb.ingest.messages import notice, quoted
from squishdb.ingest.sources.decoding import Text
from squishdb.ingest.table import EXACT_JSON, Table, table_of_records

_START = re.compile(r'\s*(\{\s*"|\[\s*(\{|\[|"[^"]*"\s*[,\]]|\d+\s*,))')
_PYTHON = re.compile(r"\s*\[\[[ ]*'")
_LINES_OF_ITEMSETS = re.compile(r"\s*\[ *\[[^\n]*\] *\][ \r]*\n\s*\[")
_BETWEEN = re.compile(r"[\s,]*")
_OUTER_ARRAY = re.compile(r"\[\s*[\[{\]]")
_FIRST_MEMBER_ARRAY = re.compile(r"""\{(?:[^"\[]|"(?:[^"\\]|\\.)*+")*+\[(?=\s*\{)""")

_ONE_TRACE = re.compile(r'\{\s*"traceID".*"spans"', re.DOTALL)
"""Jaeger's, whose services are listed after its spans."""
_SPAN_ID = re.compile(r"span.?id$")
_HEAD = 100
"""The values that show what a file's rows are."""

Record = tuple[int, dict[str, object]]


def looks_like_json(source: Input) -> bool:
    return bool(_START.match(source.text.sample)) and not _PYTHON.match(source.text.sample)


def read_json(source: Input) -> Table:
    """Objects are a table's rows. Arrays are sequences."""
    text = source.text
    if may_be_ocel(text.sample) and is_ocel(document := _Scanner(text).document()):
        return read_ocel(text.name, document)
    values = _Scanner(text).values(source.named, unwrap=not _LINES_OF_ITEMSETS.match(text.sample))
    head = list(islice(values, _HEAD))
    if head and isinstance(head[0][1], list):
        return read_lists(text.name, "json", (value for _, value in chain(head, values)))
    if len(head) == 1 and _is_by_key(document := head[0][1], source):
        rows = ({"key": key, "events": events} for key, events in document.items())
        return table_of_records(text.name, "json", "record", enumerate(rows, 1))

    spans = not any(map(source.named.unpacks, AROUND_SPANS)) and hold_spans(v for _, v in head)

    def again() -> Iterator[Record]:
        return _records(source, _Scanner(text).values(source.named), spans, lambda _: None)[1]

    unit, records = _records(source, chain(head, values), spans, notice)
    every = again if source.hints.every_column else None
    table = table_of_records(text.name, "json", unit, records, again=every)
    return with_span_roles(table) if spans else table


def _is_by_key(document: object, source: Input) -> bool:
    """As `{"u1": ["a", "b"], "u2": ["b"]}` is. Columns would have one length."""
    if not isinstance(document, dict) or source.hints.header_score(list(document)):
        return False
    flat = all(type(each) is list and set(map(type, each)) <= {str} for each in document.values())
    return flat and len(set(map(len, document.values()))) > 1


def _records(
    source: Input, values: Iterator[tuple[int, Any]], spans: bool, say: Callable[[str], None]
) -> tuple[str, Iterator[Record]]:
    """What their numbers count, and the rows."""
    name, head, unit = source.text.name, list(islice(values, _HEAD)), "line"
    if len(head) == 1 and not spans and (wrapped := _wrapped(head[0][1], source)):
        unit, values = "record", enumerate(wrapped, 1)
    elif len(head) > 1 and head[0][0] == head[1][0]:  # all on one line
        unit, values = "record", enumerate((value for _, value in chain(head, values)), 1)
    else:
        values = chain(head, values)
    head = list(islice(values, _HEAD))
    inner = not spans and _events_are_rows([value for _, value in head], source, say)

    def rows() -> Iterator[Record]:
        empty = 0
        for line, value in chain(head, values):
            if not isinstance(value, dict):
                raise InputError(
                    f"{name}, {unit} {line}: each event must be a JSON object; this is not."
                )
            if spans:
                found = span_rows(value, source.named.columns)
            else:
                found = list(map(flattened, _events(value))) if inner else [flattened(value)]
            empty += not found
            for row in found:
                yield line, row
        if empty:
            what = "spans" if spans else "events"
            say(f"{name}: objects that list no {what} are left out ({empty:,}).")

    return unit, rows()


def _wrapped(value: object, source: Input | None = None) -> list[Any] | None:
    """The rows of a document like `{"count": 2, "data": [{...}, {...}]}`."""
    if not isinstance(value, dict):
        return None
    lists = {k: v for k, v in value.items() if v and isinstance(v, list) and type(v[0]) is dict}
    if source and any(source.named.leads_into(k) and k not in v[0] for k, v in lists.items()):
        return None
    if (events := _events(value)) != [value]:
        return events if not source or _events_are_rows([value], source, lambda _: None) else None
    found = [items for items in lists.values() if not are_pairs(items)]
    return found[0] if len(found) == 1 else None


def _events_are_rows(values: list[Any], source: Input, say: Callable[[str], None]) -> bool:
    """Whether a list named `events` holds the rows, rather than being a detail of a row."""
    named, objects = source.named, [value for value in values if isinstance(value, dict)]
    rows = [{k.lower(): v for k, v in flattened(each).items() if k != "events"} for each in objects]
    items = (item for each in objects for item in _events({"events": each.get("events", [])}))
    outer, inner = set[str]().union(*rows), {k.lower() for item in items for k in flattened(item)}
    event, time = ({n.lower() for n in names} - {"none"} for names in (named.event, named.time))
    if named.leads_into("events") and not any(n.partition(".")[0] == "events" for n in inner):
        return False
    if not event | time <= outer:
        return True
    are_spans = any(map(_SPAN_ID.search, outer - inner))
    if not event:
        names_event = source.hints.names_event
        own = are_spans or (not named.query and any(map(names_event, outer)))
        return any(map(names_event, inner)) or not own
    if not event <= inner:
        return False
    keys = {str([row.get(name.lower()) for name in named.sequence]) for row in rows}
    own = are_spans or (not time <= inner and len(keys) < len(rows))
    both = named.event[0]
    say(
        f"{source.text.name}: the objects and their `events` both have {quoted(both)}, and "
        + (f"their own is read. The other is events.{both}." if own else "the latter is read.")
    )
    return not own


def _events(value: dict[str, Any]) -> list[dict[str, Any]]:
    """An object as a row or, if it has a list of objects named `events`, a row for each."""
    if not isinstance(events := value.get("events"), list):
        return [value]
    if not all(isinstance(event, dict) for event in events):
        return [value]
    return [
        {f"case:{k}" if k in event else k: value[k] for k in value if k != "events"} | event
        for event in events
    ]


class _Scanner:
    """Hands the json module one value at a time, so that a large array is never held whole."""

    def __init__(self, text: Text) -> None:
        self._name, self._pieces = text.name, text.pieces()
        self._buffer, self._at, self._line = "", 0, 1

    def values(self, named: Named, *, unwrap: bool = True) -> Iterator[tuple[int, Any]]:
        """The top-level values with their lines, or the items of an array of objects or arrays."""
        in_array = False
        if self._skip_to_value() and (opening := self._large_wrapper()):
            yield from self._wrapped_values(opening, named)
        while self._skip_to_value():
            if unwrap and not in_array and _OUTER_ARRAY.match(self._buffer, self._at):
                in_array, self._at = True, self._at + 1
            elif in_array and self._buffer[self._at] == "]":
                in_array, self._at = False, self._at + 1
            else:
                yield self._line, self._decode()
        if in_array:
            raise self._invalid(self._line, "the file ends inside an array")

    def document(self) -> Any:
        """The first value, held whole."""
        pieces, size = [], 0
        for piece in self._pieces:
            pieces.append(piece)
            if (size := size + len(piece)) > limits.OCEL:
                raise limits.too_long(self._name, "the document", limits.OCEL)
        self._buffer = "".join(pieces)
        self._advance(len(self._buffer) - len(self._buffer.lstrip()))
        return self._decode()

    def _large_wrapper(self) -> str | None:
        """Up to the `[` of a `{..., "rows": [{...}, ...]}` that may be too large to hold whole."""
        found = _FIRST_MEMBER_ARRAY.match(self._buffer, self._at, self._at + limits.MIB)
        if found and len(self._buffer) > limits.MIB and not _ONE_TRACE.match(found[0]):
            try:
                EXACT_JSON.raw_decode(self._buffer, self._at)
            except (json.JSONDecodeError, RecursionError):
                return found[0]
        return None

    def _wrapped_values(self, opening: str, named: Named) -> Iterator[tuple[int, Any]]:
        """Where a path leads into the array, each item comes as a document that holds only it."""
        around: dict[str, Any] = {}
        with suppress(ValueError):
            around = EXACT_JSON.decode(opening + "]}")
        name = next(reversed(around), "")
        whole = name and named.leads_into(name)
        self._advance(self._at + len(opening))
        while self._skip_to_value() and self._buffer[self._at] != "]":
            line, item = self._line, self._decode()
            wrap = whole and not (isinstance(item, dict) and name in item)
            yield line, around | {name: [item]} if wrap else item
        # What is left must close the document, and hold no other rows.
        self._buffer, self._at = opening.replace("\n", " ") + self._buffer[self._at :], 0
        more = _wrapped(self._decode()) or self._skip_to_value()
        if more and not (whole or name in OTLP):
            raise InputError(
                f"{self._name} holds more than one array of rows. Export the events alone."
            )

    def _skip_to_value(self) -> bool:
        while True:
            between = _BETWEEN.match(self._buffer, self._at)
            self._advance(between.end() if between else self._at)
            if len(self._buffer) - self._at > 4096 or not self._extend():
                return self._at < len(self._buffer)

    def _decode(self) -> Any:
        while True:
            try:
                value, end = EXACT_JSON.raw_decode(self._buffer, self._at)
            except json.JSONDecodeError as error:
                line = self._line + self._buffer.count("\n", self._at, error.pos)
                cut_short = error.pos > len(self._buffer) - 16 or "Unterminated" in error.msg
                if not (cut_short and self._extend()):
                    raise self._invalid(line, error.msg.removesuffix(" at").lower()) from None
            except RecursionError:
                raise self._invalid(self._line, "it is nested too deeply") from None
            else:
                self._advance(end)
                return value

    def _advance(self, to: int) -> None:
        self._line += self._buffer.count("\n", self._at, to)
        self._at = to

    def _extend(self) -> bool:
        """Add to the buffer. False at the end of the file."""
        more = "".join(islice(self._pieces, 2))
        if more and len(self._buffer) - self._at > limits.JSON_VALUE:
            raise limits.too_long(f"{self._name}, line {self._line}", "a value", limits.JSON_VALUE)
        if more:
            self._buffer, self._at = self._buffer[self._at :] + more, 0
        return bool(more)

    def _invalid(self, line: int, why: str) -> InputError:
        return InputError(f"{self._name}, line {line}: this is not valid JSON ({why}). Mend it.")


FORMAT = FileFormat(
    "json",
    read=read_json,
    suffixes=(".json", ".jsonl", ".ndjson", ".jsonocel"),
    recognise=looks_like_json,
    sign=Sign.SYNTAX,
)
