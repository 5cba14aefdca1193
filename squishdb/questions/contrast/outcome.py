"""Sequences up to an outcome, and the events that would give it away."""

import numpy as np

from squishdb.model.data import Array
from squishdb.questions.contrast.tuning import TUNED
from squishdb.selecting.log import SECOND, Sequences


def before(data: Sequences, outcome: int) -> Sequences:
    """Each sequence up to its first outcome."""
    return up_to(data, data.first(data.symbols == outcome) - data.starts[:-1])


def up_to(data: Sequences, lengths: Array) -> Sequences:
    runs = np.column_stack([lengths, data.lengths - lengths]).ravel()
    is_kept = np.repeat(np.tile([True, False], len(data)), runs)
    return Sequences(lengths, data.symbols[is_kept], data.alphabet)


def at_the_outcome(
    cut: Sequences, has_outcome: Array, starts: Array, times: Array, seconds: float
) -> Array:
    """Flags the events that are part of the outcome, and only happen to be stored before it.

    Hardly any come without it, or more than these `seconds` before. `starts` are places of `times`.
    """
    numbers = np.flatnonzero(has_outcome)
    found, lengths = np.zeros(cut.alphabet, np.int64), cut.lengths[numbers]
    moments = times[starts[numbers] + lengths]
    for back in range(1, TUNED.longest):
        is_near = lengths >= back
        earlier = times[(starts[numbers] + lengths - back) * is_near]
        is_near &= (moments - earlier) / SECOND <= seconds
        numbers, lengths, moments = numbers[is_near], lengths[is_near], moments[is_near]
        found += np.bincount(cut.symbols[cut.starts[numbers + 1] - back], minlength=cut.alphabet)
    return np.asarray((found >= TUNED.ending * cut.support) & (found >= TUNED.fewest))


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
    return np.asarray((last >= TUNED.ending * support) & (support >= TUNED.fewest))
