"""The vectorised queries, each against a naive version."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from squishdb.engine import connect
from squishdb.model.run import Settings
from squishdb.search.batches import find_anchors
from squishdb.search.occurrences import occurrences
from squishdb.search.queries import pairs as pairs_module
from squishdb.search.queries import tokens as tokens_module
from squishdb.search.queries.pairs import PairCounter, PairKeys
from squishdb.search.queries.spans import copies, extents, passages, seeds
from squishdb.search.queries.windows import find_windows, within_budget
from squishdb.search.sketches import set_gap_limit
from tests import naive
from tests.support import tangled

SEQUENCES = st.lists(st.text("abcd", min_size=1, max_size=25), min_size=1, max_size=5)


def by_variant(windows, lengths):
    places = iter(windows.places.tolist())
    return [
        [[next(places) for _ in range(length)] for _ in range(count)]
        for count, length in zip(windows.counts, lengths, strict=True)
    ]


@given(SEQUENCES, st.integers(0, 50), st.sampled_from(["refined", "paper"]), st.data())
def test_findwin_gives_the_shortest_window_at_each_anchor(
    as_data, new_search, texts, gap_limit, search, draw
):
    data, sequences = as_data(texts)
    variant = st.lists(st.integers(0, len(data.support) - 1), min_size=2, max_size=6)
    variants = draw.draw(st.lists(variant, min_size=1, max_size=6))
    events, lengths = np.concatenate(variants, dtype=np.int32), np.array(list(map(len, variants)))
    state = new_search(data, Settings(search=search)).workspace.state
    set_gap_limit(state, gap_limit)

    anchors = find_anchors(state, events, lengths)
    found = find_windows(data, events, lengths, anchors, gap_limit)

    slots = [0 if search == "paper" else data.support[variant].argmin() for variant in variants]
    expected = [
        naive.windows(sequences, *each, gap_limit) for each in zip(variants, slots, strict=True)
    ]
    assert by_variant(found, lengths) == expected
    budgeted = by_variant(within_budget(found, lengths), lengths)
    assert budgeted == [naive.within_budget(windows) for windows in expected]


def searched(search, iterations):
    for _ in search.steps():
        if search.position.stage == "done" and search.position.iteration == iterations:
            break
    cover = occurrences(search.workspace.state)
    places = [part.tolist() for part in np.split(cover.places, cover.offsets[1:-1])]
    return search.workspace.state, cover, list(zip(cover.variants.tolist(), places, strict=False))


@pytest.mark.parametrize("mode", ["choice", "disjoint"])
@pytest.mark.parametrize("seed", range(8))
def test_pairs_are_counted_as_by_a_scan_of_the_cover(as_data, new_search, monkeypatch, seed, mode):
    monkeypatch.setattr(pairs_module, "_PART", 300)
    monkeypatch.setattr(pairs_module, "_PIECE", 200)
    monkeypatch.setattr(tokens_module, "_STRETCH", 200)
    data, _ = as_data(tangled(seed))
    state, _, tokens = searched(new_search(data, Settings(mode)), iterations=1 + seed % 4)
    events = data.events.tolist()
    tokens += [(e, [place]) for place, e in enumerate(events) if e >= 0 and not state.owner[place]]

    keys = PairKeys(state, int(state.rules.gap_limit))
    counted = PairCounter(state, data, keys)
    list(counted.prepare())
    parts = [keys.unpack(part, [counted.count(part)]) for part in range(len(keys.parts))]
    rows = np.concatenate(parts).tolist()

    tokens.sort(key=lambda token: token[1])
    expected = naive.pairs(events, tokens, state.units["usage"], state.rules.gap_limit)
    assert rows == [(*key, count) for key, count in sorted(expected.items())]


@pytest.mark.parametrize("seed", range(8))
def test_extents_are_the_merged_spans(as_data, new_search, seed):
    data, _ = as_data(tangled(seed))
    _, cover, found = searched(new_search(data, Settings("interleaved")), iterations=5)

    blocks = extents(connect(), data, cover).select("first", "length", "occurrences").rows()

    expected = naive.extents((places[0], places[-1]) for _, places in found)
    assert blocks == [(first, last - first + 1, count) for first, last, count in expected]


def test_a_passage_that_recurs_is_found_whole(as_data):
    data, _ = as_data(["xabcdefgy", "pq", "zzabcdefgw"])
    assert passages(copies(seeds(data.events, 3)), 3).rows() == [(16, 7, 1)]
