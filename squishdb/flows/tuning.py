"""The tuned numbers of the search for flows."""

from dataclasses import dataclass


@dataclass(slots=True)
class Tuning:
    # Clutter: what makes a summary harder to read, in units of one written event
    mark_clutter: float = 0.75
    """Of each mark."""
    group_clutter: float = 0.75
    """Of each group."""
    pattern_clutter: float = 3.0
    """Of each flow."""
    shared_event_clutter: float = 1.0
    """Of an event that another flow has too."""
    redundant_slot_clutter: float = 16.0
    """Of a slot that its repeating neighbour already allows for."""
    clutter_share: float = 0.01
    """As much clutter as the size costs this share of the choice run's gain."""
    first_price: float = 2.0
    """The first descent pays this many times as much, so that flows merge before they get
    details."""

    # Seeds and the sample
    seed_sizes: int = 4
    """The seeds write at most this many times the size."""
    long_run: int = 6
    """So many equal slots in a row become one that repeats."""
    most_choices: int = 16
    """Of a seed's slot."""
    sample: int = 36_000
    """The search works on a sample that has about this many of the seeds' events."""

    # Cycles
    relaxed_price: float = 0.1
    """A new cycle starts with clutter at this share of its price."""
    cycles: int = 8
    """The most."""
    most_idle: int = 2
    """The most in a row that add less than `must_add`."""
    must_add: float = 0.001
    """A share of the score."""
    work: int = 10_000_000
    """For each event of the size. Past it no cycle starts, and at twice as much the search ends."""
    large: int = 50_000
    """From so many events on, the search may work twice as long."""
    summarise_above: float = 0.03
    """Until the end, a sample's flows cover all the data only if they gain this much more."""

    # Trades
    spare: int = 2
    """There are none if the flows leave more of the size unused."""
    trade_price: float = 0.25
    """In a trade, an event beyond the limit first costs this share of the mean event's gain."""

    # Moves
    insertions: int = 6
    """The events that are tried as a further letter of each flow."""
    pairs: int = 5
    """The pairs of singletons that are tried as a new flow."""
    joins: int = 2
    """The followers that each flow is joined with."""
    merges: int = 2
    """The flows most like it that each is merged with."""
    reaches: tuple[int | None, ...] = (None, 0, 3, 32)
    """A flow is induced anew from its own events, and from all within so far of its occurrences."""
    longest_edit: int = 8
    """The most steps that an edit rewrites."""
    neighbours: int = 3
    """How many events before and after an occurrence count as its neighbours."""
    longest_gap: int = 8
    """How many events of a gap count as following the letter before it."""
    most_strings: int = 60
    """The occurrences that a flow is induced from."""
    tolerances: tuple[float, ...] = (0.02, 0.1, 0.25)
    """The shares of the strings that may disagree with an order or a mark."""
    copies: int = 4
    """How many copies of an event may be told apart. All later ones are one slot that repeats."""
    most_labels: int = 32
    """Only so many of the commonest events and copies are induced from."""

    # Screening and trying moves
    shrinking: int = 5
    """Each sample has this many times fewer events than the one before."""
    levels: int = 5
    """The most times that a sample shrinks for a move's last screening."""
    enough: int = 4000
    """A move is screened on the largest sample that has at most this many of its flows' events."""
    prescreen_above: int = 1200
    """Where that has more than this many, it is first screened on the next smaller one."""
    screening_overhead: int = 15_000
    """For each move that is screened, in the kernels' units."""
    hopeless: float = 0.012
    """A move that loses this share of the gain on a small sample is not looked at again."""
    plainly_good: float = 0.005
    """A move that adds this share of the gain is made before all the others are screened."""
    estimate_margin: int = 4
    """A move is tried in full if its estimate falls short by less than this much clutter."""
    most_screened: int = 400
    """In one step."""
    most_tried: int = 8
    """The most trials in one step."""
    at_once: int = 2
    """The moves of a trial. It is the same on any number of cores, so that the result is."""
    least_gain: float = 0.01
    """The bits that a move must be worth."""

    # Completion
    gain_tolerance: float = 0.005
    """The share of the gain that may be given up."""
    least_usage: float = 0.8
    """Each event of the whole must be in this share of the occurrences that its parts had."""
    completing_events: int = 2
    """The events that are tried at the ends of each flow."""


TUNED = Tuning()
