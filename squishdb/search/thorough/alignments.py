"""Candidates from what two stretches of the data have in common, gaps and all.

Two or three loosely similar stretches pay as a pattern, though no part of it does. Neither pairs
nor exact passages lead there.
"""

import numpy as np
import polars as pl

from squishdb.model.data import PLACE, Array
from squishdb.search.kernels.align import ALIGNMENT, LONGEST, REACH, align
from squishdb.search.kernels.kinds import CANDIDATE, SHORTEN
from squishdb.search.kernels.state import BIT, State
from squishdb.search.queries.spans import spent_by_unit
from squishdb.search.queue import tasks
from squishdb.search.thorough.tuning import TUNED


def _draw(state: State, count: int, rng: np.random.RandomState) -> Array:
    postings = np.diff(state.index_starts)
    pairs = np.minimum(postings * (postings - 1) // 2, TUNED.most_pairs_of_places)
    jobs = np.zeros(min(count, 100 * pairs.sum()), ALIGNMENT)
    if len(jobs):
        event = rng.choice(len(pairs), len(jobs), p=pairs / pairs.sum())
        one, further = rng.randint(postings[event]), rng.randint(1, postings[event])
        both = state.index_starts[event] + [one, (one + further) % postings[event]]
        jobs["first"], jobs["second"] = np.sort(state.postings[both] & PLACE, axis=0)
        ratio, jobs["uses"] = (
            rng.choice(values, len(jobs)) for values in (TUNED.gaps_a_fill, TUNED.assumed_uses)
        )
        jobs["fill_bits"], jobs["gap_bits"] = np.log2([1 + ratio, 1 + 1 / ratio]) * BIT
    return jobs


def aligned(state: State, count: int, rng: np.random.RandomState) -> pl.DataFrame:
    """Tasks from so many alignments, at places drawn at random."""
    jobs, spent = _draw(state, count, rng), (spent_by_unit(state) * BIT).astype(np.int64)
    spent[state.rules.symbols :] += rng.randint(TUNED.most_markup)
    table, half = np.empty((REACH + 1, REACH + 1), np.int64), np.empty(REACH, np.int32)
    events = np.empty(len(jobs) * LONGEST, np.int32)
    align(state, spent, jobs, table, half, events)
    lengths, uses = jobs["length"].copy(), jobs["uses"].copy()
    codes = 2 * np.log2(state.totals.codes / uses) + 2 * TUNED.alignment_overhead / uses
    estimate = jobs["saved"] - (codes * BIT).astype(np.int64)
    kind = np.where(uses > 2, SHORTEN, CANDIDATE)  # a guess is no estimate to rank rebuilds by
    found = tasks(kind, events[: lengths.sum()], lengths, estimate=estimate, usage=uses)
    return found.filter(
        (lengths > 2) & (lengths * (uses - 2) <= TUNED.short) & (estimate > -TUNED.hopeless)
    )
