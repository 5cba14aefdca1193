"""XES event logs (IEEE 1849), streamed into a table with the column names that pm4py uses."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from xml.parsers import expat

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.formats.shared import classifiers
from squishdb.ingest.formats.shared.format import FileFormat, Input, Sign
from squishdb.ingest.messages import notice, quoted
from squishdb.ingest.sources.decoding import Text
from squishdb.ingest.table import BATCH, OUTSIDE, Table, table_of_records

_NUMBER, _KEY, _EVENT, _TIME = "trace", "case:concept:name", "concept:name", "time:timestamp"

_START = re.compile(r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?log[\s>]|html)", re.IGNORECASE)
_LATE_DECLARATION = re.compile(r"\A(\s+)(<\?xml[^>]*>)")  # XML wants it before all else

_TYPES: dict[str, type] = {"string": str, "id": str, "float": float}
"""The values of the other types show what they are."""

Record = tuple[int, dict[str, object]]


def looks_like_xes(source: Input, *, classifier: str | None) -> bool:
    return bool(_START.match(source.text.sample))


def read_xes(source: Input, *, classifier: str | None) -> Table:
    text = source.text
    log = _Log(text.name, source.keys)
    first_values = defaultdict[str, set[object]](set)

    def records() -> Iterator[Record]:
        remaining = log.records(text)
        for record in islice(remaining, BATCH):
            for key, value in record[1].items() if log.classifiers else ():
                first_values[key].add(value)
            yield record
        yield from remaining
        log.report()

    def again() -> Iterator[Record]:
        return _Log(text.name, {}).records(text)

    every = again if source.hints.every_column or classifier is not None else None
    table = table_of_records(text.name, "xes", "line", records(), again=every)
    roles = {"sequence": _KEY, "time": _TIME}
    defaults: dict[str, tuple[str, ...]] = {
        role: (name,) if name in table.columns else () for role, name in roles.items()
    }
    if _NUMBER not in table.columns:  # no traces, so an attribute of the events must be the key
        del defaults["sequence"]
    if classifier is None:
        defaults["event"] = (_EVENT,)
        table = replace(
            table, event_advice=classifiers.advice(log.classifiers, first_values, _EVENT)
        )
    else:
        attributes = [name for name in table.columns if name != _NUMBER]
        defaults["event"] = classifiers.keys_of(classifier, log.classifiers, attributes, text.name)
    table = replace(table, defaults=defaults, types=log.types, made_up=(_NUMBER,))
    if _NUMBER not in table.columns:
        return table
    number = table.columns.index(_NUMBER)
    key = table.columns.index(_KEY) if _KEY in table.columns else None
    outside = pl.col(str(number)).is_null()

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        for batch in table.read(sorted({*wanted, number})):
            if key is None:
                batch = batch.with_columns(number=pl.col(str(number)).cast(pl.UInt32, strict=False))
            elif key in wanted:
                keyless = outside & pl.col(str(key)).is_null()
                batch = batch.with_columns(fault=pl.when(keyless).then(pl.lit(OUTSIDE)))
            yield batch

    return replace(table, read=read)


class _Log:
    """Takes the attributes of traces and events. Those nested in them describe the attribute."""

    def __init__(self, name: str, keys: dict[str, int]) -> None:
        self.types = defaultdict[str, set[type]](set)
        self.classifiers: dict[str, str] = {}
        """Those of events: the keys of each, as they are written."""
        self._name, self._keys = name, keys
        self._open: list[str] = []
        self._trace: dict[str, object] = {}
        self._events: list[Record] = []
        self._done: list[Record] = []
        self._traces = self._empty = self._renamed = 0
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.StartDoctypeDeclHandler = self._doctype

    def records(self, text: Text) -> Iterator[Record]:
        fed = 0
        try:
            for piece in text.pieces():
                piece = piece if fed else _LATE_DECLARATION.sub(r"\2\1", piece)
                self._parser.Parse(piece, False)
                fed += len(piece.encode())
                if fed - self._parser.CurrentByteIndex > limits.ROW:
                    raise limits.too_long(self._place, "a tag", limits.ROW)
                yield from self._done
                self._done.clear()
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            raise InputError(
                f"{self._name}, line {error.lineno}: this is not well-formed XML "
                f"({expat.ErrorString(error.code)}). Check that the file is whole."
            ) from None
        yield from self._done

    def report(self) -> None:
        if self._empty:
            notice(f"{self._name}: traces without events are left out ({self._empty:,}).")
        if self._renamed:
            notice(
                f"{self._name}: traces with the name of an earlier one are kept apart as "
                f'"name (2)" and so on ({self._renamed:,}).'
            )

    @property
    def _place(self) -> str:
        return f"{self._name}, line {self._parser.CurrentLineNumber}"

    def _doctype(self, name: str, system: str | None, public: str | None, subset: bool) -> None:
        if system or subset:
            raise InputError(
                f"{self._place}: a DOCTYPE can declare entities, which are never resolved. XES "
                "needs none: remove it."
            )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, path = tag.rpartition(":")[2], self._open
        if len(path) >= limits.XML_DEPTH:
            raise InputError(
                f"{self._place}: elements are nested past the limit of {limits.XML_DEPTH} levels. "
                "Remove the nested attributes."
            )
        if not path:
            if tag != "log":
                raise InputError(
                    f"{self._place}: the root element is {quoted(tag)}, and an XES file's is "
                    '"log". Export the data as XES or CSV.'
                )
        elif tag == "event" and path in (["log", "trace"], ["log"]):
            self._events.append((self._parser.CurrentLineNumber, {}))
        elif tag in ("events", "object-types") and len(path) == 1:
            raise InputError(f"{self._name} is OCEL's XML. Export the log as OCEL's JSON or CSV.")
        elif tag == "classifier" and len(path) == 1:
            if attributes.get("scope", "event") == "event" and "name" in attributes:
                self.classifiers.setdefault(attributes["name"], attributes.get("keys", ""))
            tag = ""
        elif tag == "trace" and len(path) == 1:
            self._traces += 1
            self._trace = {_NUMBER: str(self._traces)}
        elif path[-1] not in ("event", "trace") or "key" not in attributes or len(path) > 3:
            tag = ""
        else:
            of_event = path[-1] == "event"
            name = attributes["key"] if of_event else f"case:{attributes['key']}"
            (self._events[-1][1] if of_event else self._trace)[name] = attributes.get("value")
            self.types[name].add(_TYPES.get(tag, object))
            tag = ""
        path.append(tag)

    def _end(self, tag: str) -> None:
        tag = self._open.pop()
        if len(self._open) != 1 or not tag:
            return
        if not self._events:
            self._empty += 1
        elif key := self._trace.get(_KEY):
            self._trace[_KEY] = self._unused(str(key))
        # A trace's attributes may follow its events.
        self._done += [(line, event | self._trace) for line, event in self._events]
        self._trace, self._events = {}, []

    def _unused(self, key: str) -> str:
        """Names are compared as they will be stored."""
        name = stem = unicodedata.normalize("NFC", key).replace("\xa0", " ").strip()
        while name in self._keys:
            self._keys[stem] += 1
            name = f"{stem} ({self._keys[stem]})"
        self._keys[name] = 1
        self._renamed += name != stem
        return name


FORMAT = FileFormat(
    "xes",
    ("classifier",),
    read=read_xes,
    suffixes=(".xes",),
    recognise=looks_like_xes,
    sign=Sign.SYNTAX,
)
