"""What a flow means: a sentence, a diagram, its shares beside the log's, and its forms."""

from collections.abc import Iterator

from squishdb.display.terminal.diagram import diagram
from squishdb.display.wording import forms_heading, sentence, share_rows
from squishdb.results.figures.flow import FlowFigures, Stage
from squishdb.text import aligned, percent, printable, wrapped

_WIDE_ENOUGH_FOR_COUNTS = 72
_TWO_SHARES = (
    "The flow's figure is of its own uses. The log's is as `find` counts, whichever flow covers "
    "the events: of the sequences that have the flow up to there, those that have this too."
)


def show_flow(flow: FlowFigures, limit: int, width: int) -> list[str]:
    legend = " ".join(_legend(flow.stages))
    return [
        "",
        *wrapped(sentence(flow.stages), width),
        "",
        *diagram(flow.stages, width),
        *(["", *wrapped(legend, width)] if legend else []),
        *_shares(flow.stages, limit, width),
        "",
        *_forms(flow, limit, width),
    ]


def _legend(stages: list[Stage]) -> Iterator[str]:
    boxes = [box for stage in stages for branch in stage.branches for box in branch]
    marks = [box.marks for box in boxes] + [stage.marks for stage in stages]
    if any(mark.share for mark in marks):
        yield "A bypass has the share of this flow's uses that skip the step."
    if any(len(box.events) > 1 for box in boxes):
        yield "A choice has its share of the events that this flow takes there."
    if any(mark.repeats for mark in marks):
        yield "Times on a loop are means."
    if any(box.seconds is not None for box in boxes):
        yield "Delays are medians, since the event before."


def _shares(stages: list[Stage], limit: int, width: int) -> list[str]:
    rows = [list(map(printable, row)) for row in share_rows(stages)][:limit]
    if not rows:
        return []
    rows.insert(0, ["slot", "how often it is there", "flow", "", "log", ""])
    shown = range(6) if width >= _WIDE_ENOUGH_FOR_COUNTS else (1, 2, 4)
    table = aligned([[row[i] for i in shown] for row in rows], [i != 1 for i in shown], width)
    return ["", *table, *wrapped(_TWO_SHARES, width)]


def _forms(flow: FlowFigures, limit: int, width: int) -> Iterator[str]:
    forms = flow.forms[:limit]
    yield from wrapped(forms_heading(flow), width)
    leads = aligned([[f"{f.usage:,}", percent(f.share)] for f in forms], [True, True])
    for lead, form in zip(leads, forms, strict=True):
        events = [event + f" ×{count:,}" * (count > 1) for event, count in form.runs]
        first, *rest = wrapped(
            " → ".join(events + ["…"] * form.is_cut), width, " " * (len(lead) + 2)
        )
        yield from (lead + first[len(lead) :], *rest)
