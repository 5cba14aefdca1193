"""A funnel's steps and groups as people are shown them, and its picture of bars."""

from typing import NamedTuple

import polars as pl

from squishdb.display.page import html_text
from squishdb.display.picture import HUES, Picture, html_row
from squishdb.questions.contrast.groups import readable
from squishdb.questions.funnel import Funnel
from squishdb.text import counted, duration

_MOST_GROUPS = 12
_LEFT, _RIGHT = "text-align: left", "text-align: right; white-space: nowrap"


class Reached(NamedTuple):
    """One step in one group."""

    sequences: int
    share: float | None
    seconds: float | None

    @property
    def percent(self) -> str:
        return "" if self.share is None else f"{self.share:.1%}"


class Group(NamedTuple):
    name: str
    steps: list[Reached]


class Shown(NamedTuple):
    steps: list[str]
    """What each adds to the pattern."""
    groups: list[Group]
    """Without --by, one that has no name."""
    left_out: str
    """A sentence, if there are too many groups."""


def shown(table: pl.DataFrame) -> Shown:
    table = table if "group" in table.columns else table.with_columns(group=pl.lit(""))
    patterns = table.unique("step", maintain_order=True)["pattern"].to_list()
    steps = [
        p.removeprefix(before).strip() for before, p in zip(["", *patterns], patterns, strict=False)
    ]
    firsts = table.with_row_index().filter(step=1)
    largest = firsts.sort("sequences", descending=True, maintain_order=True).head(_MOST_GROUPS)
    groups = []
    for start, name in sorted(largest.select("index", "group").rows()):
        rows = table.slice(start, len(steps)).select("sequences", "share", "median_seconds").rows()
        name = "(no value)" if name is None else readable(name)
        groups.append(Group(name, [Reached(*row) for row in rows]))
    left_out = (
        f"These are the {len(groups)} largest of {counted(len(firsts), 'group')}. --csv gives all, "
        "and --cut joins numbers or dates into ranges."
    )
    return Shown(steps, groups, left_out if len(groups) < len(firsts) else "")


def funnel_picture(funnel: Funnel) -> Picture:
    steps, groups, left_out = shown(funnel.table)
    title = "Funnel" + "".join(f": {text}" for text in funnel.table["pattern"].tail(1))
    headings = ["Step", funnel.by or "", "", "Sequences", "Of step 1", "Of the step before"]
    is_timed = funnel.table["median_seconds"].count() > 0
    styles = [_LEFT, _LEFT, "width: 42%; min-width: 120px", *[_RIGHT] * 4]
    rows = []
    for number, step in enumerate(steps):
        for index, (name, own) in enumerate(groups):
            reached, before = own[number], own[max(number - 1, 0)]
            cells = [
                "" if index else f"<b>{number + 1}. {html_text(step)}</b>",
                html_text(name),
                _bar(reached.share or 0, before.share or 0, HUES[index % len(HUES)]),
                f"{reached.sequences:,}",
                reached.percent,
                f"{reached.sequences / before.sequences:.1%}"
                if number and before.sequences
                else "",
                duration(reached.seconds),
            ]
            rows.append(html_row("td", cells, styles, "border: 0" if index else ""))
    head = html_row("th", map(html_text, [*headings, "Median wait" * is_timed]), styles)
    drawing = (
        f'<table style="width: 100%"><thead>{head}</thead><tbody>{"".join(rows)}</tbody></table>'
    )
    whose = "a group's" if funnel.by else "the"
    caption = (
        f"Of {whose} sequences at step 1, a bar shows the share that get so far. Its pale end "
        "shows those lost since the step before."
    )
    return Picture(title, [*funnel.notes, left_out], drawing, caption)


def _bar(share: float, before: float, colour: str) -> str:
    def part(width: float, opacity: float) -> str:
        return f'<div style="width: {width:.2%}; background: {colour}; opacity: {opacity}"></div>'

    parts = part(share, 1) + part(before - share, 0.2)
    return f'<div style="display: flex; height: 18px">{parts}</div>'
