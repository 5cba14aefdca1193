"""The lists beside a map: outcomes, where the time goes, routes, and ways off the map."""

from collections.abc import Iterator
from typing import NamedTuple

from squishdb.display.maps.outline import END, START, Outline, Row, ends_of, in_quotes, only_repeats
from squishdb.text import counted, duration

_LONGEST_ROUTE = 16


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


def rankings(outline: Outline) -> list[Ranking]:
    guess = " (guessed)" * (not outline.figures.are_outcomes_named)
    found = [
        Ranking("outcome", f"Outcomes{guess}", "sequences", [*_outcomes(outline)]),
        Ranking("wait", "Where the time goes", "all time", [*_waits(outline)]),
        Ranking("route", "Commonest routes", "sequences", [*_routes(outline)]),
        Ranking("off", "Ways off the map", "sequences", [*_deviations(outline)]),
    ]
    return [ranking for ranking in found if ranking.items]


def _slot_name(outline: Outline, row: Row) -> str:
    slot = outline.stages[row["source"]].slots[row["slot"] - 1]
    return " or ".join(in_quotes(event) for event, _ in slot.events)


def _outcomes(outline: Outline) -> Iterator[Item]:
    for name, _, time, row in outline.outcomes:
        detail = counted(row["sequences"], "sequence") + f", {time}" * bool(time)
        yield Item(row["share"], [name], detail, [END], row)


def _waits(outline: Outline) -> Iterator[Item]:
    jumps = {(jump.source, jump.target) for jump in outline.jumps}
    for row in outline.figures.waits.to_dicts():
        source, target = ends_of(row)
        before, after = outline.stages[source].name_at(-1), outline.stages[target].name_at(0)
        words: Words = [Number(source, before), " → ", Number(target, after)]
        if row["slot"]:
            doing = "Work on" if row["is_work"] else "Wait for"
            if not row["is_work"] and only_repeats(
                outline.figures.map.stages[source - 1], row["slot"]
            ):
                doing = "Wait between repeats of"
            words = [f"{doing} {_slot_name(outline, row)}, in ", source]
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
        if row["kind"] == "missing":
            words, way = [f"No {_slot_name(outline, row)} in ", source, ", or elsewhere"], [source]
        elif row["kind"] == "skipped":
            words, way = [f"A round without {_slot_name(outline, row)} in ", source], [source]
        elif row["slot"]:
            late = f"{_slot_name(outline, row)} came {row['kind']} than its place in "
            words, way = [late, source], [source]
        elif row["kind"] == "jump":
            words = ["Jump from ", source, " to ", target]
        elif source == target:
            words, way = [f"Extra {in_quotes(row['event'])} during ", source], [source]
        else:
            words = [f"Extra {in_quotes(row['event'])} between ", source, " and ", target]
        yield Item(row["share"], words, counted(row["sequences"], "sequence"), way, row)
