"""The vectorised queries, each against a naive version."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from squishdb.engine import connect
from squishdb.model.run import Settings
from squishdb.search import pairs as pairs_module
from squishdb.search.driver import Search
from squishdb.search.pairs import Pairs
from squishdb.search.spans import extents, repeats
from squishdb.search.tracking import occurrences
from squishdb.search.windows import InvertedIndex, find_windows, within_budget
from tests import naive
from tests.support import tangled

SEQUENCES = st.lists(st.text("abcd", min_size=1, max_size=25), min_size=1, max_size=5)


def by_variant(windows, lengths):
    places = iter(windows.places.tolist())
    return [
        [[next(places) for _ in range(length)] for _ in range(count)]
        for count, length in zip(windows.counts, lengths, strict=True)
    ]


@given(SEQUENCES, st.integers(0, 30), st.data())
def test_findwin_gives_the_shortest_window_at_each_anchor(as_data, texts, gap_limit, draw):
    data, sequences = as_data(texts)
    variant = st.lists(st.integers(0, len(data.support) - 1), min_size=2, max_size=5)
    variants = draw.draw(st.lists(variant, min_size=1, max_size=6))
    slots = [draw.draw(st.integers(0, len(variant) - 1)) for variant in variants]
    lengths = np.array([len(variant) for variant in variants])

    found = find_windows(
        InvertedIndex(data), np.concatenate(variants), lengths, np.array(slots), gap_limit
    )

    expected = [
        naive.windows(sequences, *each, gap_limit) for each in zip(variants, slots, strict=True)
    ]
    assert by_variant(found, lengths) == expected
    budgeted = by_variant(within_budget(found, lengths), lengths)
    assert budgeted == [naive.within_budget(windows) for windows in expected]


def searched(data, mode, iterations):
    search = Search(data, Settings(mode))
    for _ in search.steps():
        if search.position.stage == "done" and search.position.iteration == iterations:
            break
    cover = occurrences(search.state)
    places = [part.tolist() for part in np.split(cover.places, cover.offsets[1:-1])]
    return search.state, cover, list(zip(cover.variants.tolist(), places, strict=False))


@pytest.mark.parametrize("mode", ["choice", "disjoint"])
@pytest.mark.parametrize("seed", range(8))
def test_pairs_are_counted_as_by_a_scan_of_the_cover(as_data, monkeypatch, seed, mode):
    monkeypatch.setattr(pairs_module, "_PART", 300)
    data, _ = as_data(tangled(seed))
    state, cover, tokens = searched(data, mode, iterations=1 + seed % 4)
    events = data.events.tolist()
    tokens += [(e, [place]) for place, e in enumerate(events) if e >= 0 and not state.owner[place]]

    pairs = Pairs(state, data, cover)
    rows = [row for part in range(len(pairs.parts)) for row in pairs.count(part).tolist()]

    tokens.sort(key=lambda token: token[1])
    expected = naive.pairs(events, tokens, state.units["usage"], state.rules.gap_limit)
    assert rows == [(*key, count) for key, count in sorted(expected.items())]


@pytest.mark.parametrize("seed", range(8))
def test_extents_are_the_merged_spans(as_data, seed):
    data, _ = as_data(tangled(seed))
    _, cover, found = searched(data, "interleaved", iterations=5)

    blocks = extents(connect(), data, cover).select("first", "length", "occurrences").rows()

    expected = naive.extents((places[0], places[-1]) for _, places in found)
    assert blocks == [(first, last - first + 1, count) for first, last, count in expected]


def test_a_passage_that_recurs_is_found_whole(as_data):
    data, _ = as_data(["xabcdefgy", "pq", "zzabcdefgw"])
    assert repeats(data).rows() == [(16, 7)]
