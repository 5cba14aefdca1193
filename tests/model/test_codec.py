"""The encoder and decoder, on covers that no search chose."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from squishdb.model.codec import Occurrences, decode, encode
from squishdb.model.kernels.codec import FILL, GAP
from tests import naive


def cover_of(groups, first_code):
    places = np.array([place for group in groups for place in group], np.int32)
    sizes = np.array([len(group) for group in groups], int)
    return Occurrences(first_code + np.arange(len(groups)), sizes, places)


# Each event is dealt to one of six occurrences, or none, so that they nest and interleave freely.
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 6)), min_size=1, max_size=30))
def test_any_cover_decodes_to_the_data_with_the_counts_of_the_score(dealt):
    events = np.array([event for event, _ in dealt])
    groups = [[place for place, (_, to) in enumerate(dealt) if to == group] for group in range(6)]
    groups = [group for group in groups if group]
    table = [[0], [1], [2], *(events[group].tolist() for group in groups)]

    decoded = decode(encode(events, cover_of(groups, 3), len(dealt)), table, *[len(dealt)] * 2)

    assert decoded.events.tolist() == events.tolist()
    assert decoded.gaps[3:].tolist() == [naive.gaps(group) for group in groups]
    assert decoded.usage @ [len(spelled) for spelled in table] == len(events)


def test_each_open_context_takes_one_meta_code_for_each_event():
    streams = encode(np.arange(4), cover_of([[0, 2], [1, 3]], 4), 4)
    assert streams.codes.tolist() == [4, 5]
    assert streams.meta.tolist() == [GAP, FILL, GAP, FILL]
