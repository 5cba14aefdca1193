"""A flow's figures in words, which the terminal and the page share."""

from collections.abc import Iterator

from squishdb.results.figures.flow import Box, FlowFigures, Marks, Share, Stage
from squishdb.text import percent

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
