"""The findings of `compare` for a report, each with examples."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from squishdb.model.flow import Flow, serial
from squishdb.questions.compare import Comparison, Question
from squishdb.questions.contrast.candidates import Finding
from squishdb.questions.contrast.conditions import Condition
from squishdb.questions.contrast.groups import readable
from squishdb.questions.contrast.notes import is_hidden
from squishdb.selecting.matches import contains, matches

_EXAMPLES = 3
_AROUND = 2
"""The events shown on each side of one that matches."""
_LONGEST_NAME = 200


def read_findings(comparison: Comparison) -> dict[str, Any]:
    names, rows = [name[:_LONGEST_NAME] for name in comparison.log.names], []
    for (finding, like), row in zip(
        comparison.findings.items(), comparison.table.to_dicts(), strict=True
    ):
        flow = () if isinstance(finding.sign, Condition) else finding.sign
        steps = [
            [[[names[symbol] for symbol in slot.events] for slot in branch] for branch in branches]
            for branches, _ in flow
        ]
        shown = {
            "steps": steps,
            "examples": list(_examples(comparison, finding, flow, names)),
            "heading": _heading(comparison.question, row["group"]),
            "like": like if is_hidden(row["rate"], row["rate_without"], row["adds"]) else None,
            "filters": _filters(comparison, flow, row),
        }
        rows.append({"condition": None} | row | shown)
    rest = ["The filters apply to these findings alone, not to the rest of the report."]
    notes = [*(note.text for note in comparison.notes), *rest * comparison.is_filtered]
    return {"notes": notes, "sequences": len(comparison.numbers), "findings": rows}


def _filters(comparison: Comparison, flow: Flow[int], row: dict[str, Any]) -> list[tuple[str, str]]:
    """Those that select the sequences that have a finding. Where the outcomes are mere
    events, they leave out those that have it only afterwards, and those that have neither."""
    log, stops = comparison.log, serial([tuple(comparison.stops)])
    found = {"containing": [log.text(stops)] if comparison.stops[1:] else []}
    if not flow:
        found["where"] = [row["condition"]]
    elif (
        comparison.stops
        and contains(log.sequences, flow)[comparison.numbers].sum() > row["sequences"]
    ):
        found["containing"] += [" ".join(f"!{log.text(stops)} {log.text((s,))}" for s in flow)]
    else:
        found["containing"] += [row["pattern"]]
    return [(name, text) for name, texts in found.items() for text in texts]


def _heading(question: Question, group: str) -> str:
    if question.selected:
        return f"The share that are {'' if group == 'selected' else 'not '}selected"
    if question.fork:
        return f"The share that go {group}"
    if question.against is not None:
        first, second = (question.outcome, question.against)[:: 1 if group == "with" else -1]
        return f"The share that go on with “{first}” and not “{second}”"
    if question.outcome is not None:
        return f"The share {group} “{question.outcome}”"
    if (words := readable(group)) != group:
        return f"The share that take {words}"
    is_named = question.by is None or question.by.lower() in group.lower()
    return f"The share in “{group}”" if is_named else f"The share whose {question.by} is “{group}”"


def _examples(
    comparison: Comparison, finding: Finding, flow: Flow[int], names: list[str]
) -> Iterator[Any]:
    """Members of the group, each as its key and its events, with None where some are left out."""
    data = comparison.sequences
    has = contains(data, flow) if flow else finding.containing
    members = np.flatnonzero(has & finding.group.is_member)
    for some in filter(len, np.array_split(members, _EXAMPLES)):
        own = matches(data, flow, some[:1]).places.tolist() if flow else []
        first, end = data.starts[some[0] : some[0] + 2]
        near = {place + step for place in own or [first] for step in range(-_AROUND, _AROUND + 1)}
        events, following = list[tuple[str, bool] | None](), first
        for place in sorted(place for place in near if first <= place < end):
            events += [None] * int(place > following) + [(names[data.symbols[place]], place in own)]
            following = place + 1
        key = comparison.log.keys[int(comparison.numbers[some[0]])]
        yield key, events + [None] * int(following < end)
