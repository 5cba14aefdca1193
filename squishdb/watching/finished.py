"""Which sequences are over, and so cannot have stalled."""

import numpy as np

from squishdb.model.data import Array
from squishdb.model.outcomes import OPEN, outcome_of_each
from squishdb.selecting.log import SECOND, Log
from squishdb.selecting.selected import Selected

_AT_ONCE = 60
"""In seconds. What follows an outcome so soon is bookkeeping."""


def finished(selected: Selected, model: Selected | None = None) -> Array:
    """For each sequence of `whole`, whether it has an outcome: the model's, or else its log's.

    A guess may be an approval that is still to be paid. So one that ends on a guessed outcome is
    left in doubt if the next step takes time, and the caller sees whether others stop there."""
    log, data = selected.whole, selected.whole.sequences
    outcomes = model.outcomes if model is not None and model.outcomes.events else selected.outcomes
    symbols = [log.symbol_of[event] for event in outcomes.events if event in log.symbol_of]
    flags: Array = selected.outcome_of != OPEN
    if outcomes != selected.outcomes:
        flags = outcome_of_each(data.lengths, data.symbols, symbols) != OPEN
    if not outcomes.is_named:
        usual = log if model is None else model.whole
        doubted = [each for each in symbols if _leaves_work(usual, log.names[each])]
        flags &= ~np.isin(data.symbols[data.starts[1:] - 1], doubted)
    return flags


def _leaves_work(log: Log, event: str) -> bool:
    is_followed = log.sequences.symbols == log.symbol_of.get(event, -1)
    is_followed[log.sequences.starts[1:] - 1] = False
    places = np.flatnonzero(is_followed)
    waits = (log.times[places + 1] - log.times[places]) / SECOND
    return bool(2 * np.count_nonzero(waits > _AT_ONCE) > len(waits))
