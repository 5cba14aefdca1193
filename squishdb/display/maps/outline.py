"""A map's stages and links in words, which the picture, the page and the terminal share."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

from squishdb.display.page import visible
from squishdb.model.flow import Flow, Slot, Step, events_of, is_optional, lone, repeats
from squishdb.model.map import OUTSIDE
from squishdb.results.maps.figures import MapFigures
from squishdb.selecting.answer import Note
from squishdb.selecting.maps.via import way_text
from squishdb.text import clipped, counted, duration, percent

Row = dict[str, Any]
START, END = OUTSIDE, -1
"""A picture needs the two apart."""
_TIMES = (
    "Times are medians, which do not add up. A wait is the time since the event just before. "
    "Where a few long waits take much of the time, the mean is given too."
)
_SLIPPED = "A step that came earlier or later is in the sequence, but not in its place."
_WORK = "Work is how long the step itself lasts, at the median, and a wait starts when work ends."
_PART = "Where a step opens the visit, its wait is on the arrow, so some are for a few visits only."
_OPEN = "An open sequence has no outcome: it may go on, or have ended in another way."
_ENDS = "An outcome's median is of whole sequences, with any events after it."
_FORKS = '"With" and "without" on an arrow say whether the visits that it leaves had that step.'

_NOTABLE = 0.05
"""The share of all the time from which a wait says its share."""
_RARE, _USUAL = 0.1, 0.9
"""Of a stage's visits."""
_SHORT = 32
_SKEWED = 3
"""With a mean so many times the median, the median alone would not explain a share of the time."""
_LONGEST_NAME = 70
_SLIPS = {
    "missing": "missing",
    "earlier": "came earlier",
    "later": "came later",
    "skipped": "skips a round",
}
_EXITS, _FEW, _MOST_TOTALS = 3, 10, 30
_ONCE = 0.98
"""With so many sequences for each visit, a stage gives only its visits."""
_TELLING = 0.3
"""An arrow names an event if the share of visits with it is so far from the other arrows'."""


class SlotText(NamedTuple):
    number: int
    events: list[tuple[str, str]]
    """Each with its share, if there is a choice."""
    notes: list[str]
    is_optional: bool
    is_rare: bool
    time: float
    """Its share of all the time, as in the classes below."""
    row: Row

    @property
    def key(self) -> str:
        return str(self.row["via"])

    @property
    def name(self) -> str:
        return " or ".join(event for event, _ in self.events)


class StepText(NamedTuple):
    caption: str
    """Empty for a slot on its own."""
    is_optional: bool
    branches: list[list[SlotText]]


class StageText(NamedTuple):
    name: str
    """Short, for lists."""
    heading: str
    steps: list[StepText]
    jumps_in: int
    jumps_out: int
    time: float
    row: Row

    @property
    def slots(self) -> list[SlotText]:
        return [slot for step in self.steps for branch in step.branches for slot in branch]

    def name_at(self, step: int) -> str:
        """What a link meets at its first or last step, if nearly every visit has the same there."""
        slots = (
            [slot for branch in self.steps[step].branches for slot in branch] if self.steps else []
        )
        is_plain = len(slots) == 1 and slots[0].row["visits"] >= _USUAL * self.row["visits"]
        return slots[0].name if is_plain else self.name


class LinkText(NamedTuple):
    source: int
    target: int
    is_drawn: bool
    uses: int
    wait: list[str]
    why: list[str]
    """The outcomes that go to the end this way, or else the event that decides for it."""
    time: float
    row: Row


class OutcomeText(NamedTuple):
    name: str
    sequences: str
    time: str
    row: Row


