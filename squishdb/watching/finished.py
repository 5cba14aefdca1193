"""Which sequences are over, and so cannot have stalled."""

import numpy as np

from squishdb.model.data import Array
from squishdb.model.outcomes import OPEN, outcome_of_each
from squishdb.selecting.selected import Selected


def finished(selected: Selected, model: Selected | None = None) -> Array:
    """For each sequence of `whole`, whether it has an outcome: the model's, or else its log's.

    One that ends on a guessed outcome is left in doubt, since the guess may be a step that
    something must follow. It is for the caller to see whether others stop there."""
    log, data = selected.whole, selected.whole.sequences
    outcomes = model.outcomes if model is not None and model.outcomes.events else selected.outcomes
    symbols = [log.symbol_of[event] for event in outcomes.events if event in log.symbol_of]
    flags: Array = selected.outcome_of != OPEN
    if outcomes != selected.outcomes:
        flags = outcome_of_each(data.lengths, data.symbols, symbols) != OPEN
    if not outcomes.is_named:
        flags &= ~np.isin(data.symbols[data.starts[1:] - 1], symbols)
    return flags
