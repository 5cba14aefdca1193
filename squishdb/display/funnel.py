"""A funnel's steps and groups as people are shown them, and its picture of bars."""

from typing import NamedTuple

import polars as pl

from squishdb.display.page import render
from squishdb.display.picture import Picture
from squishdb.questions.contrast.groups import readable
from squishdb.questions.funnel import Funnel
from squishdb.text import counted

_MOST_GROUPS = 12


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
    value: str | None
    """As in the table."""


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
    for start, value in sorted(largest.select("index", "group").rows()):
        rows = table.slice(start, len(steps)).select("sequences", "share", "median_seconds").rows()
        name = "(no value)" if value is None else readable(value)
        groups.append(Group(name, [Reached(*row) for row in rows], value))
    left_out = (
        f"These are the {len(groups)} largest of {counted(len(firsts), 'group')}. --csv gives all, "
        "and --cut joins numbers or dates into ranges."
    )
    return Shown(steps, groups, left_out if len(groups) < len(firsts) else "")


def funnel_picture(funnel: Funnel) -> Picture:
    steps, groups, left_out = shown(funnel.table)
    patterns = funnel.table["pattern"].head(len(steps)).to_list()
    title = "Funnel" + "".join(f": {text}" for text in patterns[-1:])
    is_timed = funnel.table["median_seconds"].count() > 0
    drawing = render(
        "funnel.html",
        steps=steps,
        groups=groups,
        patterns=patterns,
        by=funnel.by,
        is_timed=is_timed,
    )
    whose = "a group's" if funnel.by else "the"
    caption = (
        f"Of {whose} sequences at step 1, a bar shows the share that get so far. Its pale end "
        "shows those lost since the step before."
    )
    return Picture(title, [*funnel.notes, left_out], drawing, caption)
