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
    readers: dict[str, Callable[[pl.Series], pl.Series]]
    """For each field, what takes it out of lines."""
    time: str | None
    message_key: str | None
    """The message's name in the file."""
    keys_in_every_line: list[str]
    """The fields that all of the first lines have."""
    is_json: bool = False
    few_messages: bool = False
    """Whether most records have none."""

    @property
    def is_clearly_log(self) -> bool:
        """Whether it is a log unless the user says otherwise."""
        message = (self.message_key or "").lower() in _MESSAGES and not self.few_messages
        level = not _LEVELS.isdisjoint(map(str.lower, self.readers))
        return (message and (level or bool(self.time))) if self.is_json else message or level

    @property
    def fields(self) -> list[str]:
        return list(self.readers)

    def cut(self, lines: pl.Series, wanted: Collection[str]) -> pl.DataFrame:
        """As `Header.cut`."""
        names = dict.fromkeys([MESSAGE, *wanted])
        return pl.DataFrame([self.readers[name](lines).alias(name) for name in names])


def json_records(lines: Sequence[str]) -> Records | None:
    """If most lines are objects."""
    rows = []
    for line in lines:
        with suppress(ValueError, RecursionError):
            if line.startswith("{"):
                rows.append(dict(_members(json.loads(line), ())))
    paths = {".".join(path): path for row in rows for path in row}

    def reader_of(name: str) -> Callable[[pl.Series], pl.Series]:
        path = "$" + "".join(f"['{key}']" for key in paths[name])
        return lambda lines: lines.str.json_path_match(path)

    named = [{".".join(path): value for path, value in row.items()} for row in rows]
    found = _records(named, len(lines), reader_of)
    if not found:
        return None
    # Libraries in one program can each have their own name for the message.
    texts = {key for row in named for key, value in row.items() if isinstance(value, str)}
    others = [key for name in _MESSAGES for key in sorted(texts) if key.lower() == name]
    keys = list(dict.fromkeys(filter(None, [found.message_key, *others])))

    def message(lines: pl.Series) -> pl.Series:
        """Empty in an object that has none. If no object has one, each is its own."""
        messages = reader_of(keys[0])(lines) if keys else lines.clear(len(lines))
        if not len(missing := messages.is_null().arg_true()):
            return messages
        rest = lines[missing]
        is_object = rest.str.starts_with("{") & rest.str.json_path_match("$").is_not_null()
        choices = [reader_of(key)(rest) for key in keys[1:]]
        last = pl.when(is_object).then(pl.lit("") if keys else rest)
        return messages.scatter(missing, pl.select(pl.coalesce(*choices, last)).to_series())

    found.readers[MESSAGE] = message
    key = keys[0] if keys else None
    return replace(found, message_key=key, is_json=True, few_messages=not found.message_key)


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
    named = found.readers.get(MESSAGE)
    time = rf"(?:^|[ \t]){re.escape(found.time or ' ')}=(?:{_VALUE})"

    def message(lines: pl.Series) -> pl.Series:
        pairs = pl.when(lines.str.contains(rf"^{_KEY}=(?:{_VALUE})[ \t]+{_KEY}")).then(lines)
        own = named(lines) if named else None
        if own is not None and not own.has_nulls():
            return own
        return pl.select(pl.coalesce(own, pairs.str.replace(time, "").str.strip_chars()))[:, 0]

    found.readers[MESSAGE] = message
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
    reader_of: Callable[[str], Callable[[pl.Series], pl.Series]],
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
    values = {key: reader_of(key) for key in keys}
    if message:
        values[MESSAGE] = values.pop(message) if message.lower() == MESSAGE else values[message]
    keys_in_every_line = [key for key in keys if all(key in row for row in rows)]
    return Records(values, usual(_TIMES, (str, int, float)), message, keys_in_every_line)
