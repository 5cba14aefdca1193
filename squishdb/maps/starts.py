"""Maps to start from."""

import numpy as np

from squishdb.flows.shapes import choice
from squishdb.maps.covering import Draft
from squishdb.maps.kernels.tables import NODE
from squishdb.maps.stages import stage_of
from squishdb.matching.pieces import Pieces
from squishdb.model.flow import lone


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
