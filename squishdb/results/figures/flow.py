"""A flow with the figures of its occurrences, and beside each share the log's own."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from squishdb.engine import Connection, query
from squishdb.model.flow import is_optional, repeats
from squishdb.text import clipped

FORMS = 5
_LONGEST_EVENT = 200
_LONGEST_FORM = 40


class Share(NamedTuple):
    """How often an optional part or a choice is taken.

    The cover gives each event to one flow at most, so the flow's share can be far from the log's.
    """

    part: int
    whole: int
    """The flow's occurrences, or for a choice the events in its slot."""
    log_part: int
    log_whole: int
    """Sequences, as flow_shares.sql counts them."""

    @property
    def in_flow(self) -> float:
        return self.part / max(self.whole, 1)

    @property
    def in_log(self) -> float:
        return self.log_part / max(self.log_whole, 1)


class Marks(NamedTuple):
    """How often a slot or a group is taken. Each is None unless its mark allows it to vary."""

    share: Share | None
    repeats: float | None
    """Its mean number of events, or of rounds, in the occurrences that have it, or else 0."""


class Box(NamedTuple):
    """A slot."""

    events: list[tuple[str, Share | None]]
    """Each has a share if there is a choice."""
    marks: Marks
    seconds: float | None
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
    share: float
    """Of the flow's occurrences."""


@dataclass
class FlowFigures:
    text: str = ""
    stages: list[Stage] = field(default_factory=list)
    forms: list[Form] = field(default_factory=list)
    """The commonest."""
    all_forms: int = 0


class _Row(NamedTuple):
    """Of flow_slots.sql."""

    pattern_id: int
    usage: int
    step: int
    branch: int | None
    step_mark: str
    step_users: int
    rounds: float | None
    slot: int
    mark: str
    events: list[str]
    uses: list[int]
    users: int
    repeats: float | None
    seconds: float | None


_InLog = dict[tuple[int, int, int | None, str | None], tuple[int, int]]
"""The counts of flow_shares.sql by pattern_id, step, slot and event."""


def read_flows(connection: Connection, pattern_id: int | None = None) -> dict[int, FlowFigures]:
    """Those of the run in focus by their pattern_id: all, or only one."""
    flows: dict[int, FlowFigures] = defaultdict(FlowFigures)
    which = {"pattern": pattern_id}
    in_log = {
        row[:4]: row[4:] for row in connection.execute(query("flow_shares"), which).fetchall()
    }
    rows = map(_Row._make, connection.execute(query("flow_slots"), which).fetchall())
    for (owner, _), step in groupby(rows, attrgetter("pattern_id", "step")):
        flows[owner].stages.append(_stage(list(step), in_log))
    forms = connection.execute(query("flow_forms"), which | {"forms": FORMS}).fetchall()
    for owner, text, all_forms, events, usage, share in forms:
        flow, runs = flows[owner], [(_name(e), len(list(run))) for e, run in groupby(events)]
        flow.forms.append(Form(runs[:_LONGEST_FORM], len(runs) > _LONGEST_FORM, usage, share))
        flow.text, flow.all_forms = text, all_forms
    return dict(flows)


def _name(event: str) -> str:
    return clipped(event, _LONGEST_EVENT)


def _stage(rows: list[_Row], in_log: _InLog) -> Stage:
    row, share = rows[0], None
    if is_optional(row.step_mark):
        share = Share(row.step_users, row.usage, *in_log[row.pattern_id, row.step, None, None])
    return Stage(
        [[_box(r, in_log) for r in branch] for _, branch in groupby(rows, attrgetter("branch"))],
        Marks(share, (row.rounds or 0) if repeats(row.step_mark) else None),
    )


def _box(row: _Row, in_log: _InLog) -> Box:
    def share(part: int, whole: int, event: str | None) -> Share:
        return Share(part, whole, *in_log[row.pattern_id, row.step, row.slot, event])

    events = [
        (_name(event), share(uses, sum(row.uses), event) if len(row.events) > 1 else None)
        for event, uses in zip(row.events, row.uses, strict=True)
    ]
    taken = share(row.users, row.usage, None) if is_optional(row.mark) else None
    return Box(events, Marks(taken, (row.repeats or 0) if repeats(row.mark) else None), row.seconds)
