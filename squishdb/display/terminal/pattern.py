"""What a pattern means: its variants, the pace of its steps, and examples."""

from collections.abc import Iterator

from squishdb.display.terminal.flow import show_flow
from squishdb.engine import Connection, query
from squishdb.errors import DatabaseError
from squishdb.model.run import Run
from squishdb.results.flow_figures import read_flows
from squishdb.text import aligned, counted, duration, folded, printable, wrapped

_CONTEXT = 3
"""Events shown on each side of an example."""
_LONGEST_EXAMPLE = 60


def show_pattern(
    connection: Connection, run: Run, pattern_id: int, limit: int, width: int
) -> list[str]:
    found = connection.execute(
        """
        SELECT pattern, slots, usage, sequences, gaps, gain_bits, (SELECT count(*) FROM sequences)
        FROM patterns WHERE pattern_id = ?
        """,
        [pattern_id],
    ).fetchall()
    if not found:
        known = f"patterns 1 to {run.patterns}" if run.patterns else "no patterns"
        raise DatabaseError(f"There is no pattern {pattern_id}. Run {run.run_id} has {known}.")
    [(pattern, slots, usage, sequences, gaps, gain, all_sequences)] = found
    summary = (
        f"Used {counted(usage, 'time')} in {sequences:,} of {counted(all_sequences, 'sequence')}, "
        f"with {counted(gaps, 'gap')}. Its gain is {gain:,.1f} bits."
    )
    if run.mode == "flow":
        figures = read_flows(connection, pattern_id)[pattern_id]
        meaning, before = show_flow(figures, usage, limit, width), "event"
    else:
        meaning, before = _variants(connection, pattern_id, slots, limit, width), "slot"
    return [
        *folded(printable(f"Pattern {pattern_id}: {pattern}"), width),
        *wrapped(summary, width),
        *meaning,
        "",
        *wrapped(f"Steps since the {before} before: median and 90th percentile", width),
        *_steps(connection, pattern_id, slots, limit, width),
        *_examples(connection, pattern_id, width),
    ]


def _more(count: int, limit: int, noun: str, width: int) -> list[str]:
    rest = f"… and {counted(count - limit, f'more {noun}')}. Raise --limit to see them."
    return wrapped(rest, width) if count > limit else []


def _variants(
    connection: Connection, pattern_id: int, slots: list[list[str]], limit: int, width: int
) -> list[str]:
    variants = connection.execute(
        """
        SELECT usage, usage / sum(usage) OVER (), events FROM code_table
        WHERE pattern_id = ? ORDER BY usage DESC, events
        """,
        [pattern_id],
    ).fetchall()
    choices = [slot for slot, events in enumerate(slots) if len(events) > 1]
    if not choices:
        return []
    rows = [["usage", "share", *(f"slot {slot + 1}" for slot in choices)]] + [
        [f"{usage:,}", f"{share:.0%}", *(printable(events[slot]) for slot in choices)]
        for usage, share, events in variants[:limit]
    ]
    table = aligned(rows, [True, True] + [False] * len(choices), width)
    return ["", "Variants", *table, *_more(len(variants), limit, "variant", width)]


def _steps(
    connection: Connection, pattern_id: int, slots: list[list[str]], limit: int, width: int
) -> list[str]:
    steps = connection.execute(
        """
        SELECT slot, median_gaps, p90_gaps, median_seconds, p90_seconds FROM pattern_steps
        WHERE pattern_id = ? AND slot <= ? ORDER BY slot
        """,
        [pattern_id, limit],
    ).fetchall()
    figures = {
        slot: [f"{gaps:g}", f"{most:g}", *map(duration, seconds)]
        for slot, gaps, most, *seconds in steps
    }
    rows = [["slot", "event", "gaps", "p90", "delay", "p90"]] + [
        [str(slot), printable(" | ".join(events)), *figures.get(slot, [""] * 4)]
        for slot, events in enumerate(slots[:limit], 1)
    ]
    columns = 6 if any(step[3] is not None for step in steps) else 4
    return [
        *aligned([row[:columns] for row in rows], [i != 1 for i in range(columns)], width),
        *_more(len(slots), limit, "slot", width),
    ]


def _examples(connection: Connection, pattern_id: int, width: int) -> Iterator[str]:
    yield ""
    yield from wrapped("Examples, from tight to loose, with the pattern's events *starred*", width)
    found = connection.execute(
        query("show_examples"),
        {"pattern": pattern_id, "context": _CONTEXT, "longest": _LONGEST_EXAMPLE},
    ).fetchall()
    for key, start, end, started, seconds, text in found:
        where, when = f"positions {start} to {end}", f", from {started} for {duration(seconds)}"
        if start == end:
            where, when = f"position {start}", f", at {started}"
        yield from wrapped(f"Sequence {key}, {where}{'' if seconds is None else when}", width)
        yield from wrapped(text, width, indent="  ")
