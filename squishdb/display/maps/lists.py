"""The sentences and lists that stand beside a map."""

from collections.abc import Iterator
from typing import NamedTuple

from squishdb.display.maps.outline import END, START, Outline, Row, ends_of
from squishdb.results.maps.figures import MapFigures
from squishdb.text import clipped, counted, duration, percent, printable

_LONGEST_ROUTE, _LONGEST_NAME = 16, 70


class Number(NamedTuple):
    """A stage by its number, with other words than its name or with none."""

    stage: int
    words: str = ""


Words = list[str | int | Number]
"""An integer stands for that stage, which each medium names in its own way."""


class Item(NamedTuple):
    share: float
    words: Words
    detail: str
    way: list[int]
    """The stages that it is about, in order."""
    row: Row


class Ranking(NamedTuple):
    key: str
    title: str
    whole: str
    """What the shares are of."""
    items: list[Item]


def title(figures: MapFigures) -> str:
    return f"Map of {figures.name}"


def summary(figures: MapFigures) -> str:
    sequences = counted(figures.sequences, "sequence")
    if figures.sequences != figures.all_sequences:
        sequences = f"{figures.sequences:,} of {counted(figures.all_sequences, 'sequence')}"
    text = f"{sequences} with {counted(figures.events, 'event')}."
    if figures.total_seconds:
        text += f" The median sequence takes {duration(figures.median_seconds)}."
    if figures.sequences:
        share = percent(figures.exact_sequences / figures.sequences)
        text += f" {share} of them ({figures.exact_sequences:,}) follow the map exactly."
    return text


def rankings(outline: Outline) -> list[Ranking]:
    found = [
        Ranking("wait", "Where the time goes", "all time", [*_waits(outline)]),
        Ranking("route", "Commonest routes", "sequences", [*_routes(outline)]),
        Ranking("off", "Ways off the map", "sequences", [*_deviations(outline)]),
    ]
    return [ranking for ranking in found if ranking.items]


def _slot_name(outline: Outline, row: Row) -> str:
    slot = outline.stages[row["source"]].slots[row["slot"] - 1]
    return " or ".join(_quoted(event) for event, _ in slot.events)


def _quoted(event: str) -> str:
    return f'"{clipped(printable(event), _LONGEST_NAME)}"'


def _waits(outline: Outline) -> Iterator[Item]:
    jumps = {(jump.source, jump.target) for jump in outline.jumps}
    for row in outline.figures.waits.to_dicts():
        source, target = ends_of(row)
        before, after = outline.stages[source].name_at(-1), outline.stages[target].name_at(0)
        words: Words = [Number(source, before), " → ", Number(target, after)]
        if row["slot"]:
            words = [f"Wait for {_slot_name(outline, row)}, in ", source]
        elif source == START or target == END:
            words = [
                "Extra events ",
                *(("before ", target) if target != END else ("after ", source)),
            ]
        elif (source, target) in jumps:
            words.append(", a jump")
        detail = f"{counted(row['uses'], 'time')}, median {duration(row['median_seconds'])}"
        detail += f", mean {duration(row['total_seconds'] / row['uses'])}"
        yield Item(row["share"], words, detail, [source] if row["slot"] else [source, target], row)


def _routes(outline: Outline) -> Iterator[Item]:
    """They share most of their stages, so each stage is named only where it first appears."""
    named = set()
    for row in outline.figures.routes.to_dicts():
        words: Words = []
        for stage in row["stages"][:_LONGEST_ROUTE]:
            words += [" → "] * bool(words) + [Number(stage) if stage in named else stage]
            named.add(stage)
        if more := row["stages"][_LONGEST_ROUTE:]:
            words.append(f" and {counted(len(more), 'more visit')}")
        detail = counted(row["sequences"], "sequence")
        if outline.has_times:
            detail += f", median {duration(row['median_seconds'])}"
        way = [START, *row["stages"], END]
        yield Item(row["share"], words or ["No stage: only extra events"], detail, way, row)


def _deviations(outline: Outline) -> Iterator[Item]:
    for row in outline.figures.deviations.to_dicts():
        source, target = ends_of(row)
        way = [source, target]
        words: Words
        if row["kind"] == "slip":
            words, way = [f"No {_slot_name(outline, row)} in ", source], [source]
        elif row["kind"] == "jump":
            words = ["Jump from ", source, " to ", target]
        elif source == target:
            words, way = [f"Extra {_quoted(row['event'])} during ", source], [source]
        else:
            words = [f"Extra {_quoted(row['event'])} between ", source, " and ", target]
        yield Item(row["share"], words, counted(row["sequences"], "sequence"), way, row)
