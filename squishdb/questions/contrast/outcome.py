"""Groups by whether an event occurs, with nothing that comes after it to give it away."""

import numpy as np

from squishdb.errors import InputError
from squishdb.model.data import Array
from squishdb.model.flow_text import label
from squishdb.questions.contrast.groups import FEWEST, Grouping
from squishdb.selecting.log import Log, Sequences
from squishdb.text import counted

_NEARLY_ALL = 0.9


def before(data: Sequences, outcome: int) -> Sequences:
    """Each sequence up to its first outcome."""
    lengths = data.first(data.symbols == outcome) - data.starts[:-1]
    runs = np.column_stack([lengths, data.lengths - lengths]).ravel()
    is_kept = np.repeat(np.tile([True, False], len(data)), runs)
    return Sequences(lengths, data.symbols[is_kept], data.alphabet)


def outcome_groups(log: Log, outcome: int) -> Grouping:
    lacks = log.sequences.count(log.sequences.symbols == outcome) == 0
    if min(lacks.sum(), (~lacks).sum()) < FEWEST:
        raise InputError(
            f"{(~lacks).sum():,} of {counted(len(lacks), 'sequence')} have "
            f"{label(log.names[outcome])}. It takes at least {FEWEST} with it and {FEWEST} without."
        )
    return Grouping(["with", "without"], lacks.astype(np.int32))


def endings(cut: Sequences, has_outcome: Array) -> Array:
    """Flags the events that close a sequence after the outcome or in place of it.

    They never lead up to it, and nothing that does follows them. `on time` would be the perfect
    sign that there was no `late`, and leave nothing for its causes to explain.
    """
    may_lead = np.zeros(cut.alphabet, bool)
    may_lead[cut.symbols[np.repeat(has_outcome, cut.lengths)]] = True
    places = np.flatnonzero((~may_lead)[cut.symbols])
    ends = cut.starts[np.searchsorted(cut.starts, places, "right")]
    # From a place in a sequence's tail to its end, all places are among these.
    in_tail = np.searchsorted(places, ends) - np.arange(len(places)) == ends - places
    support = np.bincount(cut.symbols[places], minlength=cut.alphabet)
    last = np.bincount(cut.symbols[places[in_tail]], minlength=cut.alphabet)
    return np.asarray((last >= _NEARLY_ALL * support) & (support >= FEWEST))
