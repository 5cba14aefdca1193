"""The text of a flow and its automaton both mean what the language says."""

import itertools
import random

import numpy as np
import pytest

from squishdb.matching.kernels.tables import NONE
from squishdb.matching.matcher import Matcher
from squishdb.matching.pieces import Pieces
from squishdb.matching.pricing import Prices
from squishdb.model.flow import Slot, lone
from squishdb.model.flow_text import parse, text_of
from tests.flows.language import matches, random_flow

ODD = ["a", "b c", "x?", "{", "(y)", "1,2", '"', "\\", "a|b", "*", "\n", "é", "#7", "+1", "\u00a0"]


def test_a_flows_text_parses_to_the_flow():
    rng = random.Random(0)
    for _ in range(300):
        flow = random_flow(rng, ODD)
        assert parse(text_of(flow)) == flow


@pytest.mark.parametrize("seed", range(4))
def test_an_automaton_takes_exactly_the_strings_of_its_flow(seed):
    """Between two brackets, with singletons dear, a string is covered whole if it can be."""
    rng, opening, closing = random.Random(seed), 3, 4
    strings = [s for n in range(5) for s in itertools.product(range(3), repeat=n)]
    events = np.concatenate([[opening, *string, closing] for string in strings]).astype(np.int32)
    lengths = np.array([len(string) + 2 for string in strings])
    pieces, support = Pieces(events, lengths, np.ones_like(lengths), 6), np.array([1] * 5 + [2**50])
    matcher, taken = Matcher(support, 0), 0
    for _ in range(25):
        flow = random_flow(rng, [0, 1, 2])
        flows = ((lone(Slot((opening,))), *flow, lone(Slot((closing,)))),)
        cells = Prices(matcher, flows, matcher.letters(flows), support).cover_now(pieces)
        covered = np.minimum.reduceat(cells["letter"], pieces.starts[:-1]) != NONE
        assert covered.tolist() == [matches(flow, string) for string in strings], flow
        taken += covered.sum()
    assert taken > 100
