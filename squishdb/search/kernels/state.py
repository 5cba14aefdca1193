"""The arrays that every kernel works on.

A *unit* is anything with a code: ids below `rules.symbols` are singletons and the rest variants,
numbered in order of creation. Kernels break ties by place and by unit id, never by a pattern id
or the order of a chain, because only the first two are the same after a resume.

Bits are integers of 1 / BIT, so a running sum does not depend on its history. Arrays are sized
for the worst case; the pages of one that are never written take no memory.
"""

from typing import Any, NamedTuple

from squishdb.jit.records import record
from squishdb.model.data import Array

BIT = 1 << 24
NEVER = 1 << 62
"""More bits than any total."""
NONE = -1
FREE = 0
"""The owner of a singleton's place. Place 0 is a break, so no occurrence starts there."""
MAX_LENGTH = 4096
"""The most slots that a pattern can have."""
MAX_PRODUCT = 1024
"""The most variants that a pattern with choices in several slots can have."""
SWAP_SLACK = 30 * BIT
"""The usual `rules.swap_slack`: about what two repaired windows win back."""
AHEAD = 8
"""A loop over scattered places prefetches so many turns ahead."""

# `State.windows` opens with room for three single windows. A variant's own windows follow.
PROBE, BEST, SWAP, OFFERED = 0, MAX_LENGTH, 2 * MAX_LENGTH, 3 * MAX_LENGTH

LONE, MANY = -1, -2
"""`PATTERN.slot` of a pattern with choices in no slot, and in more than one."""


RULES = record(
    disjoint="?",  # an occurrence claims its whole span
    choices="?",
    paper="?",  # cover by Candidate Order and not by value
    symbols="i8",
    gap_limit="i8",  # the most gaps that a new occurrence may have
    effort="i8",  # the work after which a task leaves out its optional steps
    journal_limit="i8",  # the journal length past which a trial makes no more changes
    swap_slack="i8",  # the most that a swap may lose before its repair
    discount="i8",  # within a rebuild: taken off each variant, and three times off each pattern
)
TOTALS = record(
    bits="i8",  # the terms of the score that belong to one unit or one pattern
    codes="i8",  # the length of the pattern stream
    variant_usage="i8",
    variants="i8",
    patterns="i8",
)
COUNTERS = record(
    units="i8",  # the used length of the array of that name; likewise the next three
    letters="i8",
    journal="i8",
    freed="i8",
    offered="i8",  # the number of windows in `windows`
    pattern="i8",  # where the hunt for an unused pattern id goes on
    stamp="i8",  # a counter: a mark equal to it was made by the current pass
    work="i8",  # places looked at by the current task
)
LINK = record(
    variant="i4",  # of the occurrence that covers this place, or 0
    next="i4",  # that occurrence's next place, or 0
    gaps="i4",  # at its first place: its number of gaps. At its second: a stamp of `place_cheapest`
)
UNIT = record(
    usage="i8",
    gaps="i8",
    bits="i8",  # its share of TOTALS.bits
    key="i8",  # the sum of a hash over its slots
    seen="i8",  # a stamp
    priced="i8",  # the stamp of the pass in which the next two were worked out
    value="i8",  # of an occurrence without gaps
    gap_bits="i8",
    start="i4",  # its events are letters[start : start + length]
    length="i4",
    rarest="i4",  # the first slot whose event has the least support
    support="i4",  # for Candidate Order: the number of windows that FINDWIN found
    pattern="i4",  # the pattern that it is written in, or NONE when it is not in use
    next="i4",  # the next variant of that pattern
)
LETTER = record(
    event="i4",
    unit="i4",
    next_pair="i4",  # the next letter in the same bucket of `pairs`, or 0
    next_family="i4",  # likewise for `families`
    around="u8",  # a sketch of its pair, with two more events on either side
)
PATTERN = record(
    bits="i8",  # the cost of writing it
    variants="i4",  # their number; 0 marks an unused id
    first="i4",  # one of them
    slot="i4",  # the slot that holds choices, or LONE or MANY
)
CHANGE = record(
    kind="i4",
    variant="i4",
    where="i4",  # PLACED: the first place. BROKEN: an offset in `freed`. MOVED: the old pattern.
    gaps="i4",  # of the occurrence placed or broken
)
SKETCH = record(before="u8", after="u8")
LOGS = record(log="i8", n_log_n="i8", factorial="i8", gamma_half="i8", universal="i8")


class State(NamedTuple):
    rules: Any  # RULES
    totals: Any  # TOTALS
    counters: Any  # COUNTERS
    logs: Array  # LOGS for small n
    events: Array  # `Data.events`
    postings: Array  # `Data.index`
    index_starts: Array  # `Data.index_starts`
    sketches: Array  # SKETCH for each of the postings, or empty: see sketches.py
    support: Array  # of each symbol in the whole database
    held: Array  # `Data.held`
    weights: Array  # `Data.weight_at`
    event_bits: Array  # the cost of writing each symbol in a slot
    owner: Array  # for each place: the first place of the occurrence that claims it, or FREE
    links: Array  # LINK for each place
    units: Array  # UNIT
    letters: Array  # LETTER
    patterns: Array  # PATTERN
    pairs: Array  # buckets of the letters in use, by their event and the one after it
    families: Array  # buckets of the same letters, by all the other events of their variant
    journal: Array  # CHANGE: what to undo if the current trial fails
    freed: Array  # the places of the occurrences that the journal lists as broken
    windows: Array  # the places of windows, one window after another
    order: Array  # the offered windows, each a sort key over an offset in `windows`
    spare: Array  # room to sort `order`
    anchors: Array  # room to list places
    members: Array  # room to list variants
    cursors: Array  # room for an offset in `postings` for each symbol
