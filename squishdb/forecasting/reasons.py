"""How earlier sequences fared that stood at the same place for as long: plain counts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from squishdb.cancelling import check_cancelled
from squishdb.forecasting.history import Moments
from squishdb.forecasting.target import Target
from squishdb.forecasting.tuning import TUNED
from squishdb.model.data import Array
from squishdb.model.flow_text import label
from squishdb.text import counted, duration, percent

_RUNGS = 1_000_000 * np.array(
    [
        *(0, 1, 10, 30),
        *(60 * minutes for minutes in (1, 2, 5, 10, 20, 30)),
        *(3600 * hours for hours in (1, 2, 4, 8, 12)),
        *(86400 * days for days in (1, 2, 3, 5, 7, 10, 14, 21, 28, 45, 60, 90, 180, 365)),
    ]
)
"""A silence is rounded down to one of these."""
_CLEAR = 15
"""The chi-square at which an earlier event is worth a mention."""


def reasons(target: Target, moments: Moments) -> pl.Series:
    history = target.history
    rungs = _RUNGS[np.searchsorted(_RUNGS, history.silence(moments), "right") - 1]
    symbols, kinds = history.sequences.symbols, history.kinds_so_far
    texts, numbers = list[str](), np.zeros(moments.size, np.int64)
    for rung in np.unique(rungs).tolist():
        rows = np.flatnonzero(rungs == rung)
        stood = _stood(target, rung, np.unique(symbols[moments.places[rows]]))
        came, order = target.comes(stood), symbols[stood.places]
        for symbol, own in _grouped(symbols[moments.places[rows]], rows):
            check_cancelled()
            alike = slice(*np.searchsorted(order, [symbol, symbol + 1]))
            had = kinds[stood.places[alike]]
            telling = _telling(had, came[alike])
            bit = 0 if telling is None else 1 << telling
            for side, members in _grouped(kinds[moments.places[own]] & bit, own):
                place = f"after {label(history.names[symbol])}"
                if telling is not None:
                    place += f", with {'' if side else 'no '}{label(history.names[telling])} before"
                numbers[members] = len(texts)
                texts.append(_worded(target, place, rung, came[alike][had & bit == side]))
    return pl.Series("reason", texts, pl.String).gather(numbers)


def _stood(target: Target, silence: int, symbols: Array) -> Moments:
    """The first time that each sequence was silent for so long after each of these symbols, if it
    then lacked the pattern and its time is up. They are in the order of the symbols."""
    history, count = target.history, target.history.learned_events
    ticks, own = history.reach[:count] + silence, history.sequences.symbols
    is_fit = (ticks < history.next[:count]) & (ticks <= history.end - target.within)
    places = np.flatnonzero(is_fit & np.isin(own[:count], symbols))
    pairs = own[places].astype(np.int64) * history.learned + history.owners[places]
    places = places[np.unique(pairs, return_index=True)[1]]
    moments = Moments(places, ticks[places])
    return moments.take(~target.holds(moments))


def _telling(kinds: Array, came: Array) -> int | None:
    """The symbol whose having come makes the most difference, if that is clear."""
    if len(came) < 2 * TUNED.fewest_alike or not came.var():
        return None
    has = (kinds[:, None] >> np.arange(TUNED.kinds) & 1).astype(bool)
    some, rest = has.sum(0), (~has).sum(0)
    excess = has[came].sum(0) - some * came.mean()
    score = excess**2 * len(came) / np.maximum(some * rest, 1) / came.var()
    score[np.minimum(some, rest) < TUNED.fewest_alike] = 0
    return int(score.argmax()) if score.max() >= _CLEAR else None


def _worded(target: Target, place: str, silence: int, came: Array) -> str:
    stood = f"were silent for {duration(silence / 1e6)}" if silence else "stood"
    if not len(came):
        return f"none are known that {stood} {place}"
    hits = np.count_nonzero(came)
    stood = stood.replace("were", "was") if len(came) == 1 else stood
    return (
        f"of {counted(len(came), 'sequence')} that {stood} {place}, "
        f"{f'{hits:,} ({percent(hits / len(came))})' if hits else 'none'} got there in the next "
        f"{duration(target.within / 1e6)}"
    )


def _grouped(labels: Array, rows: Array) -> Iterator[tuple[int, Array]]:
    order = np.argsort(labels, kind="stable")
    distinct, firsts = np.unique(labels[order], return_index=True)
    return zip(distinct.tolist(), np.split(rows[order], firsts[1:]), strict=True)
