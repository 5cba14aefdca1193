"""Maps to start from."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from squishdb.flows.induce import induce
from squishdb.flows.shapes import Flow, choice
from squishdb.maps.covering import Draft
from squishdb.maps.kernels.tables import NODE
from squishdb.maps.moves import usable
from squishdb.maps.stages import stage_of
from squishdb.matching.pieces import Pieces
from squishdb.model.flow import lone

_COMMONEST, _LONGEST = 300, 40
"""How many sequences a stage is induced from, and how many events of each."""


def stage_for_each_event(sequences: Pieces, most: int) -> Draft:
    """Of the commonest events, linked as they follow each other."""
    common = np.argsort(-sequences.support, kind="stable")[:most]
    common = common[sequences.support[common] > 0]
    stage_of_symbol = np.zeros(sequences.symbols, np.int64)
    stage_of_symbol[common] = np.arange(len(common)) + 1
    stages = np.insert(stage_of_symbol[sequences.events], sequences.starts[1:], -1)
    weights = np.repeat(sequences.weights, sequences.lengths + 1)[stages != 0]
    targets = np.maximum(stages[stages != 0], 0)
    uses = np.zeros((len(common) + 1,) * 2)
    np.add.at(uses, (np.roll(targets, 1), targets), weights)
    nodes = np.zeros(len(uses), NODE)
    nodes["events"] = sequences.support[common].sum()
    nodes["detours"] = sequences.total * 1.02 - nodes["events"]
    flows = [(lone(choice([event])),) for event in common.tolist()]
    return Draft([stage_of(flow) for flow in flows], uses, nodes, 0.0)


def single_stages(sequences: Pieces, seeds: list[Flow]) -> Iterator[Draft]:
    """Maps of one stage: each seed, and what flow mode induces from whole sequences."""
    bag = Counter[tuple[int, ...]]()
    each = np.split(sequences.events, sequences.starts[1:-1])
    for events, weight in zip(each, sequences.weights.tolist(), strict=True):
        bag[tuple(events[:_LONGEST].tolist())] += weight
    uses, nodes = (1 - np.eye(2)) * bag.total(), np.zeros(2, NODE)
    nodes["events"], nodes["detours"] = sequences.total, sequences.total / 10
    for flow in usable([*induce(dict(bag.most_common(_COMMONEST))), *seeds]):
        yield Draft([stage_of(flow)], uses, nodes, 0.0)
