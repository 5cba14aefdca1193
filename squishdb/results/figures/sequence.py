"""A stretch of one sequence, with its cover, its scores and what is odd in it."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from squishdb.engine import Connection, query
from squishdb.errors import DatabaseError, OptionError
from squishdb.results.departures import LONGEST, Departures, Expectations, Seen
from squishdb.results.log_lines import LogLine, log_lines
from squishdb.store.settings import read_zone
from squishdb.store.views import PRICE_VIEWS, materialise
from squishdb.text import clipped, counted

COSTLIEST = 5


class Event(NamedTuple):
    """A row of show_sequence.sql."""

    pos: int
    event: str
    time: datetime | None
    bits: float | None
    costly: bool | None
    unseen: bool | None
    pattern_id: int | None
    pattern: str | None
    start_pos: int
    end_pos: int


class Scores(NamedTuple):
    bits: float
    bits_per_event: float
    covered: float
    anomaly: float
    rank: int
    sequences: int
    length_bits: float
    costly: int
    costliest: list[tuple[str, int, float]]
    """Each as its event, position and bits."""


@dataclass(frozen=True)
class SequenceFigures:
    key: str
    length: int
    events: list[Event]
    scores: Scores | None
    """None if there is no run, or it came after that."""
    departures: Departures
    log_lines: dict[int, LogLine]
    """Of the costly events, by position."""
    is_mined: bool
    zone: str | None


def read_sequence(connection: Connection, key: str, start: int, limit: int) -> SequenceFigures:
    sequence, stored = _find(connection, key)
    materialise(connection, *PRICE_VIEWS)
    count = "SELECT count(*) FROM squish_shown_events WHERE sequence = ?"
    [(shown,)] = connection.execute(count, [sequence]).fetchall()
    length = shown or stored
    if start > length:
        raise OptionError(
            f'--start {start} is past the end: "{key}" has {counted(length, "event")}.'
        )
    end = min(length, start + limit - 1)
    window = {"sequence": sequence, "start": start, "end": end, "is_new": not shown}
    events = [Event(*row) for row in connection.execute(query("show_sequence"), window).fetchall()]
    lines = log_lines(connection, [(key, event.pos) for event in events if event.costly])
    return SequenceFigures(
        key,
        length,
        events,
        _scores(connection, key, sequence),
        _departures(connection, events, length),
        {pos: line for (_, pos), line in lines.items()},
        bool(connection.execute("FROM squish_focus").fetchall()),
        read_zone(connection),
    )


def _find(connection: Connection, key: str) -> tuple[int, int]:
    found = connection.execute(
        "SELECT sequence, length FROM squish_sequences WHERE sequence_id = ?",
        [key.encode(errors="replace").decode()],
    ).fetchall()
    if not found:
        first = connection.execute("SELECT sequence_id FROM sequences LIMIT 3").fetchall()
        keys = ", ".join(f'"{clipped(known, 40)}"' for (known,) in first)
        raise DatabaseError(
            f'There is no sequence "{key}". The view `sequences` lists the keys, such as {keys}.'
        )
    return found[0][0], found[0][1]


def _scores(connection: Connection, key: str, sequence: int) -> Scores | None:
    found = connection.execute(
        """
        SELECT bits, bits_per_event, covered, anomaly, rank() OVER (ORDER BY anomaly DESC),
            count(*) OVER ()
        FROM sequence_scores QUALIFY sequence_id = ?
        """,
        [key],
    ).fetchall()
    if not found:
        return None
    [of_events] = connection.execute(
        """
        SELECT ? - sum(bits), count(*) FILTER (costly),
            max_by((event, pos, bits), (bits, -pos), ?) FILTER (costly)
        FROM squish_event_bits JOIN squish_symbols USING (symbol) WHERE sequence = ?
        """,
        [found[0][0], COSTLIEST, sequence],
    ).fetchall()
    return Scores(*found[0], *of_events)


def _departures(connection: Connection, events: list[Event], length: int) -> Departures:
    if not any(event.costly for event in events):
        return Departures()
    stretch = [Seen(e.pos, e.event[:LONGEST], bool(e.costly), e.start_pos) for e in events]
    return Expectations(connection).departures(stretch, length)