class Outline:
    """`stages` has the start and the end too, and `links` the jumps, the most used first."""

    def __init__(self, figures: MapFigures) -> None:
        self.figures = figures
        self.has_times = bool(figures.total_seconds)
        self._places = Counter(
            visible(e) for flow in figures.map.stages for e in {*events_of(flow)}
        )
        self.has_work = self.has_times and bool(figures.work_seconds)
        self._forks, self._ended = figures.forks.to_dicts(), figures.exits.to_dicts()
        self.outcomes = list(map(self._outcome, figures.outcomes.to_dicts()))
        self.outcomes_caption = "by outcome" + " (guessed)" * (not figures.are_outcomes_named)
        used = {ends_of(row): row for row in figures.links.to_dicts()}
        drawn = [(source, target or END) for source, target in figures.map.links]
        links = [self._link(ends, ends in drawn, used) for ends in dict.fromkeys([*drawn, *used])]
        self.links = sorted(links, key=lambda link: -link.uses)
        self.drawn = [link for link in self.links if link.is_drawn]
        self.jumps = [link for link in self.links if not link.is_drawn]
        self._slots = {(row["stage_id"], row["slot"]): row for row in figures.slots.to_dicts()}
        rows = {row["stage_id"]: row for row in figures.stages.to_dicts()}
        self.stages = {START: self._outside(START, "Start")}
        for stage, flow in enumerate(figures.map.stages, 1):
            self.stages[stage] = self._stage(stage, flow, rows[stage])
        self.stages[END] = self._outside(END, "End")

    def _time(self, row: Row, column: str = "total_seconds") -> float:
        return (row.get(column) or 0) / (self.figures.total_seconds or 1)

    def has_filter(self, row: Row) -> bool:
        """Whether its `via` selects its sequences. Outcomes need no map, and are those of today."""
        return self.figures.is_current if "outcome" in row else self.figures.is_stored

    def _outcome(self, row: Row) -> OutcomeText:
        name = "Open: no outcome" if row["outcome"] is None else visible(row["outcome"])
        time = ""
        if self.has_times and row["median_seconds"] is not None:
            time = f"median {duration(row['median_seconds'])} in all"
        return OutcomeText(name, f"{row['sequences']:,} ({percent(row['share'])})", time, row)

    def _exits(self, stage: int, uses: int) -> list[str]:
        rows = [row for row in self._ended if ends_of(row)[0] == stage]
        flow = self.figures.map.stages[stage - 1] if stage != START else ()
        if len(rows) == 1 and lone(Slot((rows[0]["outcome"],))) in flow:
            return []
        return [
            f"{_part(row['sequences'] / uses)} "
            + ("open" if row["outcome"] is None else f"reach {in_quotes(row['outcome'], _SHORT)}")
            for row in rows[:_EXITS]
            if row["sequences"] >= _RARE * uses
        ]

    def _fork(self, ends: tuple[int, int]) -> list[str]:
        """Of the events that tell this way from the others, one that it has comes first."""
        found = []
        for row in (row for row in self._forks if ends_of(row) == ends):
            same = [o for o in self._forks if (o["source"], o["event"]) == (ends[0], row["event"])]
            having, uses = (sum(o[name] for o in same) - row[name] for name in ("having", "uses"))
            share = row["having"] / row["uses"]
            if uses and abs(apart := share - having / uses) >= _TELLING:
                found.append((apart > 0 and share >= _USUAL, abs(apart), share, row["event"]))
        if not found:
            return []
        *_, share, event = max(found)
        word, share = ("with", share) if share >= 0.5 else ("without", 1 - share)
        return [f"{_part(share)} {word} {in_quotes(event, _SHORT)}"]

    def _link(
        self, ends: tuple[int, int], is_drawn: bool, used: dict[tuple[int, int], Row]
    ) -> LinkText:
        row = used.get(ends, {"uses": 0, "via": way_text(ends[0], max(ends[1], OUTSIDE))})
        wait = self._wait(row, "wait {}")
        if wait and (ends[0] == START or ends[1] == END):
            wait = self._wait(row, "extra events, median {}")
        why = (ends[1] == END and self._exits(ends[0], row["uses"])) or self._fork(ends)
        return LinkText(*ends, is_drawn, row["uses"], wait, why, self._time(row), row)

    def _wait(self, row: Row, wording: str, count: str = "uses") -> list[str]:
        median, is_notable = row.get("median_seconds"), self._time(row) >= _NOTABLE
        if not (median or is_notable):
            return []
        mean = row["total_seconds"] / row[count]
        is_skewed = is_notable and mean >= _SKEWED * (median or 0)
        return [wording.format(duration(median)), *[f"mean {duration(mean)}"] * is_skewed]

    def _jumps(self, stage: int) -> tuple[int, int]:
        return (
            sum(jump.uses for jump in self.jumps if jump.target == stage),
            sum(jump.uses for jump in self.jumps if jump.source == stage),
        )

    def landings(self, stage: int) -> str:
        """Where most of the stage's jumps lead, if they are too many to pass over."""
        least = max(_FEW, _NOTABLE * self.stages[stage].row["visits"])
        own = [jump for jump in self.jumps if jump.source == stage and jump.uses >= least]
        return "of them " * bool(own) + ", ".join(
            f"{jump.uses:,} to " + ("the end" if jump.target == END else f"stage {jump.target}")
            for jump in own[:_EXITS]
        )

    def _outside(self, stage: int, name: str) -> StageText:
        total = self.figures.sequences
        heading = f"{name}: {counted(total, 'sequence')}"
        row = {"visits": total, "via": name.lower()}
        return StageText(name, heading, [], *self._jumps(stage), 0, row)

    def _stage(self, stage: int, flow: Flow[str], row: Row) -> StageText:
        numbers = count(1)

        def slot_text(slot: Slot[str], step: Step[str]) -> SlotText:
            number = next(numbers)
            found = self._slots[stage, number]
            wording, waiting = "wait {}", found["waiting_visits"]
            if only_repeats(flow, number):
                wording = "{} between repeats"
            elif waiting < _USUAL * found["visits"]:
                wording += f" in {counted(waiting, 'visit')}"
            wait, work = self._wait(found, wording, "waits"), found["median_work_seconds"]
            wait += [f"work {duration(work)}"] if work else []
            time = self._time(found) + self._time(found, "total_work_seconds")
            return SlotText(
                number,
                _choices(slot, found),
                [*_how_often(slot, step, found, row["visits"]), *wait],
                is_optional(slot.mark),
                found["visits"] < _RARE * row["visits"] and time < _NOTABLE,
                time,
                found,
            )

        steps = [
            StepText(
                _caption(step),
                is_optional(step.mark),
                [[slot_text(slot, step) for slot in branch] for branch in step.branches],
            )
            for step in flow
        ]
        heading = counted(row["visits"], "visit")
        if row["sequences"] < _ONCE * row["visits"]:
            heading += f" by {counted(row['sequences'], 'sequence')}"
        if row["median_seconds"]:
            heading += f", lasting {duration(row['median_seconds'])}"
        name = _name(steps, self._places)
        return StageText(name, heading, steps, *self._jumps(stage), self._time(row), row)


