"""What a flow means: a sentence, a diagram, and its commonest forms."""

from collections.abc import Iterator

from squishdb.display.sentence import sentence
from squishdb.display.terminal.diagram import diagram
from squishdb.results.flow_figures import FlowFigures, Stage
from squishdb.text import aligned, percent, wrapped


def show_flow(figures: FlowFigures, usage: int, limit: int, width: int) -> list[str]:
    legend = " ".join(_legend(figures.stages))
    return [
        "",
        *wrapped(sentence(figures.stages), width),
        "",
        *diagram(figures.stages, width),
        *(["", *wrapped(legend, width)] if legend else []),
        "",
        *_forms(figures, usage, limit, width),
    ]


def _legend(stages: list[Stage]) -> Iterator[str]:
    boxes = [box for stage in stages for branch in stage.branches for box in branch]
    marks = [box.marks for box in boxes] + [stage.marks for stage in stages]
    if any(mark.share is not None for mark in marks):
        yield "Shares on a bypass are of all uses."
    if any(mark.repeats for mark in marks):
        yield "Times on a loop are means."
    if any(box.delay for box in boxes):
        yield "Delays are medians, since the event before."


def _forms(figures: FlowFigures, usage: int, limit: int, width: int) -> Iterator[str]:
    forms = figures.forms[:limit]
    yield from wrapped(figures.forms_heading, width)
    leads = aligned([[f"{f.usage:,}", percent(f.usage / usage)] for f in forms], [True, True])
    for lead, form in zip(leads, forms, strict=True):
        events = [event + f" ×{count:,}" * (count > 1) for event, count in form.runs]
        first, *rest = wrapped(
            " → ".join(events + ["…"] * form.is_cut), width, " " * (len(lead) + 2)
        )
        yield from (lead + first[len(lead) :], *rest)
