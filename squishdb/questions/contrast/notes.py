"""What a reader must know besides the table of findings."""

from collections.abc import Iterator, Sequence

import polars as pl

from squishdb.model.data import Array
from squishdb.model.flow_text import label
from squishdb.questions.contrast.finding import Group
from squishdb.questions.contrast.groups import readable
from squishdb.questions.contrast.select import Chosen
from squishdb.selecting.answer import Note
from squishdb.selecting.log import Log
from squishdb.text import counted

_NAMED = 8


def opening(subject: str, groups: Sequence[Group]) -> str:
    largest = sorted(groups, key=lambda group: -group.is_member.sum())[:_NAMED]
    sizes = ", ".join(f"{readable(group.name)} ({group.is_member.sum():,})" for group in largest)
    more = f" and {counted(len(groups) - _NAMED, 'more group')}" if len(groups) > _NAMED else ""
    return f"Compared {counted(len(groups[0].is_member), 'sequence')} by {subject}: {sizes}{more}."


def left_out(kind: str, log: Log, is_out: Array) -> Iterator[Note]:
    if names := [label(log.names[symbol]) for symbol in is_out.nonzero()[0]]:
        more = " and more" if len(names) > _NAMED else ""
        yield Note(f"Left out {kind}: {', '.join(names[:_NAMED])}{more}.")


def caveats(chosen: Chosen, table: pl.DataFrame, top: int) -> Iterator[Note]:
    for group in chosen.longer:
        own, others = group.lengths[group.is_member].mean(), group.lengths[~group.is_member].mean()
        yield Note(
            f'The sequences of "{readable(group.name)}" are longer: {own:,.1f} events on average, '
            f"against {others:,.1f}. What they contain only because of that is not listed."
        )
    if table.is_empty():
        other = "Length apart, no" if chosen.longer else "No"
        yield Note(f"{other} pattern tells the groups apart by more than chance would.")
    hidden = table.filter(pl.col("rate") - pl.col("rate_without") < pl.col("adds") / 4)["pattern"]
    if len(hidden):
        yield Note(
            "Only among sequences that are alike in the findings above do these speak for their "
            f"group, so go by what they add and not by their rates: {'; '.join(hidden)}."
        )
    if len(table) == top:
        yield Note(f"The list stops at {top}.", "--top allows more.")