def only_repeats(flow: Flow[str], slot: int) -> bool:
    """Whether nothing else of a visit can come before it."""
    return slot == 1 and not flow[0].is_group


def _part(share: float) -> str:
    return "all" if share == 1 else percent(share)


def ends_of(row: Row) -> tuple[int, int]:
    return row["source"] or START, row["target"] or END


def explanations(outline: Outline) -> Iterator[str]:
    """Of the words that the picture and the terminal share."""
    slots = [slot for stage in outline.stages.values() for slot in stage.slots]
    sentences = {
        "A choice has its share of that step's events.": any(s.events[1:] for s in slots),
        _SLIPPED: any(slot.row["earlier"] or slot.row["later"] for slot in slots),
        _FORKS: any(re.match(r"\S+ with", words) for link in outline.drawn for words in link.why),
        _TIMES: outline.has_times,
        _WORK: outline.has_work,
        _PART: any(re.match(r"wait .* in ", note) for s in slots for note in s.notes),
        _OPEN: outline.outcomes,
        _ENDS: outline.outcomes and outline.has_times,
    }
    return (sentence for sentence, applies in sentences.items() if applies)


def totals(outline: Outline) -> str:
    """Of the events that no stage counts in full. It is empty if there are none, or too many."""
    slots = (slot for stage in outline.stages.values() for slot in stage.slots)
    shown = {(slot.name, slot.row["sequences"]) for slot in slots}
    found = [
        f"{count:,} have {in_quotes(event, _SHORT)}"
        for event, count in outline.figures.holders.items()
        if count and (visible(event), count) not in shown
    ]
    lead = "A stage counts only the sequences that visit it. In all, on the map or off it,"
    return f"{lead} {', '.join(found)}." if 0 < len(found) <= _MOST_TOTALS else ""


