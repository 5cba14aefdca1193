"""The arrays that the kernels for maps work on.

Stages are laid end to end as *letters*, one for each event that they write. A slot, a branch and a
step are each known by the number of their first letter, and keep their figures in that row. Stages
count from 1. Number 0 is the start where a link leaves it, and the end where a link enters it.
"""

from typing import Any, NamedTuple

from squishdb.jit.records import record
from squishdb.model.data import Array

NONE = -1
OPTIONAL, REPEATS = 1, 2
"""The bits of a mark."""
SLOT, BRANCH, STEP, STAGE = 1, 2, 3, 4
"""The largest part that a letter opens. One more choice in a slot opens none."""
SAME_ROUND, NEW_ROUND, NEW_STEP, NEW_VISIT = 0, 1, 2, 3
"""What lies between two events of a walk."""
FLAGS = 63

LETTER = record(
    event="i4",
    opens="i1",
    repeats="i1",  # whether its slot may
    step_mark="i1",
    optional="i1",  # slot: whether it is absent too often to be needed
    choices="i4",  # the events of its slot
    moves="i4",  # how many rows of MOVE are its own
    states="i4",  # step: how many its automaton has
    used="f8",  # how often the walks have this letter
    present="f8",  # slot: the rounds that have it, those that do not, and its repeats
    absent="f8",
    again="f8",
    taken="f8",  # step: likewise for visits
    skipped="f8",
    more_rounds="f8",
    is_outcome="i1",
)
MOVE = record(
    source="i2",  # a state of its step's automaton, or 0 to begin a round
    target="i2",
    branches="i2",  # with an event to come in this round, its own included
)
PART = record(
    slot="i4",  # that the letter belongs to
    branch="i4",
    step="i4",
    stage="i4",
    sibling="i4",  # the next letter with the same event, or NONE
    first_alike="i4",  # the first letter of its stage with the same event
    last_visit="i4",  # that was counted for that letter in `ways_with`
    first_move="i4",
    first_state="i4",  # step: where its states are
    next_step="i4",  # step: in the same stage, or NONE
    letter_price="f8",  # choosing the letter, less the detour that it saves
    enter_price="f8",  # slot: being present and stopping, less being absent
    again_price="f8",  # slot
    take_price="f8",  # step: being taken, less being skipped
    round_price="f8",  # step: another round, with all slots absent
)
OUTLOOK = record(  # `options` are sets of letters, a bit for each; the last ones share a bit
    options="i8",  # slot: what may come next in its branch after it
    first_options="i8",  # branch: before its first slot
    now_options="i8",  # branch: where a walk stands
    onward="i8",  # step: what may come next in its stage after a round
    is_due="i1",  # slot: whether a needed slot comes later in its branch
    first_due="i1",  # branch, as above
    now_due="i1",
    may_end="i1",  # step: whether its stage may end after a round
    reached="i4",  # branch: the slot where a walk stands in this round, or NONE
    next_branch="i4",  # branch: in the same step, or NONE
    needed="i4",  # step: its needed slots
)
NODE = record(  # the start and end together, or a stage
    visits="f8",
    events="f8",  # in its visits. The end has one for each sequence.
    detours="f8",  # just before one of those
    ends="f8",  # its events after which it may end, and the sequence goes on
    late="f8",  # its visits that begin after an outcome
    outcomes="i8",  # its letters that are one
    fork="f8",  # how plainly one of its events decides the way out, from 0 to 1
    options="i8",  # the letters that may begin a visit
    onward="i8",  # and those that its links lead to
    needed="i8",  # the needed slots of its steps that are not optional
    visit_price="f8",  # with all steps absent
    detour_price="f8",
)
BEST = record(
    bits="f8",  # of the best walk from here to the end, as if all earlier events were detours
    trail="i4",
)
TRAIL = record(  # an event of a partial walk
    bits="f8",
    later="i4",  # the trail of the walk's next event; in row 0, the stage that it leads to
    place="i4",
    letter="i4",
    move="i4",
    between="i4",  # it and the next event
)
ARRIVAL = record(
    options="i8",  # what may come next in its stage after this event
    may_end="i1",  # whether the stage may end here
    slips="i2",  # the needed slots that this event makes due, less the one that it fills
)
FIGURES = record(
    sequences="f8",  # that the counts are of
    events="f8",
    link_price="f8",  # the bits that a link must save
    option_price="f8",
    deviation_price="f8",  # these three are as in `Tuning`
    jump_price="f8",
    outcome_price="f8",
    few_slips="f8",  # a slot becomes needed if it is absent from no larger share of its rounds
    most_slips="f8",  # and stays so up to this share
    is_guess="i8",  # whether the counts are, so that there are no links yet
    most_links="i8",
    most_trails="i8",  # `trails` has room for one more than that for each move
    order_bits="f8",
    options="f8",  # see `sum_charges`
    deviation_bits="f8",
    forks="f8",
    outcome_forks="f8",  # see `count_forks`
)


class Walker(NamedTuple):
    figures: Any  # FIGURES
    letters: Array  # LETTER
    moves: Array  # MOVE, by letter
    nodes: Array  # NODE
    uses: Array  # [source, target]: how often the walks go from one stage to the other
    linked: Array  # [source, target]: whether that is a link
    events: Array  # the sequences, end to end
    starts: Array  # where each starts, and the last one ends
    weights: Array  # how many times each counts
    followers: Array  # for each event: what comes next in any sequence that is the same so far
    flags: Array  # each symbol as a set of events: a bit of its own, which the rarest ones share
    event_bits: Array  # the standard price of each symbol
    is_outcome: Array  # for each symbol
    letter_at: Array  # for each event, or NONE for a detour
    between_at: Array  # for each event: what lies between it and the next that is no detour
    # The rest is room to work in.
    arrivals: Array  # ARRIVAL for each event
    heads: Array  # for each symbol its first letter, or NONE
    trails: Array  # TRAIL
    parts: Array  # PART for each letter
    outlooks: Array  # OUTLOOK for each letter
    by_state: Array  # BEST
    by_step: Array  # BEST for each letter that opens a step: the best of its states
    by_stage: Array  # BEST: the best of its steps
    way_prices: Array  # [source, target]
    followed: Array  # [stage, bit]: how many of its `ends` have that bit among their followers
    ways_with: (
        Array  # [letter, target]: the `uses` of the visits that have its event; zero at first
    )
