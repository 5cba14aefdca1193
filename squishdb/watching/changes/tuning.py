"""The tuned numbers of `changes`."""

from dataclasses import dataclass


@dataclass(slots=True)
class Tuning:
    # Counted paths
    fewest_counted: int = 5
    """A log without times is a table of counts if so many sequences each stand in a run."""
    copies: int = 3
    """Of at least so many."""

    # Features
    fewest_holders: int = 3
    """The sequences that must have a feature."""
    most_of_a_kind: int = 4000
    """Only so many of the commonest steps, ends or neighbours are watched."""
    most_waits: int = 200
    """And the waits of so many of the commonest neighbours."""
    most_timed_events: int = 60_000_000
    """Bounds the time and memory for waits: the sum over them of the uses of both their events."""
    direct: float = 0.2
    """A wait is watched if its two events are neighbours in this share of the sequences with it."""
    long_waits: tuple[float, ...] = (0.1, 0.3, 0.5, 0.7, 0.9)
    """The quantiles above which a wait counts as long, each in a feature of its own."""
    share_of_time: float = 0.005
    """A wait matters if it moves by this share of the time of a median sequence that has it."""
    behind_a_batch: float = 0.1
    """A wait or a step depends on a step that runs in batches if this share of it does."""

    # What a cut must save
    odds: int = 20
    """Against a cut in a log in which nothing changes."""
    most_short_lived: int = 5
    """The most steps whose coming and going are paid for together."""
    caution: float = 1.5
    """Multiplies the leeway, which is judged by sequences that the ends have shortened too."""
    swing_blocks: int = 64
    """The blocks of sequences between which swings are measured, times or not."""
    fewest_periods: int = 8
    """Swings are measured in more blocks, days or quarter days than this."""
    many_periods: int = 26
    """And in more weeks than this. In fewer, a few changes would pass for swings."""
    most_periods: int = 1000
    """Of more, neighbours are joined."""
    most_strays: int = 10
    """So many wrong dates do not move the ends of the log."""
    gap_sample: int = 200_000
    """The gaps between events that tell how many sequences were under way at the start."""
    fewest_bursts: int = 6
    """It takes so many to tell whether the sequences of one are alike."""
    alike: float = 0.25
    """If they are so alike in one common step, they are suspected of it in all their path."""
    always_direct: float = 0.95
    """A wait whose events are neighbours in this share of its sequences is no part of that."""
    most_batched: int = 4
    """The most steps whose last batch counts as an end of the log."""
    overdue: float = 1.5
    """Unless it is this many times longer ago than any two batches are apart."""

    # Placing cuts
    blocks: int = 400
    """Cuts are first looked for between so many blocks of sequences."""
    near: int = 60
    """A cut is placed within so many sequences of its block's bound, or within two blocks."""
    gaps: int = 4
    """A step's coming is known to within so many of the usual gaps between its sequences."""
    wait_classes: int = 8
    """The quantiles of a wait by which a cut is placed."""
    placing_features: int = 40
    """The strongest features by which it is."""

    # Joining and dropping cuts
    close: int = 5
    """Two cuts are one if their neighbours are so many times further from them than they are
    apart."""
    batch: int = 50
    """What lasts for fewer sequences than this, and than `brief`, is one odd batch."""
    brief: float = 0.025
    """A share of all sequences."""
    warm_up: float = 0.05
    """The share of a log that its start may take."""
    unfinished: float = 0.1
    """The share that its end may take, without times."""
    exposed: float = 0.25
    """A log is short if this share of its sequences would not fit in it."""

    # Gradual changes
    most_leading: int = 6
    """The features of each of two cuts by which a ramp between them is judged."""
    as_good: int = 3
    """Two cuts are one if a ramp needs at most so many bits more."""
    clearly: int = 6
    """The bits by which a ramp must beat a single step for a change to be called gradual."""
    wide: float = 0.1
    """And the share of the sequences between its neighbours that must lie on the slope."""
    ramp_blocks: int = 32
    """A ramp may begin and end at the bounds of so many blocks."""
    ramp_features: int = 12
    """The strongest features that it is fitted to."""
    curved: float = 0.02
    """A real slope is not straight, so a ramp may miss this share of what the stairs save."""

    # Findings
    notable: float = 1.2
    """The least ratio of a wait's two medians."""
    little_left: float = 0.25
    """A finding is explained if only this share of its bits is left."""
    partly_left: float = 0.75
    """Or under this share, and too few to pay."""
    same_wait: float = 0.6
    """Two waits that correlate so well share the part that changed."""
    most_orders: int = 24
    """The strongest neighbours of a cut that are worded as orders."""
    order_sample: int = 2000
    """The sequences on each side by which an order is worded."""
    most_absent: int = 8
    """The events that an order may forbid in its gap."""
    worth_a_word: float = 1.15
    """One more absent event must multiply the bits by this."""
    returned: float = 0.33
    """A share returns if it goes back by more than this part of its move."""
    most_returns: int = 60
    """The strongest findings whose return is looked for."""
    next_to_none: float = 0.05
    """A thing came or went if its lower share is at most this part of its higher one."""


TUNED = Tuning()
