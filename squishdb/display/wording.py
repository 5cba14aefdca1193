"""A flow and its figures in plain words, which the terminal and the page share."""

from collections.abc import Iterator
from itertools import groupby
from string import ascii_lowercase

from squishdb.results.figures.flow import Box, FlowFigures, Marks, Share, Stage
from squishdb.text import percent

_HOW_OFTEN = ((0.95, "almost always"), (0.65, "usually"), (0.35, "often"), (0.05, "sometimes"))
_MOST_CHOICES = 5
_NOTABLE = 0.05
"""A diagram or a sentence has room for the log's share only if it is so far from the flow's."""


def differs(share: Share) -> bool:
    return abs(share.in_flow - share.in_log) >= _NOTABLE


def choice_text(share: Share | None) -> str:
    if share is None or not share.whole:
        return ""
    return percent(share.in_flow) + f", log {percent(share.in_log)}" * differs(share)


def rarely_repeats(marks: Marks) -> bool:
    """Its mean would be rounded to 1.0."""
    return marks.repeats is not None and marks.repeats < 1.05


def repeats_text(marks: Marks) -> str:
    return f"{marks.repeats:,.{2 if rarely_repeats(marks) else 1}f}" if marks.repeats else ""


def forms_heading(flow: FlowFigures) -> str:
    if flow.all_forms == 1:
        return "Its only form"
    return f"Commonest of {flow.all_forms:,} forms, as shares of its uses"


def share_rows(stages: list[Stage]) -> Iterator[list[str]]:
    """For each optional part and each choice: its slots and its name, then its share in the flow
    and the counts behind that, then the same in the log."""

    def name(box: Box) -> str:
        return " or ".join(event for event, _ in box.events)

    def row(slots: str, part: str, share: Share) -> list[str]:
        in_flow = [percent(share.in_flow), f"{share.part:,} of {share.whole:,}"]
        in_log = [percent(share.in_log), f"{share.log_part:,} of {share.log_whole:,}"]
        return [slots, part, *in_flow, *in_log]

    last = 0
    for stage in stages:
        boxes = [box for branch in stage.branches for box in branch]
        first, last = last + 1, last + len(boxes)
        if stage.marks.share:
            yield row(f"{first}-{last}", ", ".join(map(name, boxes)), stage.marks.share)
        for slot, box in enumerate(boxes, first):
            if box.marks.share:
                yield row(str(slot), name(box), box.marks.share)
            yield from (row(str(slot), f"choice: {e}", share) for e, share in box.events if share)


def sentence(stages: list[Stage]) -> str:
    """A group has a sentence of its own, so that it is plain where it ends."""
    parts: list[str] = []
    for is_group, run in groupby(stages, _is_group):
        if is_group:
            parts += map(_group, run)
        else:
            parts.append(", then ".join(_phrases([stage.branches[0][0] for stage in run], 1)))
    if len(stages) == 1:
        return f"{parts[0][0].upper()}{parts[0][1:]}."
    return f"First {'. Then '.join(parts)}."


def _is_group(stage: Stage) -> bool:
    return sum(map(len, stage.branches)) > 1


def _listed(items: list[str], last: str) -> str:
    return ", ".join(items[:-1]) + last + items[-1] if len(items) > 1 else items[0]


def _how_often(share: Share, within: float) -> str:
    """`within` is the share of the occurrences that come to this place at all."""
    if differs(share):
        return f"in {percent(share.in_flow)} of uses, {percent(share.in_log)} in the log"
    if share.in_flow in (0, within):  # a model's flow, on other data
        return "optional"
    return next((words for least, words in _HOW_OFTEN if share.in_flow >= least * within), "rarely")


def _how_many(marks: Marks) -> str:
    if marks.repeats in (0, 1):
        return "may repeat"
    return "rarely repeated" if rarely_repeats(marks) else f"{repeats_text(marks)} times on average"


def _aside(marks: Marks, within: float) -> str:
    """It follows what it is about. Before an item of a list, it would seem to be about them all."""
    words = [] if marks.share is None else [_how_often(marks.share, within)]
    words += [] if marks.repeats is None else [_how_many(marks)]
    return f" ({'; '.join(words)})" if words else ""


def _slot(box: Box, within: float) -> str:
    names = [f"“{event}”" for event, _ in box.events]
    if len(names) > _MOST_CHOICES:
        names[_MOST_CHOICES - 1 :] = [f"one of {len(names) - _MOST_CHOICES + 1:,} others"]
    return "either " * (len(names) > 1) + _listed(names, " or ") + _aside(box.marks, within)


def _phrases(boxes: list[Box], within: float) -> list[str]:
    """One for each slot, or for each run of the same plain slot."""
    phrases = []
    for (phrase, is_plain), run in groupby(
        (_slot(b, within), b.marks == (None, None)) for b in boxes
    ):
        count = len(list(run))
        if is_plain and count > 1:
            phrases.append(f"{phrase} ({'twice' if count == 2 else f'{count} times'})")
        else:
            phrases += [phrase] * count
    return phrases


def _group(stage: Stage) -> str:
    within = 1 if stage.marks.share is None else stage.marks.share.in_flow
    branches = [_phrases(branch, within) for branch in stage.branches]
    strands, aside = [", then ".join(branch) for branch in branches], _aside(stage.marks, 1)
    if len(branches) == 1:
        return f"this series{aside}: {strands[0]}"
    if all(len(branch) == 1 for branch in branches):
        return f"these in any order{aside}: {_listed(strands, ' and ')}"
    lettered = map("({}) {}".format, ascii_lowercase, strands)
    return f"these side by side{aside}: {'; '.join(lettered)}"
