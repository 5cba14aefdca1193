"""A funnel's steps and groups as people are shown them, and its picture of bars."""

from datetime import date
from typing import NamedTuple

from squishdb.display.page import render
from squishdb.display.picture import Picture
from squishdb.questions.contrast.groups import readable
from squishdb.questions.funnel import Funnel
from squishdb.text import counted

_MOST_GROUPS = 12
_FIGURES = ("sequences", "share", "median_seconds", "median_total_seconds", "p90_total_seconds")
_MOST_DATES = 5


class Reached(NamedTuple):
    """One step in one group."""

    sequences: int
    share: float | None
    seconds: float | None
    total: float | None
    p90: float | None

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

    @property
    def timed(self) -> list[int]:
        """The steps, from 0, that have times in any group."""
        steps = range(len(self.steps))
        return [n for n in steps if any(g.steps[n].seconds is not None for g in self.groups)]


def shown(funnel: Funnel) -> Shown:
    """Of periods all are shown, and of other groups the largest."""
    table, steps = funnel.table, funnel.steps
    firsts = largest = table.with_row_index().filter(step=1)
    if not funnel.every:
        largest = firsts.sort("sequences", descending=True, maintain_order=True).head(_MOST_GROUPS)
    groups, figures = [], table.select(_FIGURES)
    for start in sorted(largest["index"]):
        value = table["group"][start] if "group" in table.columns else ""
        name = (
            readable(value) if value is not None else f"(no {'time' if funnel.every else 'value'})"
        )
        rows = figures.slice(start, len(steps)).rows()
        groups.append(Group(name, [Reached(*row) for row in rows], value))
    left_out = f"These are the {len(groups)} largest of {counted(len(firsts), 'group')}."
    return Shown(steps, groups, left_out if len(groups) < len(firsts) else "")


def funnel_picture(funnel: Funnel) -> Picture:
    figures = shown(funnel)
    patterns = funnel.table["pattern"].head(len(figures.steps)).to_list()
    title = "Funnel" + "".join(f": {text}" for text in patterns[-1:])
    values = {"steps": figures.steps, "groups": figures.groups, "funnel": funnel}
    if funnel.every:
        drawing = render("periods.html", **values, **_axis(figures), every=funnel.every)
        caption = f"Shares are of the sequences that reach step 1 in that {funnel.every}."
        return Picture(title, funnel.notes, drawing, caption)
    drawing = render("funnel.html", **values, by=funnel.by, is_timed=bool(figures.timed))
    whose = "a group's" if funnel.by else "the"
    caption = (
        f"Of {whose} sequences at step 1, a bar shows the share that get so far. Its pale end "
        "shows those lost since the step before."
    )
    return Picture(title, funnel.notes, drawing, f"{figures.left_out} {caption}".strip())


def _axis(figures: Shown) -> dict[str, object]:
    """Where the periods stand, as shares of the chart's width, which of them are labelled, and the
    share at its top."""
    dated = [group for group in figures.groups if group.value]
    days = [date.fromisoformat(str(group.value)).toordinal() for group in dated]
    span = days[-1] - days[0] if days else 0
    xs = [0.04 + 0.92 * (day - days[0]) / span if span else 0.5 for day in days]
    labelled: list[int] = []
    for number, x in enumerate(xs):
        if not labelled or x - xs[labelled[-1]] >= 1 / _MOST_DATES:
            labelled.append(number)
    highest = max((each.share or 0 for group in dated for each in group.steps[1:]), default=1)
    return {
        "points": list(zip(xs, dated, strict=True)),
        "labelled": labelled,
        "top": next(top for top in (0.04, 0.2, 0.4, 1) if highest <= top),
        "timed": figures.timed[-1:],
    }
