"""Candidates from counting short phrases with all their gaps, whatever the cover has made of them.

ESTIMATE reaches three or four events only by way of a pair that pays. Alignments reach them only
by chance, and seldom if none of the events is rare.
"""

import math

import numpy as np
import polars as pl

from squishdb.model.data import BREAK, PLACE, Array, spread
from squishdb.search.kernels.kinds import CANDIDATE
from squishdb.search.kernels.state import BIT, State
from squishdb.search.queries.spans import spent_at
from squishdb.search.queue import tasks
from squishdb.search.thorough.tuning import TUNED


def _draw(state: State, most: int, rng: np.random.RandomState) -> Array:
    """The places of some events, each with all of its places."""
    postings = np.diff(state.index_starts)
    events = rng.permutation(np.flatnonzero(postings <= most))
    events = events[np.cumsum(postings[events]) <= most]
    return state.postings[spread(state.index_starts[events], postings[events])] & PLACE


def recurring(events: Array, places: Array, length: int) -> tuple[Array, Array, Array]:
    """The shortest windows of each phrase that has several, and begins one of the rows.

    A row holds the `events` at consecutive `places`, with BREAK for those that may not be used.
    Gives for each window the number of its phrase, in rising order, its row and its columns.
    """
    columns, previous = np.arange(events.shape[1]), np.full(events.shape, -1, np.int8)
    for back in columns[:0:-1]:
        is_same = events[:, back:] == events[:, :-back]
        np.copyto(previous[:, back:], columns[:-back], "unsafe", is_same)
    row = np.flatnonzero(events[:, 0] != BREAK)
    phrase, taken = events[row, 0].astype(np.int64), np.zeros((len(row), 1), np.int8)
    for slot in range(1, length):
        last, in_reach = taken[:, -1:], columns <= len(columns) - length + slot
        is_next = (previous[row] <= last) & (last < columns) & (in_reach & (events != BREAK))[row]
        old, column = np.nonzero(is_next)
        phrase = phrase[old] << 32 | events[row[old], column]
        order = np.argsort(phrase, kind="stable")
        phrase, old, column = phrase[order], old[order], column[order].astype(np.int8)
        # Of two windows with one end, the later is the shorter.
        keep = np.ones(len(phrase), bool)
        keep[:-1] = (np.diff(phrase) != 0) | (np.diff(places[row[old], column]) != 0)
        phrase = np.cumsum(np.diff(phrase, prepend=-1) != 0)
        keep &= np.bincount(phrase, keep)[phrase] > 1
        phrase, old = phrase[keep], old[keep]
        row, taken = row[old], np.column_stack([taken[old], column[keep]])
    return phrase, row, taken


def _n_log_n(n: Array) -> Array:
    return np.asarray(n * np.log2(np.maximum(n, 1)))


def _best_first(
    phrase: Array, spent: Array, gaps: Array, length: int, codes: int
) -> tuple[Array, Array, Array]:
    """Order each phrase's windows, best first. Gives the order, and for the windows up to each:
    their number, and the bits that they would save in the streams."""
    order = np.lexsort([2 * np.log1p(gaps) - spent, phrase])
    first = np.searchsorted(phrase, phrase)
    spent, gaps = (np.append(0, np.cumsum(each[order])) for each in (spent, gaps))
    spent, gaps, usage = spent[1:] - spent[first], gaps[1:] - gaps[first], np.arange(len(first))
    usage += 1 - first
    fills = usage * (length - 1)
    meta = _n_log_n(fills + gaps) - _n_log_n(fills) - _n_log_n(gaps) + np.log2(fills + gaps) / 2
    return order, usage, spent - usage * np.log2(codes / usage) - meta


def phrases(
    state: State, windows: int, length: int, gaps: int, rng: np.random.RandomState
) -> pl.DataFrame:
    """Tasks for the most promising phrases that begin with some events, drawn at random."""
    width = length + min(gaps, int(state.rules.gap_limit))
    starts = _draw(state, windows // max(width, math.comb(width - 1, length - 1)), rng)
    places = np.minimum(starts[:, None] + np.arange(width), len(state.events) - 1)
    events, spent = state.events[places], spent_at(state, places)
    spent[state.links["variant"][places] > 0] += rng.choice(TUNED.phrase_markups)
    events[np.logical_or.accumulate(events == BREAK, axis=1) | (spent <= 0)] = BREAK

    phrase, row, taken = recurring(events, places, length)
    events, spent = events[row[:, None], taken], spent[row[:, None], taken].sum(1)
    between = taken[:, -1].astype(np.int64) + 1 - length
    order, usage, saved = _best_first(phrase, spent, between, length, int(state.totals.codes))
    estimate = ((saved - TUNED.phrase_overhead) * BIT).astype(np.int64) - state.event_bits[
        events
    ].sum(1)
    best = (
        pl.DataFrame({"phrase": phrase, "window": order, "usage": usage, "estimate": estimate})
        .filter(pl.col("usage") > 1)
        .sort("estimate", descending=True, maintain_order=True)
        .unique("phrase", keep="first", maintain_order=True)
        .head(TUNED.best_phrases)
    )
    listed, lengths = events[best["window"].to_numpy()].ravel(), np.full(len(best), length)
    return tasks(CANDIDATE, listed, lengths, estimate=best["estimate"], usage=best["usage"])
