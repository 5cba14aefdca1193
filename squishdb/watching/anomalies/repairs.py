"""Learning the usual order of events, and finding the best small repair of every stretch."""

from typing import NamedTuple

import numpy as np

from squishdb.cancelling import check_cancelled
from squishdb.model.data import Array, spread
from squishdb.model.lists import first_alike, nest
from squishdb.selecting.log import Sequences
from squishdb.watching.anomalies.grams import Grams, count_grams
from squishdb.watching.anomalies.kernels import repair as kernels
from squishdb.watching.anomalies.kernels.repair import CONTEXT, END, MARKS, ROOT, START
from squishdb.watching.anomalies.tuning import TUNED
from squishdb.watching.anomalies.watched import Watched, cut

_BATCH = 5000
"""Stretches in one call of the kernel. Ctrl-C is heard between two."""


class Repaired(NamedTuple):
    """Equal sequences are laid out and repaired once, and counted with a weight."""

    grams: Grams
    text: Array
    states: Array
    stretches: Array
    repairs: Array
    """These four are as the kernel has them."""
    row_of: Array
    """For each stretch of the log, its row in `stretches` and `repairs`."""


def repaired(log: Watched) -> Repaired:
    originals, which, copies = _distinct(log)
    text, stretches = _laid_out(log.sequences.take(originals), copies * (originals < log.learned))
    learned = stretches[stretches["weight"] > 0]
    sizes = learned["last"] - learned["first"] + (learned["first"] == learned["start"] + 1)
    grams = count_grams(text[: sizes.sum()], np.repeat(learned["weight"], sizes))
    work = kernels.Work(
        grams.rows,
        grams.likely,
        alphabet=int(grams.rows["last"][ROOT]) - 1,
        text=text,
        states=np.zeros(len(text), np.int32),
        bits=np.zeros(len(text)),
        block=np.zeros(2 * kernels.LONGEST_MOVE, np.int32),
    )
    repairs = np.zeros(len(stretches), kernels.REPAIR)

    def run(rows: Array, seams: int) -> None:
        for batch in np.split(rows, range(_BATCH, len(rows), _BATCH)):
            check_cancelled()
            found = repairs[batch]
            kernels.repair(work, stretches[batch], seams, found)
            repairs[batch] = found

    rows = np.arange(len(stretches))
    run(rows, kernels.LEARN)
    if len(rows) > TUNED.most_repaired:
        run(rows, 0)
        rows = np.sort(np.argsort(-repairs["bits"], kind="stable")[: TUNED.most_repaired])
    run(rows, TUNED.seams)
    counts = cut(log.sequences.lengths[originals])[0]
    row_of = spread((np.cumsum(counts) - counts)[which], counts[which])
    return Repaired(grams, text, work.states, stretches, repairs, row_of)


def long_tail(log: Watched) -> Array:
    """For each symbol, whether it is one of many rare ones that turn up in the same places.

    Each product of a shop is rare, but to look at one is usual. A stray may be anywhere."""
    symbols, size, learned = log.sequences.symbols, len(log.names), log.learned_events
    counts = np.bincount(symbols[:learned], minlength=size)
    is_rare = counts < max(TUNED.seldom * log.first_stretches[log.learned], TUNED.fewest / 2)
    if np.count_nonzero(is_rare & (counts > 0)) < TUNED.long_tail:
        return np.zeros(size, bool)
    places, before = np.flatnonzero(is_rare[symbols]), log.shifted(symbols, -1, size)
    known, (share, kinds) = places[places < learned], TUNED.open_place
    pairs = np.unique(before[known].astype(np.int64) * size + symbols[known])
    followers = np.bincount(before[:learned], minlength=size + 1)
    is_open = np.bincount(before[known], minlength=size + 1) >= share * followers
    is_open &= np.bincount(pairs // size, minlength=size + 1) >= kinds
    for _ in range(CONTEXT):  # a product's own pages follow it
        placed = np.bincount(symbols[places], is_open[before[places]], size)
        found = 2 * placed >= np.maximum(log.sequences.support, 1)
        is_open[:size] |= found
    return found & (found.sum() >= TUNED.long_tail)


def _distinct(log: Watched) -> tuple[Array, Array, Array]:
    """The first of each set of equal sequences, the set of each sequence, and the sets' sizes."""
    sequences = log.sequences
    is_learned = np.arange(len(sequences)) < log.learned
    first = first_alike(nest(sequences.symbols, sequences.lengths), is_learned)
    return np.unique(first, return_inverse=True, return_counts=True)


def _laid_out(sequences: Sequences, weights: Array) -> tuple[Array, Array]:
    """The sequences between their marks, and their stretches. A last stretch has the end mark."""
    lengths = sequences.lengths
    starts = sequences.starts[:-1] + 2 * np.arange(len(lengths))
    text = np.full(len(sequences.symbols) + 2 * len(lengths), END, np.int32)
    text[starts] = START
    text[spread(starts + 1, lengths)] = sequences.symbols + MARKS
    counts, sizes = cut(lengths)
    owner = np.repeat(np.arange(len(lengths)), counts)
    stretches = np.zeros(len(sizes), kernels.STRETCH)
    stretches["start"], stretches["end"] = starts[owner], (starts + lengths + 1)[owner]
    stretches["first"] = np.cumsum(sizes) - sizes + 2 * owner + 1
    stretches["last"] = stretches["first"] + sizes
    stretches["last"] += stretches["last"] == stretches["end"]
    stretches["weight"] = weights[owner]
    return text, stretches
