"""The pattern that a user typed, or named by its number."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from squishdb.engine import Connection
from squishdb.errors import DatabaseError, OptionError
from squishdb.model.flow import Flow, events_of, serial
from squishdb.model.flow_text import label, parse, parse_serial, text_of
from squishdb.model.query import Query, renamed_query, unconditional
from squishdb.model.query_text import parse_query, text_of_query
from squishdb.questions.log import Log

logger = logging.getLogger("squishdb")


def run_patterns(connection: Connection) -> dict[int, Flow[str]]:
    """The patterns of the run in focus, if there is one, by their ids."""
    mode = connection.execute("SELECT mode FROM squish_runs JOIN squish_focus USING (run_id)")
    if not (modes := mode.fetchall()):
        return {}
    rows = connection.execute("SELECT pattern_id, pattern, slots FROM patterns ORDER BY 1")
    return {
        number: parse(text) if modes == [("flow",)] else serial(map(tuple, slots))
        for number, text, slots in rows.fetchall()
    }


def read_query(connection: Connection, log: Log, pattern: str | int) -> Query[int]:
    """An event that the data lack is a slip. Text that makes sense as a flow has no conditions."""
    text = pattern if isinstance(pattern, str) else f"#{pattern}"
    try:
        query = unconditional(_known(connection, log, text))
    except OptionError:
        query = None
    query = query or _with_conditions(log, text)
    _needed(query.flow)
    return renamed_query(query, log.symbol_of.__getitem__)


def query_text(log: Log, query: Query[int]) -> str:
    return text_of_query(renamed_query(query, log.names.__getitem__))


def read_foreign(connection: Connection, log: Log, texts: Sequence[str]) -> list[Flow[str]]:
    """Patterns that may come from other data, so an event that these lack is only a notice."""
    flows = []
    for text in texts:
        try:
            flows.append(_known(connection, log, text))
        except OptionError:
            flows.append(parse(text))
    lacking = list({e: None for flow in flows for e in events_of(flow) if e not in log.symbol_of})
    if lacking:
        more = f" The patterns have {len(lacking) - 1:,} more such." if lacking[1:] else ""
        logger.warning("In these data %s%s", log.unknown(lacking[0]), more)
    return list(map(_needed, flows))


def _known(connection: Connection, log: Log, text: str) -> Flow[str]:
    if re.fullmatch("#[0-9]{1,18}", text.strip()):
        return _numbered(connection, log, text.strip())
    return _typed(log, text)


def _needed(flow: Flow[str]) -> Flow[str]:
    if not any(step.is_needed for step in flow):
        raise OptionError(
            f"Every sequence contains {text_of(flow)}: it needs a step that is not optional."
        )
    return flow


def _numbered(connection: Connection, log: Log, text: str) -> Flow[str]:
    known = run_patterns(connection)
    if (flow := known.get(int(text[1:]))) is None:
        there = f"The last is #{max(known)}." if known else "`squishdb mine` finds patterns."
        quote = f' For the event of that name, write "{text}".' if text in log.symbol_of else ""
        raise DatabaseError(f"There is no pattern {text}. {there}{quote}")
    return flow


def _typed(log: Log, text: str) -> Flow[str]:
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
        _mention_unread(events_of(plain), events_of(flow))
    return flow


def _with_conditions(log: Log, text: str) -> Query[str]:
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
        _mention_unread(events(plain), events(query))
    return query


def _mention_unread(possible: list[str], read: list[str]) -> None:
    if unread := [event for event in possible if event not in read]:
        logger.warning("For the event %s, keep the quotes, or give #NUMBER.", label(unread[0]))
