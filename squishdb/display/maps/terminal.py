"""A map in lines of text: each stage with its steps and the links that leave it."""

from collections.abc import Iterator

from squishdb.display.maps.lists import Number, Ranking, rankings
from squishdb.display.maps.outline import (
    END,
    START,
    Outline,
    SlotText,
    StepText,
    explanations,
    jumps_text,
    notes,
    summary,
    time_text,
    title,
    totals,
)
from squishdb.results.maps.figures import MapFigures
from squishdb.text import clipped, percent, wrapped

_ITEMS = 5
_NAME = 36
_NARROWEST = 30


def terminal_text(figures: MapFigures, width: int) -> str:
    outline, width = Outline(figures), max(width, _NARROWEST)
    blocks = [wrapped(f"{title(figures)}: {summary(figures)}", width)]
    blocks += [wrapped(str(note), width) for note in notes(figures)]
    blocks += [list(_stage(outline, stage, width)) for stage in outline.stages]
    blocks += [wrapped(text, width) for text in (totals(outline), _legend(outline)) if text]
    listed = [ranking for ranking in rankings(outline) if ranking.key != "outcome"]
    blocks += [list(_ranking(outline, ranking, width)) for ranking in listed]
    return "\n\n".join("\n".join(block) for block in blocks)


def _hanging(lead: str, text: str, width: int, below: str = "") -> list[str]:
    first, *rest = wrapped(text, width - len(lead))
    return [lead + first, *(below.ljust(len(lead)) + line for line in rest)]


def _named(outline: Outline, stage: int) -> str:
    name = outline.stages[stage].name
    return name if stage in (START, END) else f"[{stage}] {clipped(name, _NAME)}"


def _word(outline: Outline, word: str | int | Number) -> str:
    if isinstance(word, Number):
        return f"[{word.stage}] {clipped(word.words, _NAME)}".rstrip()
    return word if isinstance(word, str) else _named(outline, word)


def _with(text: str, *notes: str) -> str:
    return f"{text}  ({'; '.join(filter(None, notes))})" if any(notes) else text


def _stage(outline: Outline, number: int, width: int) -> Iterator[str]:
    stage = outline.stages[number]
    heading = _with(stage.heading, jumps_text(stage.jumps_in, "in"))
    yield from _hanging(f"[{number}] " if stage.steps else "", heading, width)
    for step in stage.steps:
        yield from _step(step, width)
    if number == END and outline.outcomes:
        yield from _hanging(" ┃ ", f"{outline.outcomes_caption}:", width, " ┃")
        for name, count, time, _ in outline.outcomes:
            yield from _hanging(" ┃   • ", f"{name}  {count}{', ' * bool(time)}{time}", width, " ┃")
    ways = [
        (way.uses, _with(_named(outline, way.target), *way.why, *way.wait, time_text(way.time)))
        for way in outline.drawn
        if way.source == number
    ]
    if stage.jumps_out:
        ways.append((stage.jumps_out, _with("elsewhere, by a jump", outline.landings(number))))
    digits = max((len(f"{uses:,}") for uses, _ in ways), default=0)
    for place, (uses, text) in enumerate(ways, 1):
        corner, below = (" └", "") if place == len(ways) else (" ├", " │")
        yield from _hanging(f"{corner}─ {uses:>{digits},} ─▶ ", text, width, below)


def _step(step: StepText, width: int) -> Iterator[str]:
    if step.caption:
        yield from _hanging(" ┃ ", f"{step.caption}:", width, " ┃")
    for branch in step.branches:
        for place, slot in enumerate(branch):
            lead = "" if not step.caption else "    then " if place else "  • "
            yield from _hanging(f" ┃ {lead}", _slot(slot), width, " ┃")


def _slot(slot: SlotText) -> str:
    events = " or ".join(f"{event} {share}" if share else event for event, share in slot.events)
    return _with(events, *slot.notes, time_text(slot.time))


def _legend(outline: Outline) -> str:
    jumps = ["A jump is a move that has no link."] * bool(outline.jumps)
    return " ".join([*explanations(outline), *jumps])


def _ranking(outline: Outline, ranking: Ranking, width: int) -> Iterator[str]:
    yield from wrapped(f"{ranking.title}, as shares of {ranking.whole}", width)
    for item in ranking.items[:_ITEMS]:
        words = [_word(outline, word) for word in item.words]
        yield from _hanging(
            f"{percent(item.share):>5}  ", _with("".join(words), item.detail), width
        )
