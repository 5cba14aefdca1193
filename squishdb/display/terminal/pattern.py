"""What a pattern means: its variants, the pace of its steps, and examples."""

from collections.abc import Iterator

from squishdb.display.terminal.flow import show_flow
from squishdb.results.figures.pattern import Example, PatternFigures
from squishdb.results.figures.usage import Usage
from squishdb.text import aligned, counted, duration, folded, percent, printable, wrapped


def show_pattern(pattern: PatternFigures, limit: int, width: int) -> list[str]:
    if pattern.flow:
        meaning, before = show_flow(pattern.flow, limit, width), "event"
    else:
        meaning, before = _variants(pattern, limit, width), "slot"
    heading = f"Steps since the {before} before, in its uses: median and 90th percentile"
    return [
        *folded(printable(f"Pattern {pattern.pattern_id}: {pattern.text}"), width),
        *wrapped(_usage(pattern.usage), width),
        *meaning,
        "",
        *wrapped(heading, width),
        *_steps(pattern, limit, width),
        *_examples(pattern.examples, width),
    ]


def _usage(usage: Usage) -> str:
    used = (
        f"Used {counted(usage.uses, 'time')} in {usage.sequences:,} of "
        f"{counted(usage.all_sequences, 'sequence')}, with {counted(usage.gaps, 'gap')}. "
        f"Its gain is {usage.gain_bits:,.1f} bits."
    )
    if usage.log_share is None or usage.containing == usage.sequences:
        return used
    return (
        f"{used} In all, {usage.containing:,} sequences ({percent(usage.log_share)}) contain it, "
        "with any events in between."
    )


def _more(count: int, limit: int, noun: str, width: int) -> list[str]:
    rest = f"… and {counted(count - limit, f'more {noun}')}. Raise --limit to see them."
    return wrapped(rest, width) if count > limit else []


def _variants(pattern: PatternFigures, limit: int, width: int) -> list[str]:
    choices = [slot for slot, events in enumerate(pattern.slots) if len(events) > 1]
    if not choices:
        return []
    rows = [["usage", "of uses", *(f"slot {slot + 1}" for slot in choices)]] + [
        [f"{usage:,}", percent(share), *(printable(events[slot]) for slot in choices)]
        for usage, share, events in pattern.variants[:limit]
    ]
    table = aligned(rows, [True, True] + [False] * len(choices), width)
    return ["", "Variants", *table, *_more(len(pattern.variants), limit, "variant", width)]


def _steps(pattern: PatternFigures, limit: int, width: int) -> list[str]:
    paces = {slot: pace for slot, pace in pattern.paces.items() if slot <= limit}
    figures = {
        slot: [f"{gaps:g}", f"{most:g}", duration(delay), duration(longest)]
        for slot, (gaps, most, delay, longest) in paces.items()
    }
    rows = [["slot", "event", "gaps", "p90", "delay", "p90"]] + [
        [str(slot), printable(" | ".join(events)), *figures.get(slot, [""] * 4)]
        for slot, events in enumerate(pattern.slots[:limit], 1)
    ]
    columns = 6 if any(pace.median_seconds is not None for pace in paces.values()) else 4
    return [
        *aligned([row[:columns] for row in rows], [i != 1 for i in range(columns)], width),
        *_more(len(pattern.slots), limit, "slot", width),
    ]


def _examples(examples: list[Example], width: int) -> Iterator[str]:
    yield ""
    yield from wrapped("Examples, from tight to loose, with the pattern's events *starred*", width)
    for key, start, end, started, seconds, text in examples:
        where, when = f"positions {start} to {end}", f", from {started} for {duration(seconds)}"
        if start == end:
            where, when = f"position {start}", f", at {started}"
        yield from wrapped(f"Sequence {key}, {where}{'' if seconds is None else when}", width)
        yield from wrapped(text, width, indent="  ")
