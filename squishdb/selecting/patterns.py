"""The pattern that a user typed, or named by its number."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from squishdb.errors import DatabaseError, OptionError
from squishdb.model.flow import Flow, events_of, renamed, serial
from squishdb.model.flow_text import label, parse, parse_serial, text_of
from squishdb.model.query import Query, Selector, Term, unconditional
from squishdb.model.query_text import BARE_GLOB, parse_query, text_of_query
from squishdb.selecting.answer import Notes
from squishdb.selecting.log import Log
from squishdb.selecting.snapshot import Snapshot

_NUMBERED = re.compile(r"\s*#[0-9]{1,18}\s*")
_UNSAID = "there is no such event"
"""For a reading that another follows if it fails, since looking for similar names takes time."""
_QUOTED = re.compile(r""""(?:[^"\\]|\\.)*"|@\((?:'[^']*'|[^')])*""")


class AllOptionalError(OptionError):
    """Every sequence contains the pattern, so it has no matches to show."""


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
) -> Query[Term]:
    """An event that the data lack is a slip. Text that makes sense as a flow has no conditions."""
    text = pattern if isinstance(pattern, str) else f"#{pattern}"
    if _NUMBERED.fullmatch(text):
        return _as_query(_numbered(snapshot, log, run, text.strip()))
    glob = _meant_as_glob(log, text)
    advice = f"For any event that matches {glob}, write ~{glob}"
    try:
        query = _written(log, text, notes)
    except OptionError as error:
        raise type(error)(f"{error} {advice}") if glob else error from None
    if glob and glob[:-1] in query.terms:
        notes.warn(f"{glob} means the event {glob[:-1]} any number of times, or never. {advice}")
    return query


def query_text(query: Query[Term]) -> str:
    """Which `read_query` reads as that query."""
    text = text_of_query(query)
    return f'"{text}"' if _NUMBERED.fullmatch(text) else text


def _written(log: Log, text: str, notes: Notes) -> Query[Term]:
    try:
        flow = _typed(log, text, notes)
    except OptionError:
        query = _with_conditions(log, text, notes)
    else:
        query = _as_query(flow)
    if not any(step.is_needed for step in query.flow):
        raise _all_optional(text_of_query(query))
    return query


def _as_query(flow: Flow[str]) -> Query[Term]:
    terms: Flow[Term] = renamed(flow, lambda event: event)
    return unconditional(terms)


def _meant_as_glob(log: Log, text: str) -> str | None:
    """A word with a * and no ~ that, as a glob, would match events which it does not name."""
    for word in BARE_GLOB.findall(_QUOTED.sub(" ", text)):
        glob = str(word).removeprefix("!")
        if "*" not in glob or not glob.strip("*") or glob[0] == "~" or glob in log.symbol_of:
            continue
        if any(log.names[symbol] != glob[:-1] for symbol in log.matching(glob)):
            return glob
    return None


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
        raise _all_optional(text_of(flow))
    return flow


def _all_optional(text: str) -> OptionError:
    return AllOptionalError(
        f"Every sequence contains {text}: it needs a step that is not optional."
    )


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
        flow = parse(text, lambda event: None if event in log.symbol_of else _UNSAID)
    except OptionError:
        if plain is None:
            raise
        return plain
    if plain:
        _mention_unread(events_of(plain), events_of(flow), notes)
    return flow


def _with_conditions(log: Log, text: str, notes: Notes) -> Query[Term]:
    """As in `_typed`, names with marks may go unquoted, and then none of them is a selector."""

    def events(query: Query[Term]) -> list[str]:
        return [term for term in query.terms if isinstance(term, str)]

    plain, read = None, partial(parse_query, text, log.symbol_of.__contains__)
    with suppress(OptionError):
        plain = read(lambda _: _UNSAID, serial=True)
    try:
        query = read(log.unknown)
    except OptionError:
        if plain is None:
            raise
        return plain
    if plain and any(isinstance(term, Selector) for term in query.terms):
        return plain
    if plain:
        _mention_unread(events(plain), events(query), notes)
    return query


def _mention_unread(possible: list[str], read: list[str], notes: Notes) -> None:
    if unread := [event for event in possible if event not in read]:
        notes.warn(f"For the event {label(unread[0])}, keep the quotes, or give #NUMBER.")
