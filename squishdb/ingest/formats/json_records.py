"""JSON and JSON Lines. Numbers stay as they are written, so no digit of a key or time is lost."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.formats.lists import read_lists
from squishdb.ingest.formats.shared.format import FileFormat, Input, Sign
from squishdb.ingest.formats.shared.nesting import are_pairs, flattened
from squishdb.ingest.formats.shared.ocel import is_ocel, may_be_ocel, read_ocel
from squishdb.ingest.sources.decoding import Text
from squishdb.ingest.table import EXACT_JSON, Table, table_of_records

_START = re.compile(r'\s*(\{\s*"|\[\s*(\{|\[|"[^"]*"\s*[,\]]|\d+\s*,))')
_PYTHON = re.compile(r"\s*\[\[[ ]*'")
_LINES_OF_ITEMSETS = re.compile(r"\s*\[ *\[[^\n]*\] *\][ \r]*\n\s*\[")
_BETWEEN = re.compile(r"[\s,]*")
_OUTER_ARRAY = re.compile(r"\[\s*[\[{\]]")
_FIRST_MEMBER_ARRAY = re.compile(r"""\{(?:[^"\[]|"(?:[^"\\]|\\.)*+")*+\[(?=\s*\{)""")

Record = tuple[int, dict[str, object]]


def looks_like_json(source: Input) -> bool:
    return bool(_START.match(source.text.sample)) and not _PYTHON.match(source.text.sample)


def read_json(source: Input) -> Table:
    """Objects are a table's rows. Arrays are sequences."""
    text = source.text
    if may_be_ocel(text.sample) and is_ocel(document := _Scanner(text).document()):
        return read_ocel(text.name, document)
    values = _Scanner(text).values(unwrap=not _LINES_OF_ITEMSETS.match(text.sample))
    head = list(islice(values, 2))
    if head and isinstance(head[0][1], list):
        return read_lists(text.name, "json", (value for _, value in chain(head, values)))
    if len(head) == 1 and _is_by_key(document := head[0][1], source):
        rows = ({"key": key, "events": events} for key, events in document.items())
        return table_of_records(text.name, "json", "record", enumerate(rows, 1))

    def again() -> Iterator[Record]:
        return _records(text.name, _Scanner(text).values())[1]

    unit, records = _records(text.name, chain(head, values))
    every = again if source.hints.every_column else None
    return table_of_records(text.name, "json", unit, records, again=every)


def _is_by_key(document: object, source: Input) -> bool:
    """As `{"u1": ["a", "b"], "u2": ["b"]}` is. Columns would have one length."""
    if not isinstance(document, dict) or source.hints.header_score(list(document)):
        return False
    flat = all(type(each) is list and set(map(type, each)) <= {str} for each in document.values())
    return flat and len(set(map(len, document.values()))) > 1


def _records(name: str, values: Iterator[tuple[int, Any]]) -> tuple[str, Iterator[Record]]:
    """What their numbers count, and the rows."""
    head = list(islice(values, 2))
    unit, rows = "line", chain(head, values)
    if len(head) == 1 and (wrapped := _wrapped(head[0][1])):
        unit, rows = "record", chain(enumerate(wrapped, 1))
    elif len(head) == 2 and head[0][0] == head[1][0]:  # all on one line
        unit, rows = "record", chain(enumerate((value for _, value in rows), 1))
    return unit, (
        (line, _flat(name, unit, line, event)) for line, value in rows for event in _events(value)
    )


def _wrapped(value: object) -> list[object] | None:
    """The rows of a document like `{"count": 2, "data": [{...}, {...}]}`."""
    if (events := _events(value)) != [value]:
        return events
    members = value.values() if isinstance(value, dict) else ()
    found = [item for item in members if item and isinstance(item, list) and type(item[0]) is dict]
    found = [item for item in found if not are_pairs(item)]
    return found[0] if len(found) == 1 else None


def _events(value: object) -> list[object]:
    """An object as a row or, if it has a list of objects named `events`, a row for each."""
    events = value.get("events") if isinstance(value, dict) else None
    if not isinstance(value, dict) or not isinstance(events, list):
        return [value]
    if not all(isinstance(event, dict) for event in events):
        return [value]
    return [
        {f"case:{k}" if k in event else k: value[k] for k in value if k != "events"} | event
        for event in events
    ]


def _flat(name: str, unit: str, line: int, value: object) -> dict[str, object]:
    if not isinstance(value, dict):
        raise InputError(f"{name}, {unit} {line}: each event must be a JSON object; this is not.")
    return flattened(value)


class _Scanner:
    """Hands the json module one value at a time, so that a large array is never held whole."""

    def __init__(self, text: Text) -> None:
        self._name, self._pieces = text.name, text.pieces()
        self._buffer, self._at, self._line = "", 0, 1

    def values(self, *, unwrap: bool = True) -> Iterator[tuple[int, Any]]:
        """The top-level values with their lines, or the items of an array of objects or arrays."""
        in_array = False
        if self._skip_to_value() and (opening := self._large_wrapper()):
            yield from self._wrapped_values(opening)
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
        if found and len(self._buffer) > limits.MIB:
            try:
                EXACT_JSON.raw_decode(self._buffer, self._at)
            except (json.JSONDecodeError, RecursionError):
                return found[0]
        return None

    def _wrapped_values(self, opening: str) -> Iterator[tuple[int, Any]]:
        self._advance(self._at + len(opening))
        while self._skip_to_value() and self._buffer[self._at] != "]":
            yield self._line, self._decode()
        # What is left must close the document, and hold no other rows.
        self._buffer, self._at = opening.replace("\n", " ") + self._buffer[self._at :], 0
        if _wrapped(self._decode()) or self._skip_to_value():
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
