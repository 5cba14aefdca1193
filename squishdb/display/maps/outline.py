"""A map's stages and links in words, which the picture, the page and the terminal share."""

from itertools import count
from typing import Any, NamedTuple

from squishdb.display.maps.markup import visible
from squishdb.model.flow import Flow, Slot, Step, is_optional, repeats
from squishdb.model.map import OUTSIDE
from squishdb.results.maps.figures import MapFigures
from squishdb.text import counted, duration, percent

Row = dict[str, Any]
START, END = OUTSIDE, -1
"""A picture needs the two apart."""
_NOTABLE = 0.05
"""The share of all the time from which a wait says its share."""


class SlotText(NamedTuple):
    number: int
    events: list[tuple[str, str]]
    """Each with its share, if there is a choice."""
    notes: list[str]
    is_optional: bool
    time: float
    """Its share of all the time, as in the classes below."""
    row: Row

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


class LinkText(NamedTuple):
    source: int
    target: int
    is_drawn: bool
    uses: int
    wait: str
    time: float
    row: Row


class Outline:
    """`stages` has the start and the end too, and `links` the jumps, the most used first."""

    def __init__(self, figures: MapFigures) -> None:
        self.figures = figures
        self.has_times = bool(figures.total_seconds)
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
            self.stages[stage] = self._stage(stage, flow, rows.get(stage, {"visits": 0}))
        self.stages[END] = self._outside(END, "End")

    def _time(self, row: Row) -> float:
        return (row.get("total_seconds") or 0) / (self.figures.total_seconds or 1)

    def _link(
        self, ends: tuple[int, int], is_drawn: bool, used: dict[tuple[int, int], Row]
    ) -> LinkText:
        row = used.get(ends, {"uses": 0})
        # Next to the start or the end, only detours take time, so the median is mostly nothing.
        is_idle = (ends[0] == START or ends[1] == END) and not row.get("median_seconds")
        return LinkText(
            *ends, is_drawn, row["uses"], "" if is_idle else _wait(row), self._time(row), row
        )

    def _jumps(self, stage: int) -> tuple[int, int]:
        return (
            sum(jump.uses for jump in self.jumps if jump.target == stage),
            sum(jump.uses for jump in self.jumps if jump.source == stage),
        )

    def _outside(self, stage: int, name: str) -> StageText:
        total = self.figures.sequences
        heading = f"{name}: {counted(total, 'sequence')}"
        return StageText(name, heading, [], *self._jumps(stage), 0, {"visits": total})

    def _stage(self, stage: int, flow: Flow[str], row: Row) -> StageText:
        numbers = count(1)

        def slot_text(slot: Slot[str], step: Step[str]) -> SlotText:
            number = next(numbers)
            found = self._slots.get((stage, number), {"visits": 0, "uses": 0})
            notes = [*_how_often(slot, step, found, row["visits"]), _wait(found)]
            return SlotText(
                number,
                _choices(slot, found),
                list(filter(None, notes)),
                is_optional(slot.mark),
                self._time(found),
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
        if row.get("median_seconds"):
            heading += f", lasting {duration(row['median_seconds'])}"
        return StageText(_name(steps), heading, steps, *self._jumps(stage), self._time(row), row)


def ends_of(row: Row) -> tuple[int, int]:
    return row["source"] or START, row["target"] or END


def time_text(share: float) -> str:
    """Empty unless it is worth a place in the picture."""
    return f"{percent(share)} of all time" if share >= _NOTABLE else ""


def jumps_text(jumps: int, way: str) -> str:
    return f"{counted(jumps, 'jump')} {way}" if jumps else ""


def _wait(row: Row) -> str:
    return f"wait {duration(row['median_seconds'])}" if row.get("total_seconds") else ""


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
    return [(visible(event), percent(used / row["uses"])) for event, used in uses]


def _how_often(slot: Slot[str], step: Step[str], row: Row, visits: int) -> list[str]:
    notes = []
    if is_optional(slot.mark) or is_optional(step.mark):
        notes.append(f"in {percent(row['visits'] / visits)} of visits" if visits else "optional")
    elif row["visits"] < visits:
        notes.append(f"missing in {counted(visits - row['visits'], 'visit')}")
    mean = row["uses"] / (row["visits"] or 1)
    if mean >= 1.05:
        notes.append(f"{'repeats, ' * repeats(slot.mark)}{mean:,.1f}× on average")
    elif repeats(slot.mark):
        notes.append("repeats rarely" if mean > 1 else "may repeat")
    return notes


def _name(steps: list[StepText]) -> str:
    """The first of the events that most visits have, which stands for the others."""
    slots = [slot for step in steps for branch in step.branches for slot in branch]
    most = max(slot.row["visits"] for slot in slots)
    main = next(slot for slot in slots if slot.row["visits"] >= 0.9 * most)
    events = {event for slot in slots for event, _ in slot.events}
    return main.events[0][0] + " etc." * (len(events) > 1)
