"""Wildcards and conditions on a step, as symbols that the automaton can read.

Events that the same terms of a pattern take are alike to it, and become one symbol. So its size
depends on the pattern, however many kinds of event a wildcard matches.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.errors import OptionError
from squishdb.model.data import Array
from squishdb.model.query import Selector, Term
from squishdb.selecting.answer import Notes
from squishdb.selecting.columns import event_column, find_column, kept_column
from squishdb.selecting.conditions import Condition, UnknownColumnError
from squishdb.selecting.log import Log, Sequences
from squishdb.selecting.snapshot import Snapshot


class Coded(NamedTuple):
    """A log's sequences in the symbols of one pattern."""

    sequences: Sequences
    symbols_of: dict[Term, list[int]]


def coded(snapshot: Snapshot, log: Log, run: int | None, terms: list[Term], notes: Notes) -> Coded:
    named = [kinds_of(log, term) for term in terms]
    data, asking = log.sequences, [n for n, term in enumerate(terms) if _sql_of(term)]
    if not asking and all(len(kinds) == 1 for kinds in named):
        return Coded(data, dict(zip(terms, named, strict=True)))
    takes = np.zeros((data.alphabet, len(terms)), bool)
    for number, kinds in enumerate(named):
        takes[kinds, number] = True
    takes, symbol_of = np.unique(takes, axis=0, return_inverse=True)
    symbols = symbol_of.ravel().astype(np.int32).take(data.symbols, mode="clip")
    for number in asking:  # each splits those that fail it from their symbols
        places = np.flatnonzero(np.isin(symbols, np.flatnonzero(takes[:, number]), kind="sort"))
        failing = places[~_meeting(snapshot, log, run, terms[number], places, notes)]
        old = symbols[failing]
        is_split = np.bincount(old, minlength=len(takes)) > 0
        symbols[failing] = (len(takes) + np.cumsum(is_split) - 1)[old]
        takes = np.concatenate([takes, takes[is_split] & (np.arange(len(terms)) != number)])
    symbols_of = {term: np.flatnonzero(takes[:, n]).tolist() for n, term in enumerate(terms)}
    return Coded(Sequences(data.lengths, symbols, len(takes)), symbols_of)


def kinds_of(log: Log, term: Term) -> list[int]:
    """The log's symbols that it takes, if they meet its condition."""
    if isinstance(term, str) or not term.is_glob:
        return [log.symbol_of[term if isinstance(term, str) else term.name]]
    if not (symbols := log.matching(term.name)):
        raise OptionError(f"Nothing matches {term.text}: {log.unknown(term.name)}")
    return symbols


def _sql_of(term: Term) -> str | None:
    return None if isinstance(term, str) else term.sql


def _meeting(
    snapshot: Snapshot, log: Log, run: int | None, term: Term, places: Array, notes: Notes
) -> Array:
    """Whether the event at each place meets the term's condition."""
    assert isinstance(term, Selector) and term.sql
    condition = Condition(f"{term.text.removesuffix(f'({term.sql})')}(...)", term.sql)
    facts = dict[str, pl.Series]()
    for name in condition.names:
        if kept := kept_column(snapshot, name):
            facts[name.lower()] = event_column(snapshot, log, kept, places)
        elif name.lower() == "time":
            facts["time"] = log.shown(pl.Series("time", log.times[places]))
        elif "@" in name and (values := find_column(snapshot, log, name)) is not None:
            facts[name.lower()] = values.gather(log.sequences.owners(places))
    rows = pl.DataFrame(list(facts.values()) or {"squish_place": places})
    try:
        return condition.flags(rows, log.zone, partial(snapshot.read, run), notes)
    except UnknownColumnError as error:
        listed = ", ".join([*(each.name for each in snapshot.kept), "time"])
        raise OptionError(
            f'For {term.text}, there is no column "{error.args[0]}". Text goes in single quotes. '
            f"An event has {listed}, and `ingest --keep COL` keeps more."
        ) from None
