"""The pattern that a user typed, or named by its number."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress

from squishdb.engine import Connection
from squishdb.errors import DatabaseError, OptionError
from squishdb.model.flow import Flow, events_of, renamed, serial
from squishdb.model.flow_text import label, parse, parse_serial, text_of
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


def read_pattern(connection: Connection, log: Log, pattern: str | int) -> Flow[int]:
    """An event that the data lack is a slip."""
    text = pattern if isinstance(pattern, str) else f"#{pattern}"
    return renamed(_needed(_known(connection, log, text)), log.symbol_of.__getitem__)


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
    if plain and (unread := [e for e in events_of(plain) if e not in events_of(flow)]):
        logger.warning("For the event %s, keep the quotes, or give #NUMBER.", label(unread[0]))
    return flow
