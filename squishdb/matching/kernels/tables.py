"""The arrays that the kernels for flows work on.

Flows are laid end to end as *letters*, one for each event that they write. A slot, a step and a
flow are each known by the number of their first letter, and keep their counts in that row.
"""

from typing import Any, NamedTuple

from squishdb.jit.records import record
from squishdb.model.data import Array

NONE = -1
OPTIONAL, REPEATS = 1, 2
"""The bits of a mark."""
SLOT, BRANCH, STEP, FLOW = 1, 2, 3, 4
"""The largest part that a letter opens. One more choice in a slot opens none."""
GONE, KEPT, NEAR, NEW = 0, 1, 2, 3
"""A flow's role in a change. One that is NEAR shares an event with one that is GONE or NEW."""
FORBIDDEN = 1e7
"""The price of leaving out what is needed: more bits than a piece can save."""
ORDER_UNIT = 1 << 20
"""The bits for the order in groups are summed as integers, in parts of this many to a bit."""

LONGEST_PIECE = 4096
"""Longer sequences are covered in pieces, which bounds the memory."""
MOST_CODE_BITS = 10
"""A step has at most 2 to this power of states, and so at most this many branches."""
MOST_STATES = 96
"""Of one flow at one place. More are dropped."""

LETTER = record(
    event="i4",
    opens="i1",
    mark="i1",  # of its slot
    step_mark="i1",
    role="i1",  # of its flow
    moves="i4",  # its slot's first row in `Task.moves`
    states="i4",  # how many its step has
    used="i8",  # how often the cover has this letter
    entered="i8",  # slot: the rounds that have it
    taken="i8",  # step: the occurrences that have it
    rounds="i8",  # step: their rounds
    usage="i8",  # flow: its occurrences
    gaps="i8",  # flow: their gaps
    order="i8",  # flow: the bits for the order in its groups
    written="f8",  # flow: the cost of writing it
)
MOVE = record(
    target="i2",  # the state that a slot's event leads to, or NONE
    ahead="i2",  # how many slots further on its branch's next event in this round is, or NONE
)
PART = record(
    slot="i4",  # the parts that the letter belongs to
    step="i4",
    flow="i4",
    sibling="i4",  # the next letter with the same event, or NONE
    slot_end="i4",  # slot: where its letters end; likewise for a step and a flow
    step_end="i4",
    flow_end="i4",
    states="i4",  # step: the number of its first state, among those of all steps
    open="i4",  # flow: how many of its states are under way
    alone="i8",  # how often the letter's event is a singleton
    last_round="i8",  # slot: the last of `FIGURES.rounds` in which it had an event
)
PRICE = record(
    letter="f8",  # choosing the letter and a fill, less the singleton that it saves
    single="f8",  # that singleton
    enter="f8",  # slot: that it is present, and stops
    again="f8",  # slot: that it goes on
    before="f8",  # slot: that all before it in its branch are absent
    after="f8",  # slot: likewise all after it
    absent="f8",  # slot
    present="f8",  # step: that it is present, and stops
    goes_on="f8",  # step: that it goes on
    empty="f8",  # step: that all its slots are absent
    skip="f8",  # step: that it has no event
    earlier="f8",  # step: that no step before it has one
    start="f8",  # flow: its code, less a fill
    gap="f8",  # flow
    nothing="f8",  # flow: that no step has an event
)
CELL = record(
    letter="i4",  # that covers this place, or NONE
    ahead="i2",  # how far off the occurrence's next event is, or 0
    live="i1",  # the branches with an event to come in this round, its own included
    turn="i1",  # what this event begins: 0, ROUND or OCCURRENCE
)
ROUND, OCCURRENCE = 1, 2
STATE = record(
    bits="f8",  # of the best way here, plus a gap for each place before its earliest event
    rest="f8",  # the price of ending the round here
    step="i4",
    number="i4",  # in the automaton of its step's round
    live="i4",
    node="i4",
    gapless="i4",  # at a place p it would have `gapless - p` gaps
    letter="i4",  # this and the next are for the node of a state that is on offer
    turn="i4",
)
NODE = record(later="i4", place="i4", letter="i4", live="i2", turn="i2")
"""An event of a partial cover. `turn` says what the `later` one begins."""
FIGURES = record(
    letters="i8",
    events="i8",  # in all the data that the counts are of
    smoothed_codes="i8",  # the codes that have half a use added, so that none is impossible
    max_gap="i8",
    beam="f8",  # a state is dropped once it is this many bits behind
    nodes="i8",
    offers="i8",
    rounds="i8",  # read from covers so far, which gives each a number of its own
    work="i8",
)


class Task(NamedTuple):
    figures: Any  # FIGURES
    letters: Array  # LETTER
    moves: Array  # MOVE for each slot and state of each shape of step
    parts: Array  # PART for each letter
    prices: Array  # PRICE for each letter
    support: Array  # of each symbol, in the data that the counts are of
    heads: Array  # for each symbol its first letter, or NONE
    events: Array  # the pieces, end to end
    starts: Array  # where each piece starts, and the last one ends
    weights: Array  # how many times each piece counts
    cells: Array  # CELL for each event: the cover
    saved: Array  # room for the cells of one piece
    states: Array  # STATE: MOST_STATES from each flow's first letter times that
    offers: Array  # STATE: room for what one event leads to in one flow
    where: Array  # for each state's number: its row in `states`, if it is under way
    nodes: Array  # NODE
