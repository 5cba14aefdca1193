"""A sequence drawn from top to bottom, with a lane for each occurrence under way."""

import re
from collections.abc import Iterator

from squishdb.display.cells import in_zone
from squishdb.results.departures import Departures, Missing
from squishdb.results.figures.sequence import COSTLIEST, Event, Scores, SequenceFigures
from squishdb.results.log_lines import LogLine
from squishdb.text import aligned, clipped, counted, percent, printable, wrapped

_WIDE_ENOUGH_FOR_TIMES = 72


def show_sequence(sequence: SequenceFigures, width: int) -> list[str]:
    events, departures = sequence.events, sequence.departures
    if zone := sequence.zone:
        events = [each._replace(time=each.time and in_zone(each.time, zone)) for each in events]
    lines = [
        f"Sequence {sequence.key}: {counted(sequence.length, 'event')}.",
        *(_scores(sequence.scores) if sequence.is_mined else ()),
        *_in_words(departures, {event.pos: event.event for event in events}),
    ]
    shown = (
        f"These are positions {events[0].pos:,} to {events[-1].pos:,}. "
        "Pass --start and --limit for others."
    )
    return [
        *(line for text in lines for line in wrapped(text, width)),
        "",
        *_drawing(events, departures.missing, width),
        *(wrapped(shown, width) if len(events) < sequence.length else []),
        *_from_the_log(sequence.log_lines, width),
    ]


def _scores(scores: Scores | None) -> Iterator[str]:
    if scores is None:
        yield "It was added after this run. Run `squishdb mine` to cover it."
        return
    yield (
        f"Patterns cover {percent(scores.covered)} of them. It takes {scores.bits:,.1f} bits, "
        f"{scores.bits_per_event:.2f} an event, of which {scores.length_bits:.1f} are for its "
        "length."
    )
    yield (
        f"Its anomaly is {scores.anomaly:.1f}, which ranks {scores.rank:,} of "
        f"{scores.sequences:,} (1 is strangest)."
    )
    if scores.costly:
        listed = ", ".join(
            f"{_named(event)} at {pos} ({cost:.1f} bits)" for event, pos, cost in scores.costliest
        )
        led = ", led by" if scores.costly > COSTLIEST else ":"
        yield f"{counted(scores.costly, 'costly event')}, marked !{led} {listed}."


def _in_words(departures: Departures, names: dict[int, str]) -> Iterator[str]:
    if missing := departures.missing:
        after, first = missing[0].after, " or ".join(map(_named, missing[0].events[:3]))
        place = f"after {after}" if after else "at the start"
        led = ", led by" if len(missing) > 1 else ":"
        yield f"{counted(len(missing), 'usual step')} missing, marked ?{led} {first} {place}."
    for early, late in departures.swaps[:COSTLIEST]:
        yield (
            f"Out of order: {_named(names[early])} at {early} usually comes after "
            f"{_named(names[late])} at {late}."
        )


def _named(event: str) -> str:
    """Within a sentence, an event of several words needs quotes."""
    return f'"{clipped(event, 40)}"' if " " in event else clipped(event, 40)


def _from_the_log(lines: dict[int, LogLine], width: int) -> Iterator[str]:
    if lines:
        yield from ["", *wrapped("The costly events in the log:", width)]
    for pos, line in sorted(lines.items()):
        yield from wrapped(f"{pos:>3}  {line.file}:{line.number}", width)
        yield from wrapped(line.text, width, " " * 5)


def _drawing(events: list[Event], missing: list[Missing], width: int) -> list[str]:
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
    scored = any(event.bits is not None for event in events)
    shown = [0, *[1] * timed, *[2] * scored, *[3] * bool(lanes[0]), 4, *[5] * scored]
    return aligned([[row[i] for i in shown] for row in rows], [fixed[i] for i in shown], width)


def _lanes(events: list[Event], most: int) -> list[str]:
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
