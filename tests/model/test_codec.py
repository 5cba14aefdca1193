"""The encoder and decoder, on covers that no search chose."""

from hypothesis import given
from hypothesis import strategies as st

from squishdb.model.codec import FILL, GAP, Code, Decoder, Encoder
from tests import naive

# Each event is dealt to one of four occurrences, or none, so that they nest and interleave freely.
DEALT = st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 4)), min_size=1, max_size=20)


@given(st.lists(DEALT, min_size=1, max_size=5))
def test_any_cover_decodes_to_the_data_with_the_counts_of_the_score(dealt):
    encoder, sequences, gaps = Encoder(), [], 0
    for hand in dealt:
        sequences.append([event for event, _ in hand])
        groups = [[pos for pos, (_, to) in enumerate(hand, 1) if to == group] for group in range(4)]
        cover = [
            (Code(len(positions), tuple(sequences[-1][pos - 1] for pos in positions)), positions)
            for positions in groups
            if len(positions) > 1
        ]
        gaps += sum(naive.gaps(positions) for _, positions in cover)
        encoder.add(sequences[-1], cover)

    decoder = Decoder(encoder.streams)

    assert list(decoder.sequences()) == sequences
    assert decoder.gaps.total() == gaps
    assert decoder.usage.total() + decoder.fills.total() == sum(map(len, sequences))


def test_each_open_context_takes_one_meta_code_for_each_event():
    ac, bd, encoder = Code(1, ("a", "c")), Code(2, ("b", "d")), Encoder()
    encoder.add("abcd", [(ac, [1, 3]), (bd, [2, 4])])
    assert encoder.streams.patterns == [ac, bd]
    assert list(encoder.streams.meta) == [GAP, FILL, GAP, FILL]
