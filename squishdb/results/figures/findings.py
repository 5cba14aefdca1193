"""The findings of `compare` for a report, each with examples."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from squishdb.questions.compare import Comparison, Question
from squishdb.questions.contrast.finding import Finding
from squishdb.questions.contrast.groups import readable
from squishdb.selecting.matches import contains, matches

_EXAMPLES = 3
_AROUND = 2
"""The events shown on each side of one that matches."""
_LONGEST_NAME = 200


def read_findings(comparison: Comparison) -> dict[str, Any]:
    names, rows = [name[:_LONGEST_NAME] for name in comparison.log.names], []
    for finding, row in zip(comparison.findings, comparison.table.to_dicts(), strict=True):
        steps = [
            [[[names[symbol] for symbol in slot.events] for slot in branch] for branch in branches]
            for branches, _ in finding.flow
        ]
        examples = list(_examples(comparison, finding, names))
        heading = _heading(comparison.question, row["group"])
        rows.append(row | {"steps": steps, "examples": examples, "heading": heading})
    rest = ["The filters apply to these findings alone, not to the rest of the report."]
    notes = [*map(str, comparison.notes), *rest * comparison.is_filtered]
    return {"notes": notes, "sequences": len(comparison.numbers), "findings": rows}


def _heading(question: Question, group: str) -> str:
    if question.outcome is not None:
        return f"The share {group} “{question.outcome}”"
    if (words := readable(group)) != group:
        return f"The share that take {words}"
    is_named = question.by is None or question.by.lower() in group.lower()
    return f"The share in “{group}”" if is_named else f"The share whose {question.by} is “{group}”"


def _examples(comparison: Comparison, finding: Finding, names: list[str]) -> Iterator[Any]:
    """Members of the group, each as its key and its events, with None where some are left out."""
    data = comparison.sequences
    members = np.flatnonzero(contains(data, finding.flow) & finding.group.is_member)
    for some in filter(len, np.array_split(members, _EXAMPLES)):
        own = matches(data, finding.flow, some[:1]).places.tolist()
        first, end = data.starts[some[0] : some[0] + 2]
        near = {place + step for place in own for step in range(-_AROUND, _AROUND + 1)}
        events, following = list[tuple[str, bool] | None](), first
        for place in sorted(place for place in near if first <= place < end):
            events += [None] * int(place > following) + [(names[data.symbols[place]], place in own)]
            following = place + 1
        key = comparison.log.keys[int(comparison.numbers[some[0]])]
        yield key, events + [None] * int(following < end)
