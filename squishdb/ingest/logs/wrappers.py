"""What a container runtime or the journal puts around each line that a program writes."""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import polars as pl

from squishdb.ingest.logs import MESSAGE, NUMBER, SERVICE, STREAM, TEXT, WRITER, parts
from squishdb.ingest.logs.headers import LEVELS, Header
from squishdb.ingest.logs.records import Records, json_records
from squishdb.ingest.logs.timestamps import unnamed
from squishdb.ingest.logs.traces import TRACE

_GOES_ON = "\0goes on"
_TIME = r"(?P<time>[0-9]{4}-[0-9-]{5}T[0-9:.]+(?:Z|[+-][0-9:]+))(?: |$)"
_RUNTIMES_TIME = r'[^ ]{19}(?:\.[0-9]{9}[Z+-]|[^ ]* \{")'
"""Programs seldom write nanoseconds, or a time before an object."""
_CRI = rf"^{_TIME}(?P<stream>stdout|stderr) (?P<tag>[FP])(?::[^ ]*)?(?: |$)"
_KUBECTL = r"^\[pod/(?P<pod>[^ /]+)/(?P<container>[^ \]]+)\](?: |$)"
_COMPOSE = (
    r"^(?P<container>(?P<service>[A-Za-z][A-Za-z0-9_.-]*?)(?:[-_][0-9]+(?:_[0-9a-f]{12})?)?)"
    r" +\|(?: |$)"
)
REMARK = (
    r"^(?:Attaching to |[^ ]+ exited with code [0-9]|Gracefully [Ss]topping|Aborting on container"
    r"|\[\+\] |[ ✔]*(?:Container|Network|Volume) [^ ]+ +[A-Z]|[A-Z][a-z]+ing [^ ]+ +\.\.\.)"
)
"""What Compose itself says between its services' lines."""
_DOCKER_PART = 16 * 1024
"""Bytes."""
_JOURNAL_TIME = "__REALTIME_TIMESTAMP"
_JOURNAL_PREFIX = r"^(?:\x1e|data: )"
"""Of `journalctl -o json-seq` and `-o json-sse`."""


@dataclass(frozen=True)
class Wrapper:
    fields: list[str]
    time: str | None
    text_key: ClassVar[str | None] = None
    """In a wrapper of JSON, the name of the line inside."""

    def unwrapped(
        self, blocks: Iterable[pl.DataFrame], wanted: Collection[str], name: str
    ) -> Iterator[pl.DataFrame]:
        """Each whole line inside as `TEXT`, with `STREAM`, `WRITER`, `SERVICE` and `wanted` fields.

        A line that lacks the wrapper stays as it is, and has no `STREAM`.
        """

        def opened(block: pl.DataFrame) -> pl.DataFrame:
            rows = self._cut(block[TEXT], wanted)
            rows = rows.with_columns(
                pl.lit("").alias(c) for c in (WRITER, SERVICE) if c not in rows
            )
            fits = pl.col(TEXT).is_not_null()
            return rows.with_columns(
                block[NUMBER],
                pl.col(TEXT).fill_null(block[TEXT]),
                pl.when(fits).then(pl.col(STREAM, WRITER).fill_null("")),
                pl.col(_GOES_ON) & fits,
            )

        for rows in parts.joined(map(opened, blocks), pl.col(_GOES_ON), "", name):
            yield rows.drop(_GOES_ON).with_columns(pl.col(TEXT).str.strip_chars_end("\r\n"))

    def _cut(self, lines: pl.Series, wanted: Collection[str]) -> pl.DataFrame:
        """`TEXT` is null where a line does not fit."""
        raise NotImplementedError


