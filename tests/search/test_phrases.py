"""The count of loose phrases, against trying every choice of places."""

from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest

from squishdb.model.data import BREAK
from squishdb.search.thorough.phrases import recurring


def naive(data, length, width):
    """Each recurring phrase's shortest windows, as their first and last places."""
    spans = defaultdict(set)
    for first in range(len(data) - width):
        for rest in combinations(range(first + 1, first + width), length - 1):
            phrase = tuple(data[[first, *rest]])
            if BREAK not in phrase:
                spans[phrase].add((first, rest[-1]))
    shortest = {
        phrase: {(a, b) for a, b in found if sum(a <= c and d <= b for c, d in found) == 1}
        for phrase, found in spans.items()
    }
    return {phrase: found for phrase, found in shortest.items() if len(found) > 1}


@pytest.mark.parametrize("symbols", [1, 2, 5])
@pytest.mark.parametrize(("length", "width"), [(2, 2), (2, 7), (3, 6), (4, 7)])
def test_it_lists_the_shortest_windows_of_each_recurring_phrase(symbols, length, width):
    rng = np.random.RandomState(symbols)
    data = np.append(rng.randint(BREAK, symbols, 60), [BREAK] * width)
    places = np.arange(60)[:, None] + np.arange(width)
    numbers, rows, taken = recurring(data[places], places, length)

    found, numbered = defaultdict(set), set()
    for number, window in zip(numbers, places[rows[:, None], taken], strict=True):
        found[tuple(data[window])].add((window[0], window[-1]))
        numbered.add((number, tuple(data[window])))
    assert found
    assert found == naive(data, length, width)
    assert len(numbered) == len(found) == len(set(numbers))
