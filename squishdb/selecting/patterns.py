"""The pattern that a user typed, or named by its number."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from squishdb.errors import DatabaseError, OptionError
from squishdb.model.flow import Flow, events_of, serial
from squishdb.model.flow_text import label, parse, parse_serial, text_of
from squishdb.model.query import Query, renamed_query, unconditional
from squishdb.model.query_text import parse_query, text_of_query
from squishdb.selecting.answer import Notes
from squishdb.selecting.log import Log
from squishdb.selecting.snapshot import Snapshot

_NUMBERED = re.compile(r"\s*#[0-9]{1,18}\s*")


def run_patterns(snapshot: Snapshot, run: int | None) -> dict[int, Flow[str]]:
    """The patterns of that run or else the newest, if there is one, by their ids."""
    if (focus := snapshot.focus(run)) is None:
        return {}

    def load() -> dict[int, Flow[str]]:
        with snapshot.read(focus.run_id) as connection:
            rows = connection.execute("SELECT pattern_id, pattern, slots FROM patterns ORDER BY 1")
            return {
                number: parse(text) if focus.mode == "flow" else serial(map(tuple, slots))
                for number, text, slots in rows.fetchall()
            }

    return snapshot.parts(("patterns", focus), load)


def read_query(
    snapshot: Snapshot, log: Log, run: int | None, pattern: str | int, notes: Notes
) -> Query[int]:
    """An event that the data lack is a slip. Text that makes sense as a flow has no conditions."""
    text = pattern if isinstance(pattern, str) else f"#{pattern}"
    if _NUMBERED.fullmatch(text):
        query = unconditional(_numbered(snapshot, log, run, text.strip()))
    else:
        try:
            query = unconditional(_typed(log, text, notes))
        except OptionError:
            query = _with_conditions(log, text, notes)
    _needed(query.flow)
    return renamed_query(query, log.symbol_of.__getitem__)


def query_text(log: Log, query: Query[int]) -> str:
    return text_of_query(renamed_query(query, log.names.__getitem__))


def read_foreign(
    snapshot: Snapshot, log: Log, run: int | None, texts: Sequence[str], notes: Notes
) -> list[Flow[str]]:
    """Patterns that may come from other data, so an event that these lack is only a notice."""
    flows = []
    for text in texts:
        if _NUMBERED.fullmatch(text):
            flows.append(_numbered(snapshot, log, run, text.strip()))
            continue
        try:
            flows.append(_typed(log, text, notes))
        except OptionError:
            flows.append(parse(text))
    lacking = list({e: None for flow in flows for e in events_of(flow) if e not in log.symbol_of})
    if lacking:
        more = f" The patterns have {len(lacking) - 1:,} more such." if lacking[1:] else ""
        notes.warn(f"In these data {log.unknown(lacking[0])}{more}")
    return list(map(_needed, flows))


def _needed(flow: Flow[str]) -> Flow[str]:
    if not any(step.is_needed for step in flow):
        raise OptionError(
            f"Every sequence contains {text_of(flow)}: it needs a step that is not optional."
        )
    return flow


def _numbered(snapshot: Snapshot, log: Log, run: int | None, text: str) -> Flow[str]:
    known = run_patterns(snapshot, run)
    if (flow := known.get(int(text[1:]))) is None:
        there = f"The last is #{max(known)}." if known else "`squishdb mine` finds patterns."
        quote = f' For the event of that name, write "{text}".' if text in log.symbol_of else ""
        raise DatabaseError(f"There is no pattern {text}. {there}{quote}")
    if gone := [event for event in events_of(flow) if event not in log.symbol_of]:
        raise OptionError(f"Pattern {text} has {label(gone[0])}, which is renamed or hidden.")
    return flow


def _typed(log: Log, text: str, notes: Notes) -> Flow[str]:
    """Serial patterns are printed with `?`, `+` and the like unquoted. Text that makes sense only
    that way is read that way, and so is the name of one event."""
    plain = None
    with suppress(OptionError):
        plain = parse_serial(text)
    if plain is None or not all(event in log.symbol_of for event in events_of(plain)):
        plain = serial([(text,)]) if text in log.symbol_of else None
    try:
        flow = parse(text, lambda event: None if event in log.symbol_of else log.unknown(event))
    except OptionError:
        if plain is None:
            raise
        return plain
    if plain:
        _mention_unread(events_of(plain), events_of(flow), notes)
    return flow


def _with_conditions(log: Log, text: str, notes: Notes) -> Query[str]:
    """As in `_typed`, names with marks may go unquoted."""

    def events(query: Query[str]) -> list[str]:
        return events_of(query.flow) + [e for each in query.conditions for e in each.absent]

    plain, read = None, partial(parse_query, text, log.symbol_of.__contains__, log.unknown)
    with suppress(OptionError):
        plain = read(serial=True)
    try:
        query = read()
    except OptionError:
        if plain is None:
            raise
        return plain
    if plain:
        _mention_unread(events(plain), events(query), notes)
    return query


def _mention_unread(possible: list[str], read: list[str], notes: Notes) -> None:
    if unread := [event for event in possible if event not in read]:
        notes.warn(f"For the event {label(unread[0])}, keep the quotes, or give #NUMBER.")
