"""How a database's sources were read, so that a merge or an append reads the next ones alike."""

import os
import re
import shlex
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, cast

from squishdb.engine import Connection
from squishdb.errors import DatabaseError, InputError, OptionError
from squishdb.ingest import IngestOptions, Source
from squishdb.ingest.columns.names import NONE, list_columns, plain
from squishdb.ingest.columns.reading import ROW_SHAPES, Reading
from squishdb.ingest.columns.shapes import events_of
from squishdb.ingest.messages import listed, notice, quoted, warn
from squishdb.ingest.options import Options, checked, flag
from squishdb.ingest.table import NoRows, Table, no_events
from squishdb.ingest.tables.opening import Opened
from squishdb.ingest.times.ticks import Conventions
from squishdb.store.settings import ZONE, read_setting, read_zone

_READING = "reading"
_ROLES = ("sequence", "event", "time")
_NAMING = ("sequence_pattern", "mask_ids", "split_events", "pair")
"""Beside the roles, these decide which rows are the same."""
_REPEATED = (
    *_NAMING,
    *("end", "states", "then_by", "ties", "time_format", "keep", "split_after", "collapse_repeats"),
)


@dataclass(frozen=True)
class _Way:
    """How one kind of source was read."""

    suffix: str
    format: str
    family: str
    """`table`, or a format that has no columns to name, or `log`."""
    options: dict[str, Any]
    """Those that read it again, with the columns that were guessed."""
    needs: list[str]
    """The columns that such a source has."""
    status: str | None = None
    queried: bool = False
    """A query is not stored, since databases get shared."""

    def as_options(self) -> Options:
        return checked(cast(IngestOptions, self.options))

    def lacking(self, table: Table) -> list[str]:
        return [name for name in self.needs if _spelled(name, table) not in table.columns]


