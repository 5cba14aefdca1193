"""A slow, obvious version of how a model covers and scores one sequence."""

import math
from collections import Counter
from itertools import pairwise

from tests import naive


def bits(probability):
    return round(-math.log2(probability) * 2**20) / 2**20


class Model:
    """The newest run of a mined database, read through its public views."""

    def __init__(self, db):
        table = db.sql("SELECT events, usage, gaps FROM code_table").rows()
        self.usage = Counter({tuple(events): usage for events, usage, _ in table})
        self.gaps = {tuple(events): gaps for events, _, gaps in table if len(events) > 1}
        self.alphabet = {event for events in self.usage for event in events}
        self.total = self.usage.total() + (len(self.gaps) + len(self.alphabet) + 1) / 2
        self.lengths = Counter(db.sql("FROM sequences")["length"])
        self.mode, self.gap_limit = db.runs().select("mode", "gap_limit").row(-1)

    def code(self, events):
        unknown = events[0] not in self.alphabet
        return bits((self.usage[events] + 0.5) / self.total / (unknown * len(self.alphabet) + 1))

    def fill_and_gap(self, events):
        counts = self.usage[events] * (len(events) - 1), self.gaps[events]
        return [bits((count + 0.5) / (sum(counts) + 1)) for count in counts]

    def length(self, length):
        band, sequences, kinds = length.bit_length(), self.lengths.total(), len(self.lengths)
        alike = sum(n for known, n in self.lengths.items() if known.bit_length() == band)
        guess = (alike + 2**-band) / (sequences + 1) / 2 ** (band - 1)
        return bits((self.lengths[length] + kinds * guess) / (sequences + kinds))

    def event_bits(self, sequence, occurrences):
        """The cost of each event, given the indexes of each occurrence."""
        costs = [self.code((event,)) for event in sequence]
        for indexes in occurrences:
            events = tuple(sequence[i] for i in indexes)
            fill, gap = self.fill_and_gap(events)
            costs[indexes[0]] = self.code(events)
            for before, at in pairwise(indexes):
                costs[at] = fill + gap * (at - before - 1)
        return costs

    def scores(self, sequence, occurrences):
        costs = [*self.event_bits(sequence, occurrences), self.length(len(sequence))]
        mean = sum(costs) / len(sequence)
        return sum(costs), mean, sum(map(len, occurrences)) / len(sequence), mean + max(costs)

    def cover(self, sequence):
        covers = [sorted(self.greedy(sequence, rule)) for rule in range(3)]
        return min(covers, key=lambda cover: sum(self.event_bits(sequence, cover)))

    def greedy(self, sequence, rule):
        free, claimed = list(sequence), set()
        while windows := list(self.windows(free, claimed, rule)):
            *_, indexes = min(windows)
            yield indexes
            for i in indexes:
                free[i] = None
            if self.mode == "disjoint":
                claimed.update(range(indexes[0], indexes[-1] + 1))

    def windows(self, free, claimed, rule):
        for events in self.gaps:
            fill, gap = self.fill_and_gap(events)
            slots = len(events)
            cost = self.code(events) + (slots - 1) * fill
            saving = sum(self.code((event,)) for event in events) - cost
            for start in (i for i, event in enumerate(free) if event == events[0]):
                indexes = naive.window(free, events, 0, start)
                if not indexes or claimed.intersection(range(start, indexes[-1] + 1)):
                    continue
                gaps = naive.gaps(indexes)
                each = gaps * (gap / slots)
                rank = [saving - gaps * gap, saving / slots - each, -cost / slots - each][rule]
                if gaps <= self.gap_limit and saving > gaps * gap:
                    yield -rank, start, -saving, events, indexes
