"""Groups by whether an event occurs, with nothing that comes after it to give it away."""

import numpy as np

from squishdb.errors import InputError, OptionError
from squishdb.model.data import Array
from squishdb.model.flow_text import label
from squishdb.questions.contrast.groups import FEWEST, Grouping
from squishdb.questions.log import Log, Sequences
from squishdb.text import counted

_NEARLY_ALL = 0.9


def symbol_for(log: Log, option: str, event: str) -> int:
    """An event is named as it is, or as a pattern writes it."""
    for name in (event, *(name for name in log.names if label(name) == event)):
        if name in log.symbol_of:
            return log.symbol_of[name]
    raise OptionError(f"For {option}, {log.unknown(event)}")


def before(data: Sequences, outcome: int) -> Sequences:
    """Each sequence up to its first outcome."""
    return data.only(~data.since(data.symbols == outcome))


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
    leading = cut.symbols[np.repeat(has_outcome, cut.lengths)]
    may_lead = np.bincount(leading, minlength=cut.alphabet) > 0
    rest = cut.take(np.flatnonzero(~has_outcome))
    backwards = Sequences(rest.lengths[::-1], rest.symbols[::-1], cut.alphabet)
    in_tail = ~backwards.since(may_lead[backwards.symbols])
    support = np.bincount(rest.symbols, minlength=cut.alphabet)
    last = np.bincount(backwards.symbols[in_tail], minlength=cut.alphabet)
    return np.asarray(~may_lead & (last >= _NEARLY_ALL * support) & (support >= FEWEST))