class Recall:
    """What a database remembers. It gains the ways of the sources that it reads."""

    def __init__(self, connection: Connection | None, source: Source, options: Options) -> None:
        """Without a `connection`, nothing is stored."""
        self._given, self._suffix = options, _suffix(source)
        self._stored: list[_Way] = []
        self._new: list[_Way] = []
        self._told: set[str] = set()
        self.usual = Conventions(options.zone)
        if connection:
            self._load(connection)
        self._opening = self._for_opening(replace(options, zone=self.usual.zone))
        self.options = self._opening
        """For the ingest as a whole. They gain what its first table takes over."""

    def _load(self, connection: Connection) -> None:
        zone, found = read_zone(connection), read_setting(connection, _READING, {})
        if self._given.zone not in (None, zone):
            raise OptionError(
                f"The stored times were read {f'in {zone}' if zone else 'without a zone'}, so "
                f"times in {self._given.zone} would not fit them. Leave out --zone, or load all "
                "anew with --replace."
            )
        try:
            self._stored = [_Way(**way) for way in found.get("ways", ())]
            for way in self._stored:
                way.as_options()
            names = {name: int(seconds) for name, seconds in found.get("zones", {}).items()}
        except (AttributeError, TypeError, ValueError, OptionError):
            raise DatabaseError(
                "The database is damaged: it does not say how it was read."
            ) from None
        self.usual = Conventions(zone, names, found.get("order"))

    def settings(self) -> dict[str, object]:
        ways = [asdict(way) for way in self._stored if way not in self._new]
        ways += map(asdict, self._new)
        reading = {"ways": ways[-50:], "zones": self.usual.names, "order": self.usual.order}
        return {ZONE: self.usual.zone, _READING: reading}

    def _for_opening(self, given: Options) -> Options:
        """With what must be known before a table's columns are: that of the last such file."""
        way = next((way for way in self._stored[::-1] if way.suffix == self._suffix), None)
        if not way or given.format not in (None, way.format):
            return given
        before = way.as_options()
        # A short night's few lines may not show that they are a log.
        format = "log" if way.format == "log" and given.merge else before.format
        if format not in ROW_SHAPES and not given.query:
            given = replace(given, format=given.format or format)
        names = {"log": ("time_format",), "json": _ROLES}.get(way.format, ())
        return replace(given, **before.part(set(names).difference(given.given())))

    def read(self, opened: Opened) -> Reading:
        """As `events_of`."""
        table, given = opened.table, replace(self._given, zone=self.usual.zone)
        is_log = opened.format.name == "log"
        family = table.format if table.settled else "log" if is_log else "table"
        kin = [way for way in self._stored[::-1] if way.family == family]
        fitting = [way for way in kin if not way.lacking(table)]
        way = next((way for way in fitting if self._agrees(way, table)), None)
        options = self._taken_over(way, table, given) if way else given
        if is_log:  # its times are rewritten as it is opened
            options = replace(options, time_format=self._opening.time_format)
        if kin and not fitting:
            self._check_lacking(kin[0], table)
        reading = events_of(table, opened.format, options)
        new = _way_of(reading, table, options, self._suffix, family)
        if given.merge and fitting and not (is_log or given.query):
            _check_alike(new, fitting, table)
        if not self._new:
            self.options = options
        if new not in self._new:
            self._new.append(new)
        return reading

    def _agrees(self, way: _Way, table: Table) -> bool:
        """Whether the user asks for nothing else now. `--lifecycle` adds to the columns."""
        before, given = way.as_options(), self._given
        for role in _ROLES:
            then = getattr(before, role) or table.defaults.get(role, ())
            if any(plain(a) != plain(b) for a, b in zip(getattr(given, role), then, strict=False)):
                return False
        named = given.part(set(_NAMING).intersection(given.given()))
        return named == before.part(named) and given.format in (None, way.format, table.format)

    def _taken_over(self, way: _Way, table: Table, given: Options) -> Options:
        before, own = way.as_options(), set(given.given())
        if given.merge and before.collapse_repeats:
            raise OptionError(
                "The database was read with --collapse-repeats, so --merge cannot tell which rows "
                "it has seen. Add only new rows with --append, or load all anew with --replace."
            )
        own.update(["event"] * bool(given.lifecycle or given.classifier))
        own.update(["pair"] * bool(given.lifecycle or given.end) + ["end"] * given.pair)
        own.update(["format"] * (before.format not in ROW_SHAPES))
        own.update(["keep"] * (not given.merge))
        taken = before.part(name for name in before.given() if name not in own)
        for name in taken.keys() & {*_ROLES, "end", "then_by", "keep"}:
            taken[name] = tuple(_spelled(each, table) for each in taken[name])
        for name in taken.keys() & {"end", "then_by", "keep"}:
            usable = {"all", NONE, *table.columns}
            taken[name] = tuple(each for each in taken[name] if each in usable or "." in each)
        if shown := _spelled_out(taken, _REPEATED):
            self._tell(f"As before, the input is read with {shown}.")
        if way.queried and not given.query:
            warn(f"Warning: the stored rows came through a --query, and {table.name} does not.")
        return replace(given, status=None if given.query else way.status, **taken)

    def _check_lacking(self, way: _Way, table: Table) -> None:
        """The user can name other columns for the roles."""
        if table.format == "json" and ["[]"] in table.sample:  # an envelope around no rows
            raise no_events(table.name)
        roles = {name: role for role in _ROLES for name in way.options.get(role, ())}
        for name in way.lacking(table):
            role = roles.get(name, "states")
            is_named = getattr(self._given, role) not in ((), (name,))
            if is_named or (role == "sequence" and self._given.sequence_pattern):
                continue
            what = {"sequence": "key", "event": "events", "time": "times"}.get(role, role)
            fault = f"{table.name} has no {what} in a column {quoted(name)}, as earlier sources had"
            if not self._given.merge:
                return self._tell(f"{fault}, so its columns are chosen anew.")
            if way.format == "log":  # in a quiet night, no line may have a request's id
                raise NoRows(f"{fault}, so none of its lines is read. {flag(role)} names another.")
            again = " Pass the same --query as before, or name" if way.queried else " Name"
            raise InputError(
                f"{fault}, and by another column --merge might store known rows again. "
                f"{list_columns(table)}{again} the one that takes its place with {flag(role)}."
            )
        return None

    def _tell(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            notice(message)


def _way_of(reading: Reading, table: Table, options: Options, suffix: str, family: str) -> _Way:
    repeated = {*_ROLES, *_REPEATED, "format"}.intersection(options.given())
    found = options.part(repeated)
    columns = {role: names for role in _ROLES if (names := reading.columns.get(role))}
    if reading.format == "log":  # each layout has its own
        columns = {role: names for role, names in columns.items() if role in {"sequence", *found}}
        if options.lifecycle:
            columns["event"] = reading.columns["event"]
    needs = [name for names in columns.values() for name in names]
    if reading.status:
        del columns["event"]
    if reading.format in ROW_SHAPES:
        found["format"] = reading.format
        needs += reading.columns["states"][:1]
    found = {k: list(v) if isinstance(v, tuple) else v for k, v in (found | columns).items()}
    needs = [name for name in needs if name in table.columns and name != NONE]
    return _Way(suffix, reading.format, family, found, needs, reading.status, bool(options.query))


def _check_alike(new: _Way, fitting: list[_Way], table: Table) -> None:
    def naming(way: _Way) -> dict[str, Any]:
        roles = {
            role: [_spelled(name, table) for name in way.options.get(role, ()) if name != NONE]
            for role in _ROLES
        }
        return roles | {name: way.options.get(name) for name in _NAMING}

    now, before = naming(new), naming(fitting[0])
    # Without times, or where a query made the rows, there is nothing to compare.
    if any(naming(way) == now or way.queried for way in fitting) or not before["time"]:
        return
    changed = tuple(name for name in now if now[name] != before[name])
    then = _spelled_out(before, changed)
    raise OptionError(
        f"The database was read {f'with {then}' if then else f'without {flag(changed[0])}'}, and "
        f"--merge would not know its rows in {table.name} with "
        f"{_spelled_out(now, changed) or 'other options'}. Leave that out, add other rows with "
        "--append, or load all anew with --replace."
    )


def _spelled(name: str, table: Table) -> str:
    """As the table has it: exports differ in `Case ID` and `case_id`."""
    alike = [each for each in table.columns if plain(each) == plain(name) != ""]
    return alike[0] if len(alike) == 1 and name not in table.columns else name


def _spelled_out(options: dict[str, Any], names: tuple[str, ...]) -> str:
    """As on a command line."""
    words = []
    for name in filter(options.get, names):
        value = options[name]
        for each in value if isinstance(value, list | tuple) else [value]:
            shown = f"{each:.12g}s" if isinstance(each, float) else shlex.quote(listed([str(each)]))
            words.append(flag(name) if each is True else f"{flag(name)} {shown}")
    return " ".join(words)


def _suffix(source: Source) -> str:
    """What files of one kind have in common: `log` for `app.log.1.gz`, and `/` for a folder."""
    first = source[0] if isinstance(source, list | tuple) and source else source
    if not isinstance(first, str | os.PathLike) or "://" in str(first):
        return "*"
    if os.path.isdir(first):  # noqa: PTH112, since Path.is_dir raises for some names
        return "/"
    return "".join(
        re.findall(r"\.((?!gz)[a-z]+)(?=[-._\d]*(?:\.gz)?$)", Path(first).name.lower())[-1:]
    )
