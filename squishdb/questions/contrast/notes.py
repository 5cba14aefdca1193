"""What a reader must know besides the table of findings."""

from collections.abc import Iterator, Sequence

import polars as pl

from squishdb.model.data import Array
from squishdb.model.flow_text import label
from squishdb.questions.contrast.candidates import Group
from squishdb.questions.contrast.groups import readable
from squishdb.questions.contrast.select import Chosen
from squishdb.questions.contrast.tuning import TUNED
from squishdb.selecting.answer import Note
from squishdb.selecting.log import Log
from squishdb.text import counted, percent

_NAMED = 8


def opening(subject: str, groups: Sequence[Group]) -> str:
    largest = sorted(groups, key=lambda group: -group.is_member.sum())[:_NAMED]
    sizes = ", ".join(f"{readable(group.name)} ({group.is_member.sum():,})" for group in largest)
    more = f" and {counted(len(groups) - _NAMED, 'more group')}" if len(groups) > _NAMED else ""
    return f"Compared {counted(len(groups[0].is_member), 'sequence')} by {subject}: {sizes}{more}."


def listing(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMED]) + " and more" * (len(names) > _NAMED)


def left_out(kind: str, log: Log, is_out: Array, verb: str = "Left out") -> Iterator[Note]:
    if names := [label(log.names[symbol]) for symbol in is_out.nonzero()[0]]:
        yield Note(f"{verb} {kind}: {listing(names)}.")


def look_equal(rate: float, without: float) -> bool:
    return rate - without < TUNED.alike_rates * min(rate, 1 - without)


def is_hidden(rate: float, without: float, adds: float) -> bool:
    """Whether a finding's plain rates do not show what it adds."""
    return look_equal(rate, without) or rate - without < TUNED.hidden * adds


def caveats(chosen: Chosen, table: pl.DataFrame, top: int, what: str) -> Iterator[Note]:
    """`what` is what was looked for."""
    for group in chosen.longer:
        own, others = group.lengths[group.is_member].mean(), group.lengths[~group.is_member].mean()
        yield Note(
            f'The sequences of "{readable(group.name)}" are longer: {own:,.1f} events on average, '
            f"against {others:,.1f}. What they contain only because of that is not listed."
        )
    if chosen.slight:
        yield Note(
            f"Left out {counted(chosen.slight, 'finding')} whose two rates are nearly the same."
        )
    elif table.is_empty():
        other = "Length apart, no" if chosen.longer else "No"
        yield Note(f"{other} {what} tells the groups apart by more than chance would.")
    texts = table.select(pl.coalesce("pattern", "condition")).to_series()
    if chosen.lead in chosen.findings and len(table) > 1:
        yield Note(
            f"{texts[0]} comes first because it is known from the start. A stronger finding below "
            "is a step on the way, which nearly all sequences with one of the outcomes take."
        )
    rows = zip(
        texts, table["rate", "rate_without", "adds"].rows(), chosen.findings.values(), strict=False
    )
    hidden = [(text, like) for text, rates, like in rows if is_hidden(*rates)]
    if hidden:
        shares = (
            f"{percent(like.rate)} against {percent(like.rate_without)}" for _, like in hidden
        )
        yield Note(
            "Only among sequences that are alike otherwise, as in the findings above, do these "
            "speak for their group, so go by what they add and not by their rates: "
            f"{'; '.join(text for text, _ in hidden)}. "
            f"Among such sequences, the rates are {'; '.join(shares)}."
        )
    if len(table) == top:
        yield Note(f"The list stops at {top}.", "--top allows more.")
