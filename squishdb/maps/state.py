"""All that a search for a map needs to go on, and its JSON, which is part of the format."""

import json
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from squishdb.flows.shapes import Flow, from_lists
from squishdb.maps.covering import Covered
from squishdb.maps.descent import Descent
from squishdb.maps.kernels.tables import LETTER, NODE
from squishdb.maps.stages import is_stage, stage_of
from squishdb.model.checks import check_run
from squishdb.model.flow import events_of

_LETTER_COUNTS = (
    "optional",
    "used",
    "present",
    "absent",
    "again",
    "taken",
    "skipped",
    "more_rounds",
)
_NODE_COUNTS = (
    "visits",
    "events",
    "detours",
)


@dataclass
class SearchState:
    seeds: list[Flow]
    goal: int
    """Which descent is under way, from 0."""
    descent: Descent
    best: Covered
    """At the end of an iteration, by the last goal."""
    size: int
    """The limit, as far as it has grown. The run keeps it."""
    lacks_charges: bool = False
    """Whether it was saved in format 3, by a search that had fewer."""

    def stored(self) -> str:
        fields = {
            "seeds": self.seeds,
            "goal": self.goal,
            "current": _stored(self.descent.current),
            "savings": self.descent.savings,
            "induced": sorted(self.descent.induced),
            "is_last_round": self.descent.is_last_round,
            "best": _stored(self.best),
        }
        return json.dumps(fields)

    @classmethod
    def parse(cls, text: str, symbols: int, size: int) -> Self:
        fields = json.loads(text)
        current, best = (_parsed(fields[name], symbols) for name in ("current", "best"))
        descent = Descent(
            current, fields["savings"], set(fields["induced"]), fields["is_last_round"]
        )
        seeds, is_older = _flows(fields["seeds"], symbols), len(fields["best"]["figures"]) == 3
        return cls(seeds, fields["goal"], descent, best, size, is_older)


def _stored(covered: Covered) -> dict[str, Any]:
    return {
        "stages": [stage.flow for stage in covered.stages],
        "letters": {name: covered.letters[name].tolist() for name in _LETTER_COUNTS},
        "nodes": {name: covered.nodes[name].tolist() for name in _NODE_COUNTS},
        "uses": covered.uses.tolist(),
        "linked": covered.linked.tolist(),
        "figures": [
            covered.bits,
            covered.options,
            covered.deviation_bits,
            covered.forks,
            covered.shortfall,
        ],
    }


def _flows(lists: list[Any], symbols: int) -> list[Flow]:
    flows = list(map(from_lists, lists))
    check_run(all(0 <= event < symbols for flow in flows for event in events_of(flow)))
    return flows


def _parsed(fields: dict[str, Any], symbols: int) -> Covered:
    flows = _flows(fields["stages"], symbols)
    uses, linked = np.array(fields["uses"], float), np.array(fields["linked"], bool)
    check_run(all(map(is_stage, flows)) and uses.shape == linked.shape == (len(flows) + 1,) * 2)
    stages = list(map(stage_of, flows))
    letters = np.frombuffer(bytearray().join(stage.letters for stage in stages), LETTER)
    nodes = np.zeros(len(uses), NODE)
    for rows, counts, names in (
        (letters, "letters", _LETTER_COUNTS),
        (nodes, "nodes", _NODE_COUNTS),
    ):
        for name in names:
            rows[name] = fields[counts][name]
            check_run(np.isfinite(rows[name]).all() and (rows[name] >= 0).all())
    check_run(np.isfinite(uses).all() and (uses >= 0).all())
    return Covered(stages, letters, uses, linked, nodes, *fields["figures"])
