"""Logs whose lines name their fields: logfmt, and JSON objects."""

import json
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import polars as pl

from squishdb.ingest.logs import MESSAGE

_MESSAGES = (
    *("message", "msg", "@message", "@m", "@mt", "textpayload", "short_message"),
    *("fields.message", "record.message", "log"),
)
_MAYBE_MESSAGES = ("event", "body", "text")
_LEVELS = {"level", "lvl", "levelname", "severity", "log.level"}
_TIMES = (
    *("time", "timestamp", "ts", "@timestamp", "@t", "t", "asctime", "datetime", "date"),
    *("__realtime_timestamp", "timemillis", "record.time.timestamp", "created"),
)
_MOST_FIELDS = 200

_KEY = r'[^ \t="]+'
_VALUE = r'"(?:[^"\\]|\\.)*"|[^ \t]*'
_PAIR = re.compile(rf"(?<![^ \t])({_KEY})=({_VALUE})")
_PAIRS = re.compile(rf"{_KEY}=(?>{_VALUE})(?:[ \t]++{_KEY}(?:=(?>{_VALUE}))?+)++")


@dataclass(frozen=True)
class Records:
    values: dict[str, Callable[[pl.Series], pl.Series]]
    """For each field, what takes it out of lines."""
    time: str | None
    message_key: str | None
    """The message's name in the file."""
    constant: list[str]
    """The fields that all of the first lines have."""
    is_json: bool = False

    @property
    def sure(self) -> bool:
        """Whether it is a log unless the user says otherwise."""
        message = (self.message_key or "").lower() in _MESSAGES
        level = not _LEVELS.isdisjoint(map(str.lower, self.values))
        return (message and (level or bool(self.time))) if self.is_json else message or level

    @property
    def fields(self) -> list[str]:
        return list(self.values)

    def cut(self, lines: pl.Series, wanted: Collection[str]) -> pl.DataFrame:
        """As `Header.cut`."""
        names = dict.fromkeys([MESSAGE, *wanted])
        return pl.DataFrame([self.values[name](lines).alias(name) for name in names])


def json_records(lines: Sequence[str]) -> Records | None:
    """If most lines are objects with a message."""
    rows = []
    for line in lines:
        with suppress(ValueError, RecursionError):
            if line.startswith("{"):
                rows.append(dict(_members(json.loads(line), ())))
    paths = {".".join(path): path for row in rows for path in row}

    def taker(name: str) -> Callable[[pl.Series], pl.Series]:
        path = "$" + "".join(f"['{key}']" for key in paths[name])
        return lambda lines: lines.str.json_path_match(path)

    named = [{".".join(path): value for path, value in row.items()} for row in rows]
    found = _records(named, len(lines), taker)
    return replace(found, is_json=True) if found and found.message_key else None


def _members(value: object, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], object]]:
    if isinstance(value, dict) and len(path) < 4:
        for key, member in value.items():
            if key.isprintable() and re.fullmatch(r"[^'\\]+", key):
                yield from _members(member, (*path, key))
    elif value is not None:
        yield path, value


def logfmt_records(lines: Sequence[str]) -> Records | None:
    """If most lines are pairs, with a message or a time. A line without a message is its own."""
    rows = [dict(_PAIR.findall(line)) for line in lines if _PAIRS.fullmatch(line.rstrip())]
    found = _records(rows, len(lines), _logfmt_value)
    if not found or not (found.message_key or found.time):
        return None
    named = found.values.get(MESSAGE)
    time = rf"(?:^|[ \t]){re.escape(found.time or ' ')}=(?:{_VALUE})"

    def message(lines: pl.Series) -> pl.Series:
        pairs = pl.when(lines.str.contains(rf"^{_KEY}=(?:{_VALUE})[ \t]+{_KEY}")).then(lines)
        own = named(lines) if named else None
        if own is not None and not own.has_nulls():
            return own
        return pl.select(pl.coalesce(own, pairs.str.replace(time, "").str.strip_chars()))[:, 0]

    found.values[MESSAGE] = message
    return found


def _logfmt_value(key: str) -> Callable[[pl.Series], pl.Series]:
    # Going through the pairs before it keeps a key within quotes from passing for one.
    before = rf'^(?:{_KEY}(?:=(?:"(?:[^"\\]|\\.)*"|[^ \t"][^ \t]*)?)?[ \t]+)*?'
    pattern = rf"{before}{pl.escape_regex(key)}=({_VALUE})"

    def value(lines: pl.Series) -> pl.Series:
        found = lines.str.extract(pattern)
        inner = found.str.strip_prefix('"').str.strip_suffix('"')
        inner = inner.str.replace_many([r"\"", r"\\", r"\n", r"\t"], ['"', "\\", "\n", "\t"])
        return inner.zip_with(found.str.starts_with('"').fill_null(False), found)

    return value


def _records(
    rows: Sequence[dict[str, object]],
    lines: int,
    taker: Callable[[str], Callable[[pl.Series], pl.Series]],
) -> Records | None:
    if not rows or 2 * len(rows) < lines:
        return None
    keys = list(dict.fromkeys(key for row in rows for key in row))[:_MOST_FIELDS]

    def usual(names: Sequence[str], kinds: tuple[type, ...]) -> str | None:
        for key in (key for name in names for key in keys if key.lower() == name):
            if 2 * sum(isinstance(row.get(key), kinds) for row in rows) >= len(rows):
                return key
        return None

    message = usual(_MESSAGES + _MAYBE_MESSAGES, (str,))
    values = {key: taker(key) for key in keys}
    if message:
        values[MESSAGE] = values.pop(message) if message.lower() == MESSAGE else values[message]
    constant = [key for key in keys if all(key in row for row in rows)]
    return Records(values, usual(_TIMES, (str, int, float)), message, constant)
