"""How each sequence ended. That is known from the stored log, so hiding events changes nothing."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.model.outcomes import OPEN, Outcomes, guess_outcomes, outcome_of_each
from squishdb.selecting.log import Log, glob_matcher
from squishdb.selecting.snapshot import Snapshot


class Endings(NamedTuple):
    outcomes: Outcomes
    of_each: Array
    """For each sequence, an index of `outcomes.events`, or `OPEN`."""


def endings(snapshot: Snapshot, log: Log, renames: Iterable[Iterable[str]]) -> Endings:
    """Of the log that these lists of NAME=GLOB, one after another, made of the stored one.

    An outcome takes its new name, unless events that are no outcome share that."""
    stored, named = snapshot.log, snapshot.named_outcomes
    if (cut := log.cut) is not None:  # what came later is not known
        stored = snapshot.logs((cut,), lambda: snapshot.log.until(cut))
    found = stored.memo(("stored endings", named), lambda: _endings(stored, named))
    if log.sequences is stored.sequences:
        return found
    events, names = found.outcomes.events, stored.names
    if not events and named is None and log.stored_positions is None:
        return _endings(log, None)
    for rules in renames:
        tests = [(rule.partition("=")[0], glob_matcher(rule.partition("=")[2])) for rule in rules]
        names = [next((new for new, fits in tests if fits(name)), name) for name in names]
    new_name = dict(zip(stored.names, names, strict=True))
    others = {new for old, new in new_name.items() if old not in events}
    names = [event if new_name[event] in others else new_name[event] for event in events]
    distinct = tuple(dict.fromkeys(names))
    index = np.array([*map(distinct.index, names), OPEN], np.int32)
    of_each = found.of_each[np.searchsorted(stored.numbers, log.numbers)]
    return Endings(found.outcomes._replace(events=distinct), index[of_each])


def _endings(log: Log, named: tuple[str, ...] | None) -> Endings:
    data = log.sequences
    if named is None:
        symbols = guess_outcomes(data.lengths, data.symbols, log.names)
    else:
        symbols = [log.symbol_of[event] for event in named if event in log.symbol_of]
    index = np.full(len(log.names) + 1, OPEN, np.int32)
    index[symbols] = range(len(symbols))
    outcomes = Outcomes(tuple(log.names[symbol] for symbol in symbols), named is not None)
    return Endings(outcomes, index[outcome_of_each(data.lengths, data.symbols, symbols)])