@dataclass(frozen=True)
class Prefix(Wrapper):
    """Text before each line. In Kubernetes' files, the tag is P in every part but a line's last."""

    header: Header

    def _cut(self, lines: pl.Series, wanted: Collection[str]) -> pl.DataFrame:
        prefixes = lines.str.extract(unnamed(self.header.pattern), 0)
        cells = self.header.cut(prefixes, self.header.fields)

        def first(*names: str) -> pl.Expr:
            return pl.coalesce(*(name for name in names if name in cells), pl.lit(""))

        writer = first("pod") + " " + first("container")
        return cells.select(
            *wanted,
            lines.str.strip_prefix(prefixes).alias(TEXT),
            writer.alias(WRITER),
            (writer + first("stream")).alias(STREAM),
            first("service", "container").alias(SERVICE),
            (first("tag") == "P").alias(_GOES_ON),
        )


@dataclass(frozen=True)
class Docker(Wrapper):
    """The json-file driver's objects. A line's last part ends in a line feed."""

    records: Records
    has_parts: bool
    """False if a log shipper has written the objects again, without the line feeds."""
    text_key = "log"

    def _cut(self, lines: pl.Series, wanted: Collection[str]) -> pl.DataFrame:
        text = self.records.readers["log"](lines)
        cells = {
            TEXT: text,
            STREAM: _plain_member(lines, "stream"),
            _GOES_ON: ~text.str.ends_with("\n") & self.has_parts,
        }
        return pl.DataFrame(cells | {name: self.records.readers[name](lines) for name in wanted})


@dataclass(frozen=True)
class Journal(Wrapper):
    """What `journalctl -o json` writes, or `json-pretty`, `json-seq` or `json-sse`."""

    pretty: bool
    text_key = "MESSAGE"

    def unwrapped(
        self, blocks: Iterable[pl.DataFrame], wanted: Collection[str], name: str
    ) -> Iterator[pl.DataFrame]:
        return super().unwrapped(_unfolded(blocks, name) if self.pretty else blocks, wanted, name)

    def _cut(self, lines: pl.Series, wanted: Collection[str]) -> pl.DataFrame:
        lines = lines.str.replace(_JOURNAL_PREFIX, "")
        text = _journal_field(lines, "MESSAGE")
        # journalctl writes null for a long message, unless it is given --all.
        if len(missing := text.is_null().arg_true()):
            is_entry = lines[missing].str.json_path_match(f"$.{_JOURNAL_TIME}").is_not_null()
            text = text.scatter(missing.filter(is_entry), "")
        container = _plain_member(lines, "CONTAINER_ID")
        writer = container.fill_null(_plain_member(lines, "_PID")).fill_null("")
        # A container's standard output and standard error differ only in their priority.
        priority = _plain_member(lines, "PRIORITY").set(container.is_null(), None).fill_null("")
        partial = r'"_LINE_BREAK" *: *"line-max"|"CONTAINER_PARTIAL_MESSAGE" *: *"true"'
        cells = {
            TEXT: text,
            WRITER: writer,
            STREAM: writer + " " + priority + _plain_member(lines, "_STREAM_ID").fill_null(""),
            _GOES_ON: lines.str.contains(partial),
        }
        return pl.DataFrame(cells | {name: _journal_field(lines, name) for name in wanted})


def wrapper_of(lines: Sequence[str]) -> Wrapper | None:
    """The one that most of these lines have."""
    start = "\n".join(lines[:100])
    if pattern := _prefix_of([line for line in lines if not re.match(REMARK, line)], start):
        header = Header(pattern)
        return Prefix([f for f in header.fields if f not in ("tag", MESSAGE)], header.time, header)
    if f'"{_JOURNAL_TIME}"' in start:
        return _journal_of(lines)
    return _docker_of(lines) if '"log"' in start and '"stream"' in start else None


def _prefix_of(lines: Sequence[str], start: str) -> str | None:
    def fitting(pattern: str) -> list[str]:
        """Empty unless most lines fit."""
        found = list(filter(re.compile(pattern).match, lines))
        return found if 2 * len(found) >= len(lines) else []

    if fitting(_CRI):
        return _CRI
    for name in (_KUBECTL, _COMPOSE):
        if named := fitting(name):
            if fitting(name + _RUNTIMES_TIME) and fitting(name + _TIME) == named:
                return name + _TIME
            if name == _KUBECTL or "Attaching to " in start or _are_containers(named):
                return name
    # A runtime would have put its time before the lines of a stack trace too.
    is_timed = (
        fitting(_RUNTIMES_TIME) and fitting(_TIME) and not any(re.match(TRACE, s) for s in lines)
    )
    return f"^{_TIME}" if is_timed else None


