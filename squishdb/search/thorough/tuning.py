"""The tuned numbers of `--search thorough`."""

import math
from dataclasses import dataclass

from squishdb.search.kernels.state import BIT


@dataclass(slots=True)
class Tuning:
    # Rounds
    most_idle: int = 12
    """The search ends when so many rounds together add less than `must_add`."""
    must_add: float = 0.0002
    """A share of the gain."""
    least_added: int = 5 * BIT
    """Or less than this, where the gain is small."""
    full_round: int = 36_000
    """On fewer events, a round draws and tries less in proportion."""
    least_events: int = 1000
    """Fewer count as so many."""
    far_miss: int = 40 * BIT
    """A candidate that loses no more may be offered in a rebuild."""
    tried_alone: int = 20 * BIT
    """One that loses no more is also tried alone."""
    allowance: int = 4
    """How many places each stage of a round may search from, for each event."""
    least_allowance: int = 1 << 23
    """And how many in a full round in any case."""

    # Alignments
    aligning_steps: int = 8
    """The steps of a round that align stretches."""
    alignments: int = 20_000
    """In each of them."""
    most_pairs_of_places: int = 200
    """An event is drawn by its number of pairs of places, up to this. That favours rare ones."""
    gaps_a_fill: tuple[float, ...] = (0.2, 1, 3, 6, 12)
    """The ratios that an alignment may assume, which price its gaps."""
    assumed_uses: tuple[int, ...] = (2, 2, 2, 3, 3, 6)
    """The usages that it may assume."""
    most_markup: int = 4 * BIT
    """Covered events are taken to cost more than they do, since their variants may be marginal."""
    short: int = 20
    """The more uses are assumed, the shorter must a candidate be: long ones do not recur again."""
    hopeless: int = 25 * BIT
    """An alignment that loses this much is dropped."""
    alignment_overhead: int = 16
    """About the bits for a pattern's length, usage and gaps."""

    # Phrases
    phrase_shapes: tuple[tuple[int, int], ...] = ((2, 48), (3, 16), (3, 24), (4, 12))
    """A phrase's length, and the most gaps in one of its windows."""
    phrase_windows: int = 1 << 21
    """The most that one count may list."""
    phrase_markups: tuple[float, ...] = (-math.inf, -5, -2, 0, 1)
    """Added to the bits of a covered event. The higher, the more rivals of the variants in use."""
    phrase_overhead: int = 11
    """About the bits for a pattern's length and usage."""
    best_phrases: int = 1000
    """How many of one count become tasks."""

    # Siblings
    longest_with_siblings: int = 12
    """A longer variant gets no doubled slot or substitute."""
    doubled_estimate: int = -15 * BIT
    """As of a near miss: it often pays only once the variant itself is removed."""
    substitute_gaps: int = 16
    """The most gaps of a window in which a substitute is looked for."""
    substitute_reach: int = 2
    """And how far past its ends."""
    substitute_anchors: int = 1 << 21
    """The most places to search from for substitutes."""
    substitute_windows: int = 200
    """If the rest of a variant is commoner, a single occurrence says too little to pay."""

    # Rebuilds
    around_pairs: int = 10_000
    """The groups that a round draws around pairs of events."""
    around_events: int = 1000
    """And around single events."""
    longest_rebuilt: int = 24
    """A longer variant is a passage, which has little to do with others that hold its events."""
    noise: int = 12 * BIT
    """Added to the estimates, so that each group has other candidates."""
    discounts: tuple[int, ...] = (0, 3 * BIT, 6 * BIT)
    """A group is tried with one of these discounts."""
    shortened_estimate: int = -10 * BIT
    """The estimate of a variant with one event left out."""
    most_apart: int = 3
    """A pair's events are at most so many slots apart."""
    most_pairs: int = 16
    """The most pairs that one group is drawn around."""
    seed_estimate: int = 25 * BIT
    """In such a group, that of the seed, which then tends to be offered first."""
    candidate_estimate: int = 10 * BIT
    """The cap on the other candidates', since those that overlap the cover are overrated."""
    in_use_estimate: int = -15 * BIT
    """That of what was removed, which then tends to come last."""


TUNED = Tuning()
