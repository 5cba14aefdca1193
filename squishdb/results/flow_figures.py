"""A flow with the figures of its occurrences, ready to be drawn."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from squishdb.engine import Connection, query
from squishdb.model.flow import is_optional, repeats
from squishdb.text import clipped, duration, percent

FORMS = 5
_LONGEST_EVENT = 200
_LONGEST_FORM = 40


class Marks(NamedTuple):
    """How often a slot or a group is taken. Each is None unless its mark allows it to vary."""

    share: float | None
    """Of the flow's occurrences, those that have it."""
    repeats: float | None
    """Its mean number of events, or of rounds, in those. 0 if there are none."""

    @property
    def share_text(self) -> str:
        return "" if self.share is None else percent(self.share)

    @property
    def rarely_repeats(self) -> bool:
        """Its mean would be rounded to 1.0."""
        return self.repeats is not None and self.repeats < 1.05

    @property
    def repeats_text(self) -> str:
        return f"{self.repeats:,.{2 if self.rarely_repeats else 1}f}" if self.repeats else ""


class Box(NamedTuple):
    """A slot."""

    events: list[tuple[str, str]]
    """Each with its share of the slot's uses, as text. That is empty if there is no choice."""
    marks: Marks
    delay: str
    """The median since the occurrence's event before."""


class Stage(NamedTuple):
    """A step. One that is a slot has no marks of its own."""

    branches: list[list[Box]]
    marks: Marks


class Form(NamedTuple):
    """The events of some occurrences, with each run of one event as that and its length."""

    runs: list[tuple[str, int]]
    is_cut: bool
    usage: int


@dataclass
class FlowFigures:
    stages: list[Stage] = field(default_factory=list)
    forms: list[Form] = field(default_factory=list)
    """The commonest."""
    all_forms: int = 0

    @property
    def forms_heading(self) -> str:
        return "Its only form" if self.all_forms == 1 else f"Commonest of {self.all_forms:,} forms"


class _Row(NamedTuple):
    """Of flow_slots.sql."""

    pattern_id: int
    step: int
    branch: int | None
    step_mark: str
    step_share: float
    rounds: float | None
    mark: str
    events: list[str]
    uses: list[int]
    share: float
    repeats: float | None
    seconds: float | None


def read_flows(connection: Connection, pattern_id: int | None = None) -> dict[int, FlowFigures]:
    """Those of the run in focus by their pattern_id: all, or only one."""
    flows: dict[int, FlowFigures] = defaultdict(FlowFigures)
    which = {"pattern": pattern_id}
    rows = map(_Row._make, connection.execute(query("flow_slots"), which).fetchall())
    for (owner, _), step in groupby(rows, attrgetter("pattern_id", "step")):
        flows[owner].stages.append(_stage(list(step)))
    forms = connection.execute(query("flow_forms"), which | {"forms": FORMS}).fetchall()
    for owner, all_forms, events, usage in forms:
        runs = [(_name(event), len(list(run))) for event, run in groupby(events)]
        flows[owner].forms.append(Form(runs[:_LONGEST_FORM], len(runs) > _LONGEST_FORM, usage))
        flows[owner].all_forms = all_forms
    return dict(flows)


def _name(event: str) -> str:
    return clipped(event, _LONGEST_EVENT)


def _marks(mark: str, share: float, mean: float | None) -> Marks:
    return Marks(share if is_optional(mark) else None, (mean or 0) if repeats(mark) else None)


def _stage(rows: list[_Row]) -> Stage:
    branches = [list(map(_box, branch)) for _, branch in groupby(rows, attrgetter("branch"))]
    return Stage(branches, _marks(rows[0].step_mark, rows[0].step_share, rows[0].rounds))


def _box(row: _Row) -> Box:
    total = sum(row.uses) if len(row.events) > 1 else 0
    events = [
        (_name(event), percent(uses / total) if total else "")
        for event, uses in zip(row.events, row.uses, strict=True)
    ]
    return Box(events, _marks(row.mark, row.share, row.repeats), duration(row.seconds))
