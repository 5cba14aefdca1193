"""The options of an ingest, checked."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, get_args

from squishdb.durations import to_seconds
from squishdb.errors import OptionError
from squishdb.ingest import FORMATS, IngestOptions, Ties
from squishdb.ingest.times.zones import region
from squishdb.selecting.filters import Filters

FILTERS = tuple(vars(Filters()))

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " "}
_UNMERGEABLE = {
    "count": "a count does not say which of its sequences are stored already",
    "collapse_repeats": "the repeats are not stored, so a late event could not be put among them",
}
_UNPAIRED = {
    "end": "each says when an event ends",
    "lifecycle": "one makes an event of a start and its completion, and the other makes two",
}


@dataclass(frozen=True)
class Options:
    """`IngestOptions` with defaults, and each value in one form."""

    format: str | None = None
    sequence: tuple[str, ...] = ()
    event: tuple[str, ...] = ()
    time: tuple[str, ...] = ()
    end: tuple[str, ...] = ()
    pair: bool = False
    time_format: str | None = None
    year: int | None = None
    zone: str | None = None
    then_by: tuple[str, ...] = ()
    ties: Ties | None = None
    keep: tuple[str, ...] = ()
    count: str | None = None
    split_events: str | None = None
    sequence_pattern: str | None = None
    mask_ids: bool = False
    split_after: float | None = None
    collapse_repeats: bool = False
    skip_bad_rows: bool = False
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    query: str | None = None
    lifecycle: bool = False
    classifier: str | None = None
    labels: Path | None = None
    like: Path | None = None
    states: tuple[str, ...] = ()
    per_line: bool = False
    keep_case: bool = False
    keep_stop_words: bool = False
    stem: bool = True
    where: tuple[str, ...] = ()
    containing: tuple[str | int, ...] = ()
    lacking: tuple[str | int, ...] = ()
    rename: tuple[str, ...] = ()
    via: tuple[str, ...] = ()
    only: tuple[str, ...] = ()
    hide: tuple[str, ...] = ()
    hours: tuple[str, ...] = ()
    holiday: tuple[object, ...] = ()
    append: bool = False
    merge: bool = False
    replace: bool = False
    status: str | None = None
    """Of a history, the field that was read before. No user gives it."""

    def given(self) -> list[str]:
        return [field.name for field in fields(self) if getattr(self, field.name) != field.default]

    def part(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}


def flag(option: str) -> str:
    return "--no-stem" if option == "stem" else "--" + option.replace("_", "-")


def checked(options: IngestOptions) -> Options:
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if unknown := given.keys() - IngestOptions.__annotations__:
        known = ", ".join(IngestOptions.__annotations__)
        raise OptionError(f'There is no option "{min(unknown)}". Choose from {known}.')
    if given.get("format", FORMATS[0]) not in FORMATS:
        raise OptionError(
            f'There is no format "{given["format"]}". Choose from {", ".join(FORMATS)}.'
        )
    if len(ways := [way for way in ("append", "merge", "replace") if given.get(way)]) > 1:
        raise OptionError(f"Pass --{ways[0]} or --{ways[1]}, not both.")
    for name, reason in _UNMERGEABLE.items():
        if given.get("merge") and given.get(name):
            raise OptionError(
                f"--merge cannot go with {flag(name)}: {reason}. Add only new rows "
                "with --append, or load all anew with --replace."
            )
    for other, reason in _UNPAIRED.items():
        if given.get("pair") and given.get(other):
            raise OptionError(f"Pass --pair or --{other}, not both: {reason}.")
    if "classifier" in given and given.get("event"):
        raise OptionError("Pass --classifier or --event, not both: each says what the event is.")
    if given.get("ties", "input") not in get_args(Ties):
        raise OptionError(f'--ties "{given["ties"]}" is none of {", ".join(get_args(Ties))}.')
    for name in ("split_events", "sequence_pattern", "query"):
        if name in given and not (given[name] and isinstance(given[name], str)):
            raise OptionError(f"{flag(name)} needs a text that is not empty.")
    readers: dict[str, Callable[[Any], object]] = {
        **dict.fromkeys(("sequence", "event", "time", "end", "states", "then_by", "keep"), _names),
        **dict.fromkeys(FILTERS, _filters),
        "year": _year,
        "zone": _zone,
        "split_events": lambda mark: _SEPARATORS.get(mark, mark.strip() or mark),
        "split_after": lambda pause: to_seconds(pause, "--split-after"),
        "encoding": _encoding,
        "separator": _separator,
        **dict.fromkeys(("sheet", "count", "classifier"), str),
        **dict.fromkeys(("labels", "like"), lambda path: Path(path).expanduser()),
    }
    given |= {name: read(given[name]) for name, read in readers.items() if name in given}
    return Options(**given)


def _names(value: object) -> tuple[str, ...]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return (str(value),)
    return tuple(map(str, value))


def _filters(value: object) -> tuple[object, ...]:
    if isinstance(value, Mapping):
        return Filters.of(rename=value).rename
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _year(year: object) -> int:
    if not (str(year).isdecimal() and 1000 <= int(str(year)) <= 9000):
        raise OptionError(f"--year must have four digits, such as 2024, not {year!r}.")
    return int(str(year))


def _zone(name: object) -> str:
    if found := region(str(name)):
        return found
    raise OptionError(
        f'There is no zone "{name}". Name an IANA zone, such as Europe/Berlin, America/Chicago '
        "or UTC."
    )


def _encoding(name: str) -> str:
    try:
        b"\xff".decode(name, "replace")
    except (LookupError, ValueError):
        raise OptionError(
            f'There is no encoding "{name}". Try utf-8, cp1252, cp1251, gbk or shift_jis.'
        ) from None
    return name


def _separator(text: str) -> str:
    separator = _SEPARATORS.get(text, text)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
        raise OptionError(f'--separator "{text}" must be one ASCII character, `tab` or `space`.')
    return separator
