"""Changing a map's stages, with a guess at how often the walks will go between them."""

from collections.abc import Sequence

import numpy as np

from squishdb.flows.shapes import Flow
from squishdb.maps.covering import Covered, Draft
from squishdb.maps.kernels.tables import NODE
from squishdb.maps.stages import stage_of


class Sketch:
    """Stages keep their numbers until the `draft` is taken."""

    def __init__(self, old: Covered, room: int = 2) -> None:
        self._old = old
        self._stages, count = list(old.stages), len(old.nodes)
        self._kept = [True] * count
        self.uses = np.zeros((count + room, count + room))
        self.uses[:count, :count] = old.uses

    def add(self, flow: Flow, entered: Sequence[int] = (), left: Sequence[int] = ()) -> int:
        """A stage that is entered as some stages are, and left as some are."""
        new = len(self._kept)
        self._stages.append(stage_of(flow))
        self._kept.append(True)
        for stage in entered:
            self.uses[:, new] += self.uses[:, stage]
        for stage in left:
            self.uses[new] += self.uses[stage]
        return new

    def drop(self, *stages: int) -> None:
        for stage in stages:
            self._kept[stage] = False

    def bypass(self, stage: int) -> None:
        """Drop a stage, and lead those that come before it to those that come after."""
        self.uses[stage, stage] = 0
        self.uses += np.outer(self.uses[:, stage], self.uses[stage] / (self.uses[stage].sum() or 1))
        self.drop(stage)

    def draft(self) -> Draft:
        kept, old = np.flatnonzero(self._kept), self._old.nodes
        nodes = np.empty(len(self._kept), NODE)
        nodes[: len(old)], nodes[len(old) :] = old, self._old.mean_node
        stages = [
            stage for stage, is_kept in zip(self._stages, self._kept[1:], strict=True) if is_kept
        ]
        return Draft(stages, self.uses.take(kept, 0).take(kept, 1), nodes[kept], self._old.options)
