"""The automata of steps, laid out for the kernel that finds the cheapest cover."""

import threading

import numpy as np

from squishdb.matching.automaton import NO_MOVE, Shape, round_of
from squishdb.matching.kernels.tables import MOVE, NONE
from squishdb.model.data import Array


class MoveTable:
    """Each shape of step is entered once, with a MOVE row for each of its slots and states."""

    def __init__(self) -> None:
        self.rows = np.zeros(1024, MOVE)
        """It only grows, so a kernel can go on reading while another thread adds to it."""
        self._used = 0
        self._entered: dict[Shape, tuple[int, int]] = {}
        self._lock = threading.Lock()

    def enter(self, shape: Shape) -> tuple[int, int]:
        """The first row of the first slot, and the number of states, which is each slot's rows."""
        with self._lock:
            if shape not in self._entered:
                new = _backward_moves(shape)
                first, self._used = self._used, self._used + new.size
                if self._used > len(self.rows):
                    self.rows = np.concatenate([self.rows, np.zeros(self._used, MOVE)])
                self.rows[first : self._used] = new.ravel()
                self._entered[shape] = first, new.shape[1]
            return self._entered[shape]


def _backward_moves(shape: Shape) -> Array:
    """By slot and state. The kernel reads from last to first, so the branches are turned round."""
    own = round_of(tuple(marks[::-1] for marks in shape))
    branch = np.array([b for b, marks in enumerate(shape) for _ in marks])
    turned = np.lexsort((-np.arange(len(branch)), branch))
    targets, reached = own.targets[turned], own.reached.T[branch]
    ahead = np.take_along_axis(reached, targets, axis=1) - reached
    table = np.empty(targets.shape, MOVE)
    table["target"] = np.where(targets == NO_MOVE, NONE, targets)
    table["ahead"] = np.where(reached > 0, ahead, NONE)
    return table
