"""A sequence drawn from top to bottom, with a lane for each occurrence under way."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from squishdb.engine import Connection, query
from squishdb.errors import DatabaseError, OptionError
from squishdb.results.departures import LONGEST, Departures, Expectations, Missing, Seen
from squishdb.results.log_lines import log_lines
from squishdb.text import aligned, clipped, counted, printable, wrapped

_COSTLIEST = 5
_WIDE_ENOUGH_FOR_TIMES = 72


class _Event(NamedTuple):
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


def show_sequence(
    connection: Connection, key: str, start: int, limit: int, width: int
) -> list[str]:
    sequence, length = _find(connection, key)
    if start > length:
        raise OptionError(
            f'--start {start} is past the end: "{key}" has {counted(length, "event")}.'
        )
    end = min(length, start + limit - 1)
    window = {"sequence": sequence, "start": start, "end": end}
    events = [_Event(*row) for row in connection.execute(query("show_sequence"), window).fetchall()]
    lines = [f"Sequence {key}: {counted(length, 'event')}.", *_scores(connection, key, sequence)]
    departures = _departures(connection, events, length)
    lines += _in_words(departures, {event.pos: event.event for event in events})
    shown = f"These are positions {start:,} to {end:,}. Pass --start and --limit for others."
    return [
        *(line for text in lines for line in wrapped(text, width)),
        "",
        *_drawing(events, departures.missing, width),
        *(wrapped(shown, width) if len(events) < length else []),
        *_from_the_log(connection, key, events, width),
    ]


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


def _scores(connection: Connection, key: str, sequence: int) -> Iterator[str]:
    scores = connection.execute(
        """
        SELECT bits, bits_per_event, covered, anomaly, rank() OVER (ORDER BY anomaly DESC),
            count(*) OVER ()
        FROM sequence_scores QUALIFY sequence_id = ?
        """,
        [key],
    ).fetchall()
    if not scores:
        yield "It was added after this run. Run `squishdb mine` to cover it."
        return
    [(bits, per_event, covered, anomaly, rank, sequences)] = scores
    [(event_bits, costly, costliest)] = connection.execute(
        """
        SELECT sum(bits), count(*) FILTER (costly),
            max_by((event, pos, bits), (bits, -pos), ?) FILTER (costly)
        FROM squish_event_bits JOIN squish_symbols USING (symbol) WHERE sequence = ?
        """,
        [_COSTLIEST, sequence],
    ).fetchall()
    yield (
        f"Patterns cover {covered:.0%}. It takes {bits:,.1f} bits, {per_event:.2f} an event, "
        f"of which {bits - event_bits:.1f} are for its length."
    )
    yield f"Its anomaly is {anomaly:.1f}, which ranks {rank:,} of {sequences:,} (1 is strangest)."
    if costly:
        listed = ", ".join(
            f"{_named(event)} at {pos} ({cost:.1f} bits)" for event, pos, cost in costliest
        )
        led = ", led by" if costly > _COSTLIEST else ":"
        yield f"{counted(costly, 'costly event')}, marked !{led} {listed}."


def _departures(connection: Connection, events: list[_Event], length: int) -> Departures:
    if not any(event.costly for event in events):
        return Departures()
    stretch = [Seen(e.pos, e.event[:LONGEST], bool(e.costly), e.start_pos) for e in events]
    return Expectations(connection).departures(stretch, length)


def _in_words(departures: Departures, names: dict[int, str]) -> Iterator[str]:
    if missing := departures.missing:
        after, first = missing[0].after, " or ".join(map(_named, missing[0].events[:3]))
        place = f"after {after}" if after else "at the start"
        led = ", led by" if len(missing) > 1 else ":"
        yield f"{counted(len(missing), 'usual step')} missing, marked ?{led} {first} {place}."
    for early, late in departures.swaps[:_COSTLIEST]:
        yield (
            f"Out of order: {_named(names[early])} at {early} usually comes after "
            f"{_named(names[late])} at {late}."
        )


def _named(event: str) -> str:
    """Within a sentence, an event of several words needs quotes."""
    return f'"{clipped(event, 40)}"' if " " in event else clipped(event, 40)


def _from_the_log(
    connection: Connection, key: str, events: list[_Event], width: int
) -> Iterator[str]:
    lines = log_lines(connection, [(key, event.pos) for event in events if event.costly])
    if lines:
        yield from ["", *wrapped("The costly events in the log:", width)]
    for (_, pos), line in sorted(lines.items()):
        yield from wrapped(f"{pos:>3}  {line.file}:{line.number}", width)
        yield from wrapped(line.text, width, " " * 5)


def _drawing(events: list[_Event], missing: list[Missing], width: int) -> list[str]:
    timed = width >= _WIDE_ENOUGH_FOR_TIMES and any(event.time for event in events)
    lanes = _lanes(events, most=max(2, width // 8))
    rows, named = [["pos", "time", "bits  ", "", "event", "pattern"]], set[int]()
    for event, lane in zip(events, lanes, strict=True):
        note = "(new to the model)" if event.unseen else str(event.pattern_id or "")
        if event.pattern_id and event.start_pos not in named:
            note += f": {event.pattern}"
            named.add(event.start_pos)
        rows.append(
            [
                str(event.pos),
                event.time.isoformat(" ", "seconds") if event.time else "",
                "" if event.bits is None else f"{event.bits:.1f} {'!' if event.costly else ' '}",
                lane,
                printable(event.event),
                printable(note),
            ]
        )
    for step in reversed(missing):
        row = step.after - events[0].pos + 1
        lane = re.sub("[┌├]", "│", re.sub("[└●+]", " ", lanes[row - 1])) if row else ""
        rows.insert(row + 1, ["", "", "?", lane, printable(" or ".join(step.events)), "(missing)"])
    fixed = [True, True, True, True, False, False]
    shown = [0, *[1] * timed, 2, *[3] * bool(lanes[0]), 4, 5]
    return aligned([[row[i] for i in shown] for row in rows], [fixed[i] for i in shown], width)


def _lanes(events: list[_Event], most: int) -> list[str]:
    """For each event, a mark in each lane. Lanes beyond the `most` that fit share a last one."""
    lanes: list[list[tuple[int, int]]] = []
    lane_of = {}
    for start, end in sorted({(e.start_pos, e.end_pos) for e in events if e.pattern_id}):
        free = next((i for i, lane in enumerate(lanes) if lane[-1][1] < start), len(lanes))
        if free == len(lanes):
            lanes.append([])
        lanes[free].append((start, end))
        lane_of[start] = free
    first, count = events[0].pos, min(len(lanes), most + 1)
    marks = [[" "] * count for _ in events]
    for index, lane in enumerate(lanes[:most]):
        for start, end in lane:
            for row in marks[max(start - first, 0) : end - first + 1]:
                row[index] = "│"
    for event, row in zip(events, marks, strict=True):
        if event.pattern_id:
            mark = {event.start_pos: "┌", event.end_pos: "└"}.get(event.pos, "├")
            mark = "●" if event.start_pos == event.end_pos else mark
            own = lane_of[event.start_pos]
            row[min(own, most)] = mark if own < most else "+"
    return [" ".join(row) for row in marks]