def time_text(share: float) -> str:
    """Empty unless it is worth a place in the picture."""
    return f"{percent(share)} of all time" if share >= _NOTABLE else ""


def jumps_text(jumps: int, way: str) -> str:
    return f"{counted(jumps, 'jump')} {way}" if jumps else ""


def _caption(step: Step[str]) -> str:
    words = {
        "optional": is_optional(step.mark),
        "in any order": len(step.branches) > 1,
        "repeats": repeats(step.mark),
    }
    return ", ".join(word for word, holds in words.items() if holds)


def _choices(slot: Slot[str], row: Row) -> list[tuple[str, str]]:
    if len(slot.events) == 1 or not row["uses"]:
        return [(visible(event), "") for event in slot.events]
    uses = sorted(zip(slot.events, row["event_uses"], strict=True), key=lambda pair: -pair[1])
    return [(visible(event), f"({percent(used / row['uses'])})") for event, used in uses]


def _how_often(slot: Slot[str], step: Step[str], row: Row, visits: int) -> list[str]:
    notes = []
    if is_optional(slot.mark) or is_optional(step.mark):
        notes.append(f"in {percent(row['visits'] / visits)} of visits" if visits else "optional")
    slips = [(words, row[kind]) for kind, words in _SLIPS.items() if row[kind]]
    notes += [f"{words} in {counted(count, 'visit')}" for words, count in slips[:1]]
    notes += [f"{words} in {count:,}" for words, count in slips[1:]]
    mean = row["uses"] / (row["visits"] or 1)
    if mean >= 1.05:
        notes.append(f"{'repeats, ' * repeats(slot.mark)}{mean:,.1f}× on average")
    elif repeats(slot.mark):
        notes.append("repeats rarely" if mean > 1 else "may repeat")
    return notes


def _name(steps: list[StepText], places: Counter[str]) -> str:
    """Of the events that most visits have, the first that is written in the fewest stages."""
    slots = [slot for step in steps for branch in step.branches for slot in branch]
    if len(slots) == 1 and len(slots[0].name) <= _SHORT:
        return slots[0].name
    most = max(slot.row["visits"] for slot in slots)
    usual = [slot.events[0][0] for slot in slots if slot.row["visits"] >= _USUAL * most]
    events = {event for slot in slots for event, _ in slot.events}
    return min(usual, key=places.__getitem__) + " etc." * (len(events) > 1)


def title(figures: MapFigures) -> str:
    return f"Map of {figures.name}"


def summary(figures: MapFigures) -> str:
    sequences = counted(figures.sequences, "sequence")
    if figures.sequences != figures.all_sequences:
        sequences = f"{figures.sequences:,} of {counted(figures.all_sequences, 'sequence')}"
    text = f"{sequences} with {counted(figures.events, 'event')}."
    if figures.total_seconds:
        text += f" The median sequence takes {duration(figures.median_seconds)}."
    if figures.total_seconds and figures.work_seconds:
        work = figures.work_seconds / figures.total_seconds
        share = f"{work:.1%}" if 0.0005 <= work < 0.1 else percent(work)
        text += f" Work is {share} of all time" + (
            ", and the rest is waiting." if work < 1 else "."
        )
    if figures.sequences:
        share = percent(figures.exact_sequences / figures.sequences)
        text += f" {share} of the sequences ({figures.exact_sequences:,}) follow the map exactly."
    return text


def notes(figures: MapFigures) -> list[Note]:
    """What stands under the title."""
    return [*figures.notes, *figures.caveats]


def in_quotes(event: str, longest: int = _LONGEST_NAME) -> str:
    return f'"{clipped(visible(event), longest)}"'