def _are_containers(lines: Sequence[str]) -> bool:
    """Before a bar there can as well be a level, or the key of a table's row."""
    names = [found for line in lines if (found := re.match(_COMPOSE, line))]
    containers, services = ({name[part] for name in names} for part in ("container", "service"))
    has_header = not re.search("[0-9]", lines[0]) and [n[1] for n in names].count(names[0][1]) == 1
    is_padded = all("  |" in name[0] for name in names)
    has_replicas = any(re.search("[-_]1$", name) for name in containers)
    return (
        (is_padded or (has_replicas and len(containers) <= 3 * len(services)))
        and 2 * len(containers) <= len(lines)
        and not any(re.fullmatch(f"(?i:{LEVELS})", name) for name in containers)
        and not (has_header and len({line.count("|") for line in lines}) == 1)
    )


def _docker_of(lines: Sequence[str]) -> Docker | None:
    records = json_records(lines)
    if not (records and records.message_key == "log" and records.is_clearly_log and records.time):
        return None
    texts = records.readers["log"](pl.Series(lines)).drop_nulls()
    fields = [name for name in records.fields if name not in ("log", MESSAGE)]
    has_mark = texts.str.ends_with("\n") | (texts.str.len_bytes() == _DOCKER_PART)
    only_dockers = all(name in ("stream", "time") or name.startswith("attrs.") for name in fields)
    has_parts = has_mark.any() if only_dockers else 2 * has_mark.sum() > len(texts)
    return Docker(fields, records.time, records, has_parts)


def _journal_of(lines: Sequence[str]) -> Journal | None:
    if pretty := lines[0] == "{":
        lines = [line for rows in _unfolded([numbered(lines)], "") for line in rows[TEXT]]
    records = json_records([re.sub(_JOURNAL_PREFIX, "", line) for line in lines])
    if not records or _JOURNAL_TIME not in records.keys_in_every_line:
        return None
    fields = [name for name in records.fields if name not in ("MESSAGE", MESSAGE)]
    return Journal(fields, records.time or _JOURNAL_TIME, pretty)


def numbered(lines: Sequence[str]) -> pl.DataFrame:
    """A sample of lines as a block."""
    return pl.Series(TEXT, lines, pl.String).to_frame().with_row_index(NUMBER, 1)


def _unfolded(blocks: Iterable[pl.DataFrame], name: str) -> Iterator[pl.DataFrame]:
    """Objects that are spread over indented lines, each on one line."""
    return parts.joined(blocks, pl.col(TEXT).str.contains(r"^(?:\{$|[ \t])"), "", name)


def _plain_member(lines: pl.Series, key: str) -> pl.Series:
    """A string that needs no escapes. To search for it is much quicker than to parse the line."""
    start = rf'"{key}" *: *"'
    return lines.str.extract(f'{start}[^"]*', 0).str.replace(start, "")


def _journal_field(lines: pl.Series, key: str) -> pl.Series:
    values = lines.str.json_path_match(f"$['{key}']")
    is_array = values.str.starts_with("[").fill_null(False)
    if is_array.any():  # or a string that starts as one does
        is_array &= lines.str.contains(rf'"{pl.escape_regex(key)}" *: *\[')
    places = is_array.arg_true()
    texts = [_journal_text(json.loads(array)) for array in values[places]]
    return values.scatter(places, pl.Series(texts, dtype=pl.String))


def _journal_text(value: object) -> str | None:
    """An array is the bytes of a text that is not printable, or the values of a repeated field."""
    if not isinstance(value, list):
        return None if value is None else str(value)
    if all(isinstance(each, int) and 0 <= each < 256 for each in value):
        try:
            return bytes(value).decode()
        except UnicodeDecodeError:
            return bytes(value).decode("cp1252", "replace")
    return _journal_text(value[0])
