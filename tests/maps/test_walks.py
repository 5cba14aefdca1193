"""The kernel finds each sequence's cheapest walk."""

import random

import numpy as np
import pytest

from squishdb.maps.covering import Coverer, Draft, Goal
from squishdb.maps.demands import Demands
from squishdb.maps.kernels.tables import NEW_ROUND, NEW_VISIT, NODE, NONE, STAGE
from squishdb.maps.samples import Samples
from squishdb.maps.stages import stage_of
from squishdb.matching.pieces import Pieces
from squishdb.model.flow import renamed
from squishdb.model.flow_text import parse
from tests.maps import naive

MAPS = [
    "0 1? ; {2, 3 0}",
    "(0 1)+ [2|3]+ ; 1",
    "0 {1+, 2?}* 3 ; 3+",
    "{0 1, 2}? 3 ; (2 0?)+",
]


def pieces(sequences):
    lengths, events = np.array(list(map(len, sequences))), np.concatenate(sequences)
    return Pieces(events, lengths, np.ones(len(lengths), int), 4)


@pytest.mark.parametrize("text", MAPS)
def test_no_walk_is_cheaper_than_the_one_found(text):
    rng, event_bits = random.Random(text), np.array([1.5, 2.0, 2.0, 3.0])
    flows = [renamed(parse(stage), int) for stage in text.split(";")]
    usual = [sorted(naive.strings_of(flow, 4)) for flow in flows]
    sequences = [rng.choice(usual[0]) + rng.choice(usual[1]) * rng.randrange(2) for _ in range(60)]
    sequences += [tuple(rng.choices(range(4), k=rng.randint(1, 4))) for _ in range(12)]
    draft = Draft(list(map(stage_of, flows)), np.ones((3, 3)), np.zeros(3, NODE), 0.0)
    goal = Goal(50, 10.0, 300, 0.0)
    covered = Samples(pieces(sequences), event_bits, Demands()).judges[0].cover(draft, 2, goal)
    stages = np.cumsum(covered.letters["opens"] == STAGE)
    for events in sorted({events for events in sequences if len(events) <= 4}):
        coverer = Coverer(pieces([events]), event_bits, Demands())
        coverer.walk(covered)
        walk, between = [], NEW_VISIT
        for letter, after in zip(coverer.letter_at, coverer.between_at, strict=True):
            if letter == NONE:
                walk.append(None)
                continue
            begins = {NEW_VISIT: "visit", NEW_ROUND: "round"}.get(between, "")
            walk.append((stages[letter], letter - list(stages).index(stages[letter]), begins))
            between = after
        every = naive.all_walks(covered, events)
        least = min(naive.walk_bits(covered, event_bits, events, each) for each in every)
        assert naive.walk_bits(covered, event_bits, events, walk) == pytest.approx(least)
