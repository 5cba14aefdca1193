"""A map as tasks and gateways, from which both BPMN and the Petri net are written."""

from itertools import count, pairwise
from typing import Literal, NamedTuple

from squishdb.display.maps.outline import END, START
from squishdb.model.flow import Slot, Step
from squishdb.model.map import Map

Kind = Literal["startEvent", "endEvent", "task", "exclusiveGateway", "parallelGateway"]
"""As BPMN names them."""
_Block = tuple[int, int]
"""A part of the process, by its only way in and its only way out."""


class Node(NamedTuple):
    kind: Kind
    event: str = ""


class Process:
    """It allows just the sequences that follow the map exactly. A task has one flow in and one
    out, and a gateway either splits or joins."""

    def __init__(self, drawn: Map[str]) -> None:
        self.nodes = {START: Node("startEvent"), END: Node("endEvent")}
        self.flows: list[tuple[int, int]] = []
        self._numbers = count(1)
        first, last = self._add("exclusiveGateway"), self._add("exclusiveGateway")
        self.flows += [(START, first), (last, END)]
        blocks = [(last, first)]
        for stage in drawn.stages:
            blocks.append(self._chain([self._gate(), *map(self._step, stage), self._gate()]))
        self.flows += [(blocks[source][1], blocks[target][0]) for source, target in drawn.links]
        while self._drop_a_gateway():
            pass

    def before(self, node: int) -> list[int]:
        return [source for source, target in self.flows if target == node]

    def after(self, node: int) -> list[int]:
        return [target for source, target in self.flows if source == node]

    def _add(self, kind: Kind, event: str = "") -> int:
        number = next(self._numbers)
        self.nodes[number] = Node(kind, event)
        return number

    def _gate(self) -> _Block:
        gateway = self._add("exclusiveGateway")
        return gateway, gateway

    def _chain(self, blocks: list[_Block]) -> _Block:
        self.flows += [(before[1], after[0]) for before, after in pairwise(blocks)]
        return blocks[0][0], blocks[-1][1]

    def _fork(self, kind: Kind, blocks: list[_Block]) -> _Block:
        if len(blocks) == 1:
            return blocks[0]
        split, join = self._add(kind), self._add(kind)
        for first, last in blocks:
            self.flows += [(split, first), (last, join)]
        return split, join

    def _marked(self, block: _Block, mark: str) -> _Block:
        if not mark:
            return block
        if mark == "*":
            first, last = self._chain([self._gate(), self._gate()])
            self.flows += [(last, block[0]), (block[1], first)]
        else:
            first, last = self._chain([self._gate(), block, self._gate()])
            self.flows.append((first, last) if mark == "?" else (last, first))
        return first, last

    def _slot(self, slot: Slot[str]) -> _Block:
        tasks = [self._add("task", event) for event in slot.events]
        return self._marked(self._fork("exclusiveGateway", [(t, t) for t in tasks]), slot.mark)

    def _step(self, step: Step[str]) -> _Block:
        branches = [self._chain(list(map(self._slot, branch))) for branch in step.branches]
        return self._marked(self._fork("parallelGateway", branches), step.mark)

    def _drop_a_gateway(self) -> bool:
        """One that decides nothing, or one of two splits or two joins in a row."""
        choices = {n for n, node in self.nodes.items() if node.kind == "exclusiveGateway"}
        before = {node: self.before(node) for node in choices}
        after = {node: self.after(node) for node in choices}
        for node in sorted(choices):
            for near, far in ((before, after), (after, before)):
                if len(near[node]) != 1:
                    continue
                (other,) = near[node]
                if len(far[node]) == 1 or (other in choices and len(near[other]) == 1):
                    self._merge(node, other, (other, node) if near is before else (node, other))
                    return True
        return False

    def _merge(self, node: int, into: int, between: tuple[int, int]) -> None:
        self.flows.remove(between)
        moved = [(into if a == node else a, into if b == node else b) for a, b in self.flows]
        self.flows = list(dict.fromkeys(moved))
        del self.nodes[node]
