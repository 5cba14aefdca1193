"""Counting the short runs of events that the model of order predicts from."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.watching.anomalies.kernels.repair import CONTEXT, END, GRAM, ROOT, START


class Context(NamedTuple):
    symbols: list[int]
    followers: dict[int, int]
    """How often each event comes right after them, commonest first."""
    events: int
    """The sum of those counts."""
    ends: int
    """How often a sequence ends there."""


@dataclass(frozen=True)
class Grams:
    """A trie, without the children of runs that occur only once."""

    rows: Array
    seen: Array
    """How often each occurs."""
    likely: Array
    """The children of each, in the same range as in `rows` but commonest first."""

    def context(self, gram: int) -> Context:
        children = self.likely[self.rows["first"][gram] : self.rows["last"][gram]]
        pairs = zip(
            self.rows["symbol"][children].tolist(), self.seen[children].tolist(), strict=True
        )
        symbols: list[int] = []
        while gram != ROOT:
            symbols.insert(0, int(self.rows["symbol"][gram]))
            gram = self.rows["parent"][gram]
        followers = dict(pairs)
        ends, _ = followers.pop(END, 0), followers.pop(START, 0)
        return Context(symbols, followers, sum(followers.values()), ends)


def numbered(keys: Array, size: int) -> tuple[Array, Array]:
    """The distinct keys, which are under `size`, in order, and each key's index among them."""
    if size > 4 * len(keys):
        distinct, numbers = np.unique(keys, return_inverse=True)
        return distinct, numbers.astype(np.int32)
    is_used = np.zeros(size, bool)
    is_used[keys] = True
    return np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - 1)[keys]


def count_grams(text: Array, weights: Array) -> Grams:
    """`text` has the marks of its sequences, and each of its places stands for `weights` many."""
    symbols = int(text.max()) + 1
    places = np.arange(len(text), dtype=np.int32)
    shorter = np.full(len(text), ROOT, np.int32)  # the gram of the last level that ends at a place
    levels = [[np.zeros(1, np.int32)] * 4]
    first, last = ROOT, ROOT + 1  # the last level's grams
    for _ in range(CONTEXT + 1):
        keys = (shorter[places - 1] - first).astype(np.int64) * symbols + text[places]
        distinct, numbers = numbered(keys, (last - first) * symbols)
        del keys
        suffixes = np.empty(len(distinct), np.int32)
        suffixes[numbers] = shorter[places]
        seen = np.bincount(numbers, weights[places], len(distinct)).astype(np.int32)
        level = [distinct % symbols, distinct // symbols + first, suffixes, seen]
        levels.append([column.astype(np.int32, copy=False) for column in level])
        first, last = last, last + len(distinct)
        shorter[places] = first + numbers
        places = places[(seen[numbers] > 1) & (text[places] != END)] + 1
    columns = [list(each) for each in zip(*levels, strict=True)]
    del levels, level
    rows, seen = np.zeros(last, GRAM), np.concatenate(columns.pop())
    for name in ("suffix", "parent", "symbol"):
        rows[name] = np.concatenate(columns.pop())
    children = np.bincount(rows["parent"][1:], minlength=last).astype(np.int32)
    rows["last"] = 1 + np.cumsum(children, dtype=np.int32)
    rows["first"] = rows["last"] - children
    order = (rows["parent"].astype(np.int64) << 32) - seen
    order[ROOT] = np.iinfo(np.int64).min
    return Grams(rows, seen, np.argsort(order, kind="stable").astype(np.int32))
